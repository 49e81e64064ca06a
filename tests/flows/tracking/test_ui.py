"""What a user first sees of MLflow and Prefect."""

from shutil import which

import httpx
import pytest
from mlflow import MlflowClient
from playwright.sync_api import sync_playwright

from ridgecast.config import load_config
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.flows.tracking.store import open_embedded
from ridgecast.flows.tracking.ui import mlflow_ui
from tests.support.browser import OFFLINE
from tests.support.project import Project


@pytest.mark.slow
def test_mlflow_opens_on_the_runs_and_their_data(tmp_path):
    if not (chromium := which("chromium") or which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    project = Project.create(tmp_path)
    with project.tracker().run("train", "a training", fingerprint="0123abcd"):
        pass
    with mlflow_ui(load_config(project.config)) as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE).new_page()
        page.set_default_timeout(120_000)
        page.goto(url)
        page.get_by_text("town").first.click()
        page.wait_for_url("**/*workflowType=*")

        assert "workflowType=machine_learning" in page.url
        page.get_by_text("town (0123abcd)").first.wait_for()


def test_the_runs_of_an_earlier_release_get_their_dataset(tmp_path):
    client = MlflowClient(open_embedded(tmp_path))
    experiment = client.create_experiment("town")
    with_data = client.create_run(experiment, tags={"data_fingerprint": "0123abcd"}).info.run_id
    without = client.create_run(experiment).info.run_id
    Tracker(tmp_path, "town")

    (used,) = client.get_run(with_data).inputs.dataset_inputs
    assert (used.dataset.name, used.dataset.digest) == ("town", "0123abcd")
    assert client.get_run(without).inputs.dataset_inputs == []
    assert client.get_experiment(experiment).tags == {
        "mlflow.experimentKind": "custom_model_development"
    }


def test_prefect_shows_no_sign_up_box(prefect_server):
    settings = httpx.get(f"{prefect_server}/admin/settings", timeout=300).json()
    assert settings["server"]["ui"]["show_promotional_content"] is False
