"""A copy of each champion in the workspace, for when the registry cannot be reached."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ridgecast.atomic import PARTIAL_NAME, write_bytes
from ridgecast.config import Config
from ridgecast.errors import HistoryError
from ridgecast.features.history import History
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.training.rewrites import Rewrite
from ridgecast.models.training.training_data import find_rewrite
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.sources import former_names
from ridgecast.operations.workspace import Workspace, settings_digest

MODEL_FILE = "forecaster.npz"
# A copy is named for its settings digest and its version. Any other file is someone else's.
_COPY_NAME = re.compile(r"[0-9a-f]{12}-(\d+)\.npz")


@dataclass(frozen=True)
class StoredModel:
    """A saved forecaster on this disk, and its version in the registry."""

    path: Path
    version: int


class ModelNames:
    """The names under which a config's models are registered and their copies are kept."""

    def __init__(self, config: Config) -> None:
        self._config, self._former_names = config, former_names(config)

    def of(self, series: str) -> list[str]:
        """That for the series' current name, and then one for each of its earlier names.

        Each is the config's name, followed by the series' if there are several series.
        """
        own = safe_name(self._config.name)
        return [
            own if name == self._config.name else f"{own}.{safe_name(name)}"
            for name in (series, *self._former_names.get(series, ()))
        ]


class Standby:
    def __init__(self, config: Config) -> None:
        self._names = ModelNames(config)
        self._root = Workspace(config).champions
        self._digest = settings_digest(config)

    def keep(self, series: str, model: StoredModel) -> None:
        path = self._root / self._names.of(series)[0] / f"{self._digest}-{model.version}.npz"
        write_bytes(model.path.read_bytes(), path)
        for other in self._files(series):
            is_own = _COPY_NAME.fullmatch(other.name) or PARTIAL_NAME.fullmatch(other.name)
            if is_own and other != path:
                other.unlink()

    def find(self, series: str) -> StoredModel | None:
        copies = [
            StoredModel(path, int(match[1]))
            for path in self._files(series)
            if path.name.startswith(self._digest) and (match := _COPY_NAME.fullmatch(path.name))
        ]
        return max(copies, key=lambda copy: copy.path.stat().st_mtime, default=None)

    def _files(self, series: str) -> list[Path]:
        folders = (self._root / name for name in self._names.of(series))
        return [path for folder in folders for path in folder.glob("*") if path.is_file()]


def load_model(
    stored: StoredModel | None, history: History, origin: pd.Timestamp
) -> tuple[Forecaster, Rewrite | None]:
    """The model, if it can serve this history and origin, and what of its data was rewritten."""
    if stored is None:
        raise HistoryError(
            "No accepted model has these settings and was trained by this origin. "
            "`ridgecast train` registers one."
        )
    model = Forecaster.load(stored.path)
    if model.trained_until > origin:
        raise HistoryError(f"Version {stored.version} was trained on data after this origin.")
    rewrite = find_rewrite(history, model.history, model.trained_until)
    if rewrite and rewrite.is_whole:
        raise HistoryError(
            f"Version {stored.version} belongs to other data: {rewrite}. If the data is right, "
            "`ridgecast train` registers a model for it. If this config shares its `name` with "
            "another, change that."
        )
    return model, rewrite
