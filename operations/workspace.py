"""The folder in which a config keeps its data, runs, models and forecasts."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from filelock import FileLock

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.operations.files.output_files import check_writable, safe_name

# The version of the workspace's layout: the archive's columns, the names in `champions/` and the
# registry's tags.
FORMAT = 1
# The folder in which MLflow keeps the files of runs and models, unless a server keeps them.
ARTIFACTS = "artifacts"
# The folder in which a pretrained model's answers are kept.
PRETRAINED = "pretrained"


class Workspace:
    """A config's places in its workspace, which other configs may share.

    A workspace that is not there yet is begun, unless it is opened `read_only`.
    """

    def __init__(self, config: Config, read_only: bool = False) -> None:
        self.root = config.workspace_dir
        self._name = safe_name(config.name)
        self.forecasts = self.root / "forecasts" / self._name
        self.details = self.root / "details" / self._name
        self.journal = self.root / "journal" / self._name
        self.measured = self.root / "measured" / self._name
        # Replacing this file commits each change to the config's store.
        self.manifest = self.root / "store" / self._name / "manifest.json"
        self.champions = self.root / "champions"
        self._check_format(read_only)

    def report(self, kind: str) -> Path:
        return self.root / "reports" / f"{self._name}-{kind}.html"

    @contextmanager
    def exclusive(self) -> Iterator[Path]:
        """Wait for other commands to be done with the models. Yields an empty scratch folder."""
        # The workspace may be a folder that the user works in too, so the name is one that nobody
        # else would choose.
        scratch = self.root / f".scratch-{uuid4().hex}"
        with FileLock(self.root / ".models.lock"):
            for left in self.root.glob(".scratch-" + "[0-9a-f]" * 32):
                shutil.rmtree(left, ignore_errors=True)  # its command was killed
            scratch.mkdir()
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)

    def _check_format(self, read_only: bool) -> None:
        marker = self.root / "workspace.json"
        if not marker.exists():
            if read_only:
                return
            check_writable(marker)
            write_text(json.dumps({"format": FORMAT}) + "\n", marker)
        try:
            found = int(json.loads(marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker}: damaged. Delete it, and it is written anew.") from None
        if found > FORMAT:
            raise InputError(
                f"{marker}: the workspace has format {found}, and this release reads up to "
                f"format {FORMAT}. Upgrade Ridgecast."
            )


def settings_digest(config: Config, series: str | None = None) -> str:
    """A digest of all that shapes a model but its data. A model serves only under its own.

    Defaults are left out, so that a release which adds a setting keeps the models in service.
    Tags and archives store it as `recipe`. That of a `series` counts its own keys as general ones.
    """
    shaping_no_model = {"model": {"refit_days"}, "forecast": {"unit"}}
    own = config.settings if series is None else config.for_series(series)
    settings = own.model_dump(mode="json", exclude_defaults=True, exclude=shaping_no_model)
    if config.stated_pretrained:  # an absolute path would change when the folders are moved
        settings["model"]["pretrained"] = config.stated_pretrained
    sources = {
        heading: source.model_dump(mode="json", exclude_defaults=True, exclude={"files"})
        for heading, source in config.sources.items()
    }
    contents: list[object] = [
        {key: value for key, value in settings.items() if value},
        sources,
        config.fetch.identity,
    ]
    if unchecked := config.quality.corrections_off:
        contents.append(unchecked)
    return sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:12]
