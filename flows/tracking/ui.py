"""MLflow's UI on the workspace's store."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ridgecast.config import Config
from ridgecast.flows.runtime.addresses import is_web_address, public_uri
from ridgecast.flows.runtime.internals import CHANGED, Internal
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
    artifacts = artifact_root(config.workspace_dir)
    # The command `mlflow server` reads the first two, and the application alone the private ones.
    environment = {
        "MLFLOW_BACKEND_STORE_URI": tracker.uri,
        "MLFLOW_DEFAULT_ARTIFACT_ROOT": artifacts,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    with suppress(*CHANGED):
        environment[Internal.MLFLOW_STORE_VARIABLE.load()] = tracker.uri
        environment[Internal.MLFLOW_ARTIFACTS_VARIABLE.load()] = artifacts
    with child_server("mlflow", environment) as server:
        yield server.url
