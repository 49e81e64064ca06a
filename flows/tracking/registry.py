"""The model registry: one registered model a series, whose `champion` alias is in service."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path

import pandas as pd
from mlflow.artifacts import download_artifacts
from mlflow.entities.model_registry import ModelVersion, RegisteredModel
from mlflow.exceptions import MlflowException

from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.flows.tracking.errors import TrackingError, tracking_errors
from ridgecast.flows.tracking.paging import all_pages
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.flows.tracking.store import file_path
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.standby import MODEL_FILE, ModelNames, Standby, StoredModel
from ridgecast.operations.versions import Decision, Lineage, Version
from ridgecast.operations.workspace import settings_digest

# The alias of the version that is in service.
CHAMPION = "champion"
# The most registered models that MLflow gives in one answer.
_MODELS_PER_PAGE = 1000


class Registry:
    """A config's models. A change takes effect in one write, so a kill leaves old or new.

    It asks MLflow about all the series at once and remembers the answers. To see what has changed
    since then, make a new one.
    """

    def __init__(self, config: Config, tracker: Tracker) -> None:
        self._client = tracker.client
        self._uri = tracker.uri
        self._names = ModelNames(config)
        self._standby = Standby(config)
        self._digest = cache(partial(settings_digest, config))
        self._of_this_config = f"name LIKE '{safe_name(config.name)}%'"
        self._downloads: dict[str, str] = {}
        self._champions: dict[str, Version | None] = {}
        self._searches: dict[str, dict[str, list[Version]]] = {}

    def model_name(self, series: str) -> str:
        """The registered model of a series: the first of its names that has a champion.

        A renamed series thus goes on in the registered model that it had. Its versions stay one
        sequence, and programs that load the champion by that name keep getting the newest.
        """
        names = self._names.of(series)
        return next(filter(self._champion, names), names[0]) if len(names) > 1 else names[0]

    def lineage(self, series: str, origin: pd.Timestamp | None = None) -> Lineage:
        """A series' versions. Given the `origin` of interest, its searches can be shorter."""
        name, digest = self.model_name(series), self._digest(series)

        def search(since: pd.Timestamp | None) -> list[Version]:
            if name not in self._models:
                return []
            # MLflow compares tags only as text, so recent versions are found by their month.
            starts = _months(since, origin) if since and origin else [""]
            found = (each for start in starts for each in self._trained_in(start).get(name, []))
            return [each for each in found if each.settings_digest == digest]

        return Lineage(self._champion(name), digest, search)

    def model_for(self, series: str, origin: pd.Timestamp, scratch: Path) -> StoredModel | None:
        """The file of the version that serves the origin."""
        lineage = self.lineage(series)
        if (version := lineage.serving(origin)) is None:
            return None
        model, kept = self.fetch(version, scratch), self._standby.find(series)
        # The alias may have been moved by hand, or from another machine.
        outdated = kept is None or kept.version != version.number or not kept.path.exists()
        if outdated and model.path.exists() and version == lineage.champion:
            self._standby.keep(series, model)
        return model

    def fetch(self, version: Version, scratch: Path) -> StoredModel:
        """The version's file: in place if it is on this disk, or else downloaded."""
        uri = f"{version.source}/data/{MODEL_FILE}"
        if uri.startswith("file:"):
            path = file_path(uri)
        else:
            folder = scratch / "downloads" / f"{version.name}-{version.number}"
            if uri not in self._downloads:
                with tracking_errors():
                    self._downloads[uri] = download_artifacts(
                        uri, dst_path=str(folder), tracking_uri=self._uri
                    )
            path = Path(self._downloads[uri])
        return StoredModel(path, version.number)

    def register(self, series: str, folder: Path, run: Run, tags: dict[str, str]) -> Version:
        """Add a saved pyfunc as a version, which serves nothing until `decide` is called."""
        name, place = self.model_name(series), f"models/{safe_name(series)}"
        tags = tags | {"series": series, "recipe": self._digest(series)}
        with tracking_errors():
            self._client.log_artifacts(run.id, str(folder), place)
            if name not in self._models:
                self._create_model(name)
            source = f"{run.artifact_uri}/{place}"
            return as_version(self._client.create_model_version(name, source, run.id, tags))

    def decide(self, series: str, version: Version, decision: Decision, scratch: Path) -> None:
        if decision is Decision.PROMOTED:
            self._make_champion(series, version, scratch)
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
        self._make_champion(series, earlier, scratch)
        self._tag(champion, Decision.ROLLED_BACK)
        return champion, earlier

    def _make_champion(self, series: str, version: Version, scratch: Path) -> None:
        model = self.fetch(version, scratch)
        with tracking_errors():
            self._client.set_registered_model_alias(version.name, CHAMPION, str(version.number))
        self._standby.keep(series, model)

    def _tag(self, version: Version, decision: Decision) -> None:
        with tracking_errors():
            self._client.set_model_version_tag(
                version.name, str(version.number), "decision", decision.value
            )

    def _create_model(self, name: str) -> None:
        try:
            self._client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise

    @cached_property
    def _models(self) -> dict[str, RegisteredModel]:
        search = partial(self._client.search_registered_models, max_results=_MODELS_PER_PAGE)
        return {each.name: each for each in all_pages(partial(search, self._of_this_config))}

    def _trained_in(self, start: str) -> dict[str, list[Version]]:
        """By model, the versions whose `trained_until` has a `start`."""
        if start not in self._searches:
            query = self._of_this_config
            query += f" AND tags.trained_until LIKE '{start}%'" if start else ""
            found = defaultdict(list)
            for record in all_pages(partial(self._client.search_model_versions, query)):
                if "recipe" in record.tags:
                    found[record.name].append(as_version(record))
            self._searches[start] = found
        return self._searches[start]

    def _champion(self, name: str) -> Version | None:
        if name not in self._champions:
            record = self._champion_record(name)
            is_own = record is not None and "recipe" in record.tags
            self._champions[name] = as_version(record) if record and is_own else None
        return self._champions[name]

    def _champion_record(self, name: str) -> ModelVersion | None:
        model = self._models.get(name)
        if model is None or CHAMPION not in model.aliases:
            return None
        # A model comes with its newest version, which is the champion unless it was turned down.
        number = str(model.aliases[CHAMPION])
        for record in model.latest_versions or ():
            if str(record.version) == number and record.tags:
                return record
        with tracking_errors():
            return self._client.get_model_version(name, number)


