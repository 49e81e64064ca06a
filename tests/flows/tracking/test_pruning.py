import mlflow
import pytest

from ridgecast.config import load_config
from ridgecast.flows.runtime.internals import Internal
from ridgecast.flows.tracking.pruning import prune
from ridgecast.flows.tracking.registry import Registry
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.standby import MODEL_FILE
from ridgecast.operations.versions import Decision
from tests.support.project import Project


@pytest.fixture
def config(tmp_path):
    return load_config(Project.create(tmp_path).config, ["tracking.keep_versions=1"])


def register(config, series, count):
    tracker, folder = Tracker.of(config), config.workspace_dir / "pyfunc"
    registry = Registry(config, tracker)
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / MODEL_FILE).touch()
    (folder / "MLmodel").write_text("flavors: {}")
    for day in range(1, count + 1):
        with tracker.run("train", "train") as run:
            version = registry.register(series, folder, run, {"trained_until": f"2024-06-0{day}"})
            registry.decide(series, version, Decision.PROMOTED, folder)
    return tracker


def numbers(tracker, name):
    return sorted(int(v.version) for v in tracker.client.search_model_versions(f"name = '{name}'"))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_version_that_a_user_has_put_to_any_use_stays(config, monkeypatch):
    tracker = register(config, "town", 8)
    client = tracker.client
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracker.uri)
    first, second = (client.get_model_version("town", number) for number in "12")
    client.create_registered_model("mine")
    client.create_model_version("mine", first.source)
    mlflow.register_model(f"runs:/{second.run_id}/models/town", "mine")
    client.copy_model_version("models:/town/3", "mine")
    client.transition_model_version_stage("town", "4", "Production")
    client.set_registered_model_alias("town", "audit", "1")

    assert prune(config, tracker, ["town"]) == []
    assert numbers(tracker, "town") == [1, 2, 3, 4, 7, 8]
    assert len(list(config.workspace_dir.glob(f"artifacts/**/{MODEL_FILE}"))) == 6


def test_a_series_that_cannot_be_pruned_is_named_and_stops_no_other(config):
    tracker = register(config, "b", 3)
    [note] = prune(config, tracker, ["a", "b"])
    assert note.startswith("a: Old versions could not be deleted")
    assert numbers(tracker, "town.b") == [2, 3]


def test_a_users_file_among_those_of_an_old_version_stays(config):
    tracker = register(config, "town", 1)
    (model,) = config.workspace_dir.glob(f"artifacts/**/{MODEL_FILE}")
    notes = model.with_name("notes.txt")
    notes.write_text("mine")
    register(config, "town", 3)

    assert prune(config, tracker, ["town"]) == []
    assert numbers(tracker, "town") == [3, 4]
    assert list(model.parent.iterdir()) == [notes]


def test_nothing_is_deleted_once_mlflow_has_moved_its_private_way_to_the_files(config, monkeypatch):
    tracker = register(config, "town", 3)
    monkeypatch.delattr(Internal.MLFLOW_ARTIFACT_STORE.value.replace(":", "."))

    (note,) = prune(config, tracker, ["town"])
    assert "Old versions could not be deleted" in note
    assert numbers(tracker, "town") == [1, 2, 3]
