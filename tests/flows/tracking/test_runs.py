import httpx
import pandas as pd
from mlflow.server import constants

from ridgecast.config import load_config
from ridgecast.flows.runtime.server_process import child_server
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.flows.tracking.ui import mlflow_ui
from tests.support.project import WEEK_1


def test_a_teams_own_server_holds_the_runs_and_serves_the_model(project, cli):
    remote = project.folder / "server"
    environment = {
        constants.BACKEND_STORE_URI_ENV_VAR: Tracker(remote, "other").uri,
        constants.ARTIFACT_ROOT_ENV_VAR: "mlflow-artifacts:/",
        constants.ARTIFACTS_DESTINATION_ENV_VAR: str(remote / "uploads"),
        constants.SERVE_ARTIFACTS_ENV_VAR: "true",
    }
    args = [project.config, "--as-of", WEEK_1, "--out", project.out, "--strict"]
    with child_server("mlflow", environment) as server:
        httpx.get(f"{server.url}/health", timeout=300)
        args += ["--set", f"tracking.uri={server.url}"]
        assert cli("run", *args).returncode == 0
        with mlflow_ui(load_config(project.config, [args[-1]])) as link:
            assert link == f"{server.url}/#/experiments/2/runs?workflowType=machine_learning"
    from_the_server = project.table()

    assert list(remote.glob("uploads/**/forecaster.npz"))
    assert not (project.workspace / "mlflow.db").exists()
    assert "does not answer" in cli("forecast", *args).stderr
    pd.testing.assert_frame_equal(project.table(), from_the_server)


def test_metrics_that_mlflow_would_refuse_or_distort_are_mended(tmp_path):
    tracker = Tracker(tmp_path, "test")
    with tracker.run("trial", "a") as run:
        run.log_metrics({"coverage@90%": 1, "infinite": float("inf")})
    assert tracker.runs("trial")[0].data.metrics == {"coverage_90_": 1}
