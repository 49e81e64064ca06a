"""The model registry: one registered model a series, whose `champion` alias is in service."""

from functools import partial
from pathlib import Path

import pandas as pd
from mlflow.artifacts import download_artifacts
from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException
from mlflow.utils.file_utils import local_file_uri_to_path

from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.flows.tracking.errors import TrackingError, tracking_errors
from ridgecast.flows.tracking.paging import all_pages
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.standby import MODEL_FILE, ModelNames, Standby, StoredModel
from ridgecast.operations.versions import Decision, Lineage, Version
from ridgecast.operations.workspace import settings_digest

CHAMPION = "champion"


class Registry:
    """A config's models. A change takes effect in one write, so a kill leaves old or new."""

    def __init__(self, config: Config, tracker: Tracker) -> None:
        self._client = tracker.client
        self._uri = tracker.uri
        self._names = ModelNames(config)
        self._standby = Standby(config)
        self._digest = settings_digest(config)

    def model_name(self, series: str) -> str:
        """The registered model of a series: the first of its names that has a champion.

        A renamed series thus goes on in the registered model that it had. Its versions stay one
        sequence, and programs that load the champion by that name keep getting the newest.
        """
        names = self._names.of(series)
        return next(filter(self._champion, names), names[0]) if len(names) > 1 else names[0]

    def lineage(self, series: str) -> Lineage:
        name = self.model_name(series)

        def search() -> list[Version]:
            query = f"name = '{name}' AND tags.recipe = '{self._digest}'"
            records = all_pages(partial(self._client.search_model_versions, query))
            return list(map(as_version, records))

        return Lineage(self._champion(name), self._digest, search)

    def model_for(self, series: str, origin: pd.Timestamp, scratch: Path) -> StoredModel | None:
        """The file of the version that serves the origin."""
        lineage = self.lineage(series)
        if (version := lineage.serving(origin)) is None:
            return None
        model, copy = self.fetch(version, scratch), self._standby.find(series)
        # The alias may have been moved by hand, or from another machine.
        outdated = copy is None or copy.version != version.number
        if outdated and model.path.exists() and version == lineage.champion:
            self._standby.keep(series, model)
        return model

    def fetch(self, version: Version, scratch: Path) -> StoredModel:
        """The version's file: in place if it is on this disk, or else downloaded."""
        uri = f"{version.source}/data/{MODEL_FILE}"
        if uri.startswith("file:"):
            path = local_file_uri_to_path(uri)
        else:
            folder = scratch / "downloads" / f"{version.name}-{version.number}"
            with tracking_errors():
                path = download_artifacts(uri, dst_path=str(folder), tracking_uri=self._uri)
        return StoredModel(Path(path), version.number)

    def register(self, series: str, folder: Path, run: Run, tags: dict[str, str]) -> Version:
        """Add a saved pyfunc as a version, which serves nothing until `decide` is called."""
        name, place = self.model_name(series), f"models/{safe_name(series)}"
        tags = tags | {"series": series, "recipe": self._digest}
        with tracking_errors():
            self._client.log_artifacts(run.id, str(folder), place)
            try:
                self._client.create_registered_model(name)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
            source = f"{run.artifact_uri}/{place}"
            return as_version(self._client.create_model_version(name, source, run.id, tags))

    def decide(self, series: str, version: Version, decision: Decision, scratch: Path) -> None:
        if decision is Decision.PROMOTED:
            self._crown(series, version, scratch)
        self._tag(version, decision)

    def roll_back(self, series: str, scratch: Path) -> tuple[Version, Version]:
        """Give the alias to the accepted version before the champion. Returns old and new."""
        lineage = self.lineage(series)
        if (champion := lineage.champion) is None:
            raise InputError(f"{series!r} has no champion. Train one with `ridgecast train`.")
        if (earlier := lineage.before(champion)) is None:
            raise InputError(
                f"{series!r} has no accepted version with this config's settings before its "
                f"champion, version {champion.number}."
            )
        Forecaster.load(self.fetch(earlier, scratch).path)  # refuses a damaged file
        self._crown(series, earlier, scratch)
        self._tag(champion, Decision.ROLLED_BACK)
        return champion, earlier

    def _crown(self, series: str, version: Version, scratch: Path) -> None:
        model = self.fetch(version, scratch)
        with tracking_errors():
            self._client.set_registered_model_alias(version.name, CHAMPION, str(version.number))
        self._standby.keep(series, model)

    def _tag(self, version: Version, decision: Decision) -> None:
        with tracking_errors():
            self._client.set_model_version_tag(
                version.name, str(version.number), "decision", decision.value
            )

    def _champion(self, name: str) -> Version | None:
        with tracking_errors():
            try:
                record = self._client.get_model_version_by_alias(name, CHAMPION)
            except MlflowException as error:
                if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                    return None
                raise
        return as_version(record) if "recipe" in record.tags else None


def find_models(
    config: Config, names: list[str], origin: pd.Timestamp, scratch: Path
) -> tuple[dict[str, StoredModel | None], TrackingError | None]:
    """Each series' model from the registry; or the standby copies, and what is wrong with it."""
    try:
        registry = Registry(config, Tracker.of(config))
        return {series: registry.model_for(series, origin, scratch) for series in names}, None
    except TrackingError as outage:
        standby = Standby(config)
        return {series: standby.find(series) for series in names}, outage


def as_version(record: ModelVersion) -> Version:
    tags = record.tags
    age = pd.Timestamp(tags["trained_until"]), int(record.version)
    return Version(*age, record.name, str(record.source), tags["recipe"], tags.get("decision"))
