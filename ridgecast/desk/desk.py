"""Keeping up with a workspace and a config that others change."""

from collections.abc import Sequence
from hashlib import sha256
from threading import Lock

from ridgecast.caching import NO_FILE, file_stamp
from ridgecast.config import Config, load_config
from ridgecast.desk.snapshot import Snapshot
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.archive import Archive
from ridgecast.operations.measured_load import MeasuredLoad


class Desk:
    """The source of each request's `Snapshot`.

    A run reads the config anew each day, so the desk follows its edits too. While the file is
    wrong, each request fails with the reason, as a run would.
    """

    def __init__(self, config: Config, overrides: Sequence[str] = ()) -> None:
        self._overrides, self._lock = overrides, Lock()
        self._last: Snapshot | None = None
        self._open(config, _edition_of(config))

    def snapshot(self) -> Snapshot:
        """The workspace as it is now. It is the same object for as long as nothing changes."""
        with self._lock:
            if (edition := _edition_of(self.config)) not in (self._edition, None):
                self._open(load_config(self.config.path, self._overrides), edition)
            # The stamps are taken before the reading, so a change in between is seen next time.
            stamps = self._edition, self._archive.stamp(), self._load.stamp(), self.log.stamp()
            stamp = sha256(repr(stamps).encode()).hexdigest()[:16]
            if self._last is None or self._last.stamp != stamp:
                self._last = Snapshot(self.config, self._archive, self._load, self.log.all(), stamp)
            return self._last

    def _open(self, config: Config, edition: str | None) -> None:
        readers = Archive(config), MeasuredLoad(config), AdjustmentLog(config)
        self._archive, self._load, self.log = readers
        self.config, self._edition = config, edition
        self._last = None


def _edition_of(config: Config) -> str | None:
    """The stamp of the config's file. None while an editor is replacing it."""
    return stamp if (stamp := file_stamp(config.path)) != NO_FILE else None
