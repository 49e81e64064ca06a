"""The private parts of Prefect and MLflow that are used, for want of public ones.

Any release may move or change them. So none is imported elsewhere, and each use catches `CHANGED`
and goes on in the way that is noted here.
"""

from enum import Enum
from pkgutil import resolve_name
from typing import Any

# What comes of using a part that has gone, or that takes other arguments.
CHANGED = (ImportError, AttributeError, LookupError, TypeError)


class Internal(Enum):
    # Without these, the library's own command runs the server, and starts more slowly.
    PREFECT_APP = "prefect.server.api.server:create_app"
    MLFLOW_APP = "mlflow.server.fastapi_app:app"
    MLFLOW_STORE_VARIABLE = "mlflow.server.constants:BACKEND_STORE_URI_ENV_VAR"
    MLFLOW_ARTIFACTS_VARIABLE = "mlflow.server.constants:ARTIFACT_ROOT_ENV_VAR"
    # Without this, MLflow's UI opens in its view for language models.
    MLFLOW_PAGES = "mlflow.server:app"
    # Without these, Prefect's server creates and migrates its database as it starts.
    PREFECT_UPGRADE = "prefect.server.database.alembic_commands:alembic_upgrade"
    PREFECT_SQLITE = "prefect.server.database.configurations:AioSqliteConfiguration"
    PREFECT_USING_DATABASE = "prefect.server.database.dependencies:temporary_database_config"
    # Without this, a command's last events may be missing from Prefect's history.
    PREFECT_SEND_EVENTS = "prefect.events.worker:EventsWorker.drain_all"
    # Without this, `tracking.keep_versions` deletes nothing, and a note says so.
    MLFLOW_ARTIFACT_STORE = (
        "mlflow.store.artifact.artifact_repository_registry:get_artifact_repository"
    )

    def load(self) -> Any:
        return resolve_name(self.value)
