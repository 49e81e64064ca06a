"""The web applications of MLflow and Prefect, as the server's child process loads them."""

import os
from pathlib import Path
from typing import Any

from ridgecast.flows.runtime.blank_database import ensure_database, sqlite_uri

# MLflow's UI keeps these choices in the browser, and has no setting for their defaults: the view
# for language models, with its assistant open.
_MLFLOW_UI_DEFAULTS = """<script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
</script>"""


def mlflow_app() -> Any:
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    def front_page() -> str:
        page = Path(str(pages.static_folder), "index.html").read_text(encoding="utf-8")
        return page.replace("</head>", f"{_MLFLOW_UI_DEFAULTS}</head>", 1)

    pages.view_functions["serve"] = front_page
    return app


def prefect_app(url: str, api_only: bool) -> Any:
    os.environ["PREFECT_UI_API_URL"] = f"{url}/api"
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "ERROR"  # for `last_words`

    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    from ridgecast.flows.runtime.busy_retries import patient

    home = get_current_settings().home
    with FileLock(home / ".ridgecast.lock"):
        ensure_database(home / "prefect.db", "prefect", _migrate_prefect)
    return patient(create_app(ephemeral=api_only))


def _migrate_prefect(database: Path) -> None:
    import anyio.to_thread
    from prefect.server.database.alembic_commands import alembic_upgrade
    from prefect.server.database.configurations import AioSqliteConfiguration
    from prefect.server.database.dependencies import temporary_database_config

    with temporary_database_config(
        AioSqliteConfiguration(sqlite_uri(database, "sqlite+aiosqlite"))
    ):
        anyio.run(lambda: anyio.to_thread.run_sync(alembic_upgrade))  # it needs a worker thread
