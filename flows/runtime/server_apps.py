"""The web applications of MLflow and Prefect, as the server's child process loads them."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

from ridgecast.flows.runtime.blank_database import Blank, revision_of, sqlite_uri
from ridgecast.flows.runtime.internals import CHANGED, Internal

# MLflow's UI keeps these choices in the browser, and has no setting for their defaults: the view
# for language models, with its assistant open.
_MLFLOW_UI_DEFAULTS = """<script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
</script>"""


def mlflow_app() -> Any:
    # If it could not be told of the store, it would quietly make one in the current folder.
    Internal.MLFLOW_STORE_VARIABLE.load()
    app = Internal.MLFLOW_APP.load()
    with suppress(*CHANGED, OSError):
        pages = Internal.MLFLOW_PAGES.load()
        page = Path(pages.static_folder, "index.html").read_text(encoding="utf-8")
        page = page.replace("</head>", f"{_MLFLOW_UI_DEFAULTS}</head>", 1)
        pages.view_functions["serve"] = lambda: page
    return app


def prefect_app(url: str, api_only: bool) -> Any:
    os.environ["PREFECT_UI_API_URL"] = f"{url}/api"
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "ERROR"  # for `last_words`

    from ridgecast.flows.runtime.busy_retries import patient

    # The server's own start then does the same, or says what is wrong with the database.
    with suppress(*CHANGED, sqlite3.Error):
        _prepare_prefects_database()
    return patient(Internal.PREFECT_APP.load()(ephemeral=api_only))


def _prepare_prefects_database() -> None:
    """Create or migrate it under a lock, as two commands' servers may start at once.

    It gets no backup, as no forecast depends on it and the user may delete it.
    """
    import prefect
    from filelock import FileLock
    from prefect.settings import get_current_settings

    settings, blank = get_current_settings(), Blank("prefect", prefect.__version__, _migrate)
    database = settings.home / "prefect.db"
    with FileLock(settings.home / ".ridgecast.lock"):
        blank.ensure(database)
        # One in the user's own PREFECT_HOME is left to Prefect.
        is_ours = os.environ.get("PREFECT_API_DATABASE_CONNECTION_URL") == _uri(database)
        if is_ours and revision_of(database) != blank.revision(settings.home):
            _migrate(database)


def _uri(database: Path) -> str:
    return sqlite_uri(database, "sqlite+aiosqlite")


def _migrate(database: Path) -> None:
    import anyio.to_thread

    configuration = Internal.PREFECT_SQLITE.load()(_uri(database))
    upgrade = Internal.PREFECT_UPGRADE.load()
    with Internal.PREFECT_USING_DATABASE.load()(configuration):
        anyio.run(lambda: anyio.to_thread.run_sync(upgrade))  # it needs a worker thread
