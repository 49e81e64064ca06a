"""MLflow's UI on the workspace's store."""

from collections.abc import Iterator
from contextlib import contextmanager

from mlflow.server import constants

from ridgecast.config import Config
from ridgecast.flows.runtime.addresses import is_web_address, public_uri
from ridgecast.flows.runtime.server_process import child_server
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.flows.tracking.store import artifact_root


@contextmanager
def mlflow_ui(config: Config) -> Iterator[str]:
    """The address of the runs in the user's MLflow, or of a UI started on the workspace's."""
    tracker = Tracker.of(config)
    if not tracker.embedded:
        runs = f"/#/experiments/{tracker.experiment_id}/runs?workflowType=machine_learning"
        yield public_uri(tracker.uri).rstrip("/") + (runs if is_web_address(tracker.uri) else "")
        return
    environment = {
        constants.BACKEND_STORE_URI_ENV_VAR: tracker.uri,
        constants.REGISTRY_STORE_URI_ENV_VAR: tracker.uri,
        constants.ARTIFACT_ROOT_ENV_VAR: artifact_root(config.workspace_dir),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    with child_server("mlflow", environment) as server:
        yield server.url
