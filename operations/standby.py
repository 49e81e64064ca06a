"""Finding each champion in the workspace, for when the registry cannot be reached."""

import re
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from ridgecast.atomic import PARTIAL_NAME, write_bytes
from ridgecast.config import Config, Settings
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.sources import former_names
from ridgecast.operations.workspace import ARTIFACTS, Workspace, settings_digest
from ridgecast.units import given_unit, with_unit

# The name of a model's file within a registered version.
MODEL_FILE = "forecaster.npz"
# The suffix of a copy of a champion's file.
_COPY = ".npz"
# The suffix of a text file that holds the path of a champion's file.
_REFERENCE = ".path"
# Both are named for the settings digest and the version. Any other file is someone else's.
_OWN_NAME = re.compile(r"[0-9a-f]{12}-(\d+)\.(?:npz|path)")


@dataclass(frozen=True)
class StoredModel:
    """A saved forecaster on this disk, and its version in the registry."""

    path: Path
    version: int


def put_in_service(model: Forecaster, settings: Settings) -> None:
    """Give a saved model what may have changed under one digest: the unit, and a folder's path."""
    own = with_unit(model.settings, given_unit(settings.forecast))
    moved = own.model.model_copy(update={"pretrained": settings.model.pretrained})
    model.settings = own.model_copy(update={"model": moved})


class ModelNames:
    """The names under which a config's models are registered and their copies are kept."""

    def __init__(self, config: Config) -> None:
        self._config, self._former_names = config, former_names(config)

    def of(self, series: str) -> list[str]:
        """The model's name for the series' current name, and then for each of its earlier ones.

        Each is the config's name, followed by the series' if there are several series.
        """
        own = safe_name(self._config.name)
        return [
            own if name == self._config.name else f"{own}.{safe_name(name)}"
            for name in (series, *self._former_names.get(series, ()))
        ]


class Standby:
    """For each series, a file that is or that names its champion's model file.

    A model that lies in the workspace gets only a reference, which holds its path relative to the
    workspace and so survives a move. Any other model is copied.
    """

    def __init__(self, config: Config) -> None:
        self._names = ModelNames(config)
        workspace = Workspace(config)
        self._workspace, self._folder = workspace.root.resolve(), workspace.champions
        self._digest = cache(partial(settings_digest, config))

    def keep(self, series: str, model: StoredModel) -> None:
        """Put this model in the place of the series' last one."""
        if model.path.is_relative_to(self._workspace / ARTIFACTS):
            relative = model.path.relative_to(self._workspace)
            content, suffix = relative.as_posix().encode(), _REFERENCE
        else:
            content, suffix = model.path.read_bytes(), _COPY
        name = f"{self._digest(series)}-{model.version}{suffix}"
        path = self._folder / self._names.of(series)[0] / name
        write_bytes(content, path)
        for other in self._files(series):
            is_own = _OWN_NAME.fullmatch(other.name) or PARTIAL_NAME.fullmatch(other.name)
            if is_own and other != path:
                other.unlink()

    def find(self, series: str) -> StoredModel | None:
        """The model that was last kept for a series under its present settings."""
        versions = {
            path: int(match[1])
            for path in self._files(series)
            if path.name.startswith(self._digest(series))
            and (match := _OWN_NAME.fullmatch(path.name))
        }
        if not versions:
            return None
        newest = max(versions, key=lambda path: path.stat().st_mtime)
        if newest.suffix == _COPY:
            return StoredModel(newest, versions[newest])
        # A damaged reference names no model file, which is reported when the model is loaded.
        relative = newest.read_bytes().decode(errors="replace").replace("\0", "")
        return StoredModel(self._workspace / relative, versions[newest])

    def _files(self, series: str) -> list[Path]:
        folders = (self._folder / name for name in self._names.of(series))
        return [path for folder in folders for path in folder.glob("*") if path.is_file()]