@dataclass(frozen=True)
class ServingModels:
    """Each series' model, and their `source`: the registry, or what is wrong with it.

    In that case the models are the workspace's last champions.
    """

    stored: dict[str, StoredModel | None]
    source: Registry | TrackingError

    @property
    def outage(self) -> TrackingError | None:
        return self.source if isinstance(self.source, TrackingError) else None

    def registry(self) -> Registry:
        """The registry. If it is out of reach, that error is raised."""
        if isinstance(self.source, TrackingError):
            raise self.source
        return self.source


def find_models(
    config: Config, names: list[str], origin: pd.Timestamp, scratch: Path
) -> ServingModels:
    try:
        registry = Registry(config, Tracker.of(config))
        stored = {series: registry.model_for(series, origin, scratch) for series in names}
        return ServingModels(stored, registry)
    except TrackingError as outage:
        standby = Standby(config)
        return ServingModels({series: standby.find(series) for series in names}, outage)


def _months(first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
    """The months from one local time to another, each spelt like "2025-07"."""
    counts = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
    return [f"{count // 12}-{count % 12 + 1:02}" for count in counts]


def as_version(record: ModelVersion) -> Version:
    tags = record.tags
    age = pd.Timestamp(tags["trained_until"]), int(record.version)
    return Version(*age, record.name, str(record.source), tags["recipe"], tags.get("decision"))
