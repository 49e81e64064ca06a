"""Deleting old model versions, with their files."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlflow.entities.model_registry import ModelVersion

from ridgecast.config import Config
from ridgecast.flows.runtime.addresses import public_cause
from ridgecast.flows.runtime.internals import Internal
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.paging import all_pages
from ridgecast.flows.tracking.registry import Registry, as_version
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.standby import MODEL_FILE
from ridgecast.operations.versions import surplus
from ridgecast.phrases import by_series

if TYPE_CHECKING:
    from mlflow.store.artifact.artifact_repo import ArtifactRepository

# The files that MLflow writes for a version. It adds the last when the version is loaded.
_OWN_FILES = {
    f"data/{MODEL_FILE}",
    "MLmodel",
    "conda.yaml",
    "python_env.yaml",
    "requirements.txt",
    "registered_model_meta",
}


def prune(config: Config, tracker: Tracker, series: Sequence[str]) -> list[str]:
    """Apply `tracking.keep_versions`. A failure is only a note, as the training still stands."""
    if not (keep := config.tracking.keep_versions):
        return []
    own, others_sources = defaultdict(list), set()
    try:
        for record in all_pages(tracker.client.search_model_versions):
            if "recipe" in record.tags and f"/{record.run_id}/" in str(record.source):
                own[record.name].append(record)
            else:
                others_sources.add(str(record.source).rstrip("/"))
    except TrackingError as error:
        return [f"No old versions were deleted. {error}"]
    registry, notes = Registry(config, tracker), {}
    for each in series:
        try:
            name = registry.model_name(each)
            _prune_model(tracker, name, own[name], others_sources, keep)
        except Exception as error:  # each cloud's store raises its own
            notes[each] = [f"Old versions could not be deleted: {public_cause(error)}."]
    return by_series(notes, len(series))


def _prune_model(
    tracker: Tracker, name: str, records: list[ModelVersion], others_sources: set[str], keep: int
) -> None:
    aliased = set(map(int, tracker.client.get_registered_model(name).aliases.values()))
    going = {each.number for each in surplus(list(map(as_version, records)), aliased, keep)}
    for record in records:
        is_used = record.current_stage not in (None, "None") or _spellings(record) & others_sources
        if int(record.version) in going and not is_used:
            # The files go first: after a kill, the record leads the next training to the rest.
            open_folder = Internal.MLFLOW_ARTIFACT_STORE.load()
            _delete_files(open_folder(str(record.source), tracking_uri=tracker.uri))
            tracker.client.delete_model_version(name, record.version)


def _delete_files(folder: "ArtifactRepository") -> None:
    """Delete a version's folder, or only its own files if someone has put others among them."""
    paths = {each.path for each in folder.list_artifacts()}
    if "data" in paths:
        paths |= {each.path for each in folder.list_artifacts("data")}
    if paths - _OWN_FILES - {"data"}:
        for path in paths & _OWN_FILES:
            folder.delete_artifacts(path)
    elif paths:
        folder.delete_artifacts()


def _spellings(record: ModelVersion) -> set[str]:
    """The sources of a version that someone has registered or copied from this one's files."""
    source = str(record.source)
    in_run = source.partition(f"/{record.run_id}/artifacts/")[2]
    return {source, f"runs:/{record.run_id}/{in_run}", f"models:/{record.name}/{record.version}"}
