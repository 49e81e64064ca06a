"""A config's MLflow experiment: where its artifacts go, and how MLflow's UI shows it."""

import json
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput
from mlflow.entities import Experiment as ExperimentRecord
from mlflow.exceptions import MlflowException

from ridgecast.flows.tracking.connection import is_database
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.store import artifact_root, file_uri

FINGERPRINT_TAG = "data_fingerprint"

# Some builds of the UI choose their view by this tag. Others need the help of `server_apps.py`.
_KIND_TAG, _MACHINE_LEARNING = "mlflow.experimentKind", "custom_model_development"
# A command that meets an unlabelled experiment must not take minutes over years of runs.
_MOST_RUNS_LABELLED = 1000


class Experiment:
    """The experiment of this name, which is created if need be."""

    def __init__(self, client: MlflowClient, name: str, workspace: Path) -> None:
        self._client, self._name, self._workspace = client, name, workspace
        record = client.get_experiment_by_name(name) or self._create()
        self.id: str = record.experiment_id
        if record.lifecycle_stage == "deleted":
            raise TrackingError(
                f"The MLflow experiment {name!r} was deleted. Restore it with `mlflow experiments "
                f"restore -x {self.id}`, or change the config's name."
            )
        kind = record.tags.get(_KIND_TAG)
        if kind is None or "inferred" in kind:  # the UI's guess, and not a user's choice
            with suppress(MlflowException):  # a login that may only read still gets its models
                self._label()

    def log_dataset(self, run_id: str, fingerprint: str) -> None:
        """Fill the UI's Dataset column, so that runs on the same data can be grouped."""
        source = json.dumps({"uri": file_uri(self._workspace.resolve() / "store")})
        dataset = Dataset(self._name, fingerprint, "local", source)
        self._client.log_inputs(run_id, [DatasetInput(dataset)])

    def _create(self) -> ExperimentRecord:
        # A server has its own place for artifacts. With a database, MLflow would take the current
        # folder.
        location = None
        if is_database(self._client.tracking_uri):
            folder = sha256(self._name.encode()).hexdigest()[:8]
            location = f"{artifact_root(self._workspace)}/{folder}"
        try:
            self._client.create_experiment(self._name, location, {_KIND_TAG: _MACHINE_LEARNING})
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # else another command won
                raise
        record = self._client.get_experiment_by_name(self._name)
        assert record is not None
        return record

    def _label(self) -> None:
        """Bring an experiment of an earlier release up to date. The tag comes last, as a mark."""
        query = f"tags.{FINGERPRINT_TAG} != ''"
        for run in self._client.search_runs([self.id], query, max_results=_MOST_RUNS_LABELLED):
            if not (run.inputs and run.inputs.dataset_inputs):
                self.log_dataset(run.info.run_id, run.data.tags[FINGERPRINT_TAG])
        self._client.set_experiment_tag(self.id, _KIND_TAG, _MACHINE_LEARNING)
