"""Which stored files are a feed's own. A file is known by where it lies, not by who named it."""

import os
from collections.abc import Collection, Sequence
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.manifest import StoredFile


class Locations:
    """The places of stored files, as one feed sees them."""

    def __init__(self, store: Path, feed: Feed) -> None:
        self._store, self._root = store.resolve(), feed.root.resolve()
        self._patterns = feed.source.files
        self.folder = place_in_store(self._root, store)

    def of(self, name: str, folder: str | None = None) -> Path:
        """Where a file of that folder lies, or one of the feed's own."""
        root = self._root if folder is None else self._store / folder
        return Path(os.path.normpath(root / name))

    def place(self, name: str, folder: str | None = None) -> str:
        return place_in_store(self.of(name, folder), self._store)

    def claim(self, files: Sequence[StoredFile], found: Collection[str]) -> None:
        """Take over the files stored without a folder, and those whose folder has moved here."""
        known = {self.of(file.name, file.folder) for file in files if file.folder}
        new = {name for name in found if self.of(name) not in known}
        namesakes = {file.folder for file in files if file.name in new}
        still_there = {
            file.folder
            for file in files
            if file.folder in namesakes
            and not Path(file.name).is_absolute()
            and (file.folder == self.folder or self.of(file.name, file.folder).exists())
        }
        for file in files:
            if file.folder is None:
                moved = self._pattern_of(file) >= 0
            else:
                moved = file.folder in namesakes - still_there
            if moved and self.of(file.name) not in known:
                file.folder = self.folder

    def ranks(self, files: Sequence[StoredFile]) -> Ints:
        """Each file's place by pattern and then by name, or -1 if no pattern names it."""
        order = [(self._pattern_of(file), file.name, number) for number, file in enumerate(files)]
        named = [number for place, _, number in sorted(order) if place >= 0]
        ranks = np.full(len(files), -1)
        ranks[named] = np.arange(len(named))
        return ranks

    def _pattern_of(self, file: StoredFile) -> int:
        """The position of the last pattern that names a file, which need not exist any more."""
        for place, pattern in reversed(list(enumerate(self._patterns))):
            own = file.folder in (None, self.folder) and file.pattern == pattern
            if own or self._names(pattern, self.of(file.name, file.folder)):
                return place
        return -1

    def _names(self, pattern: str, location: Path) -> bool:
        wanted = Path(os.path.normpath(Path(pattern).expanduser()))
        path = location if wanted.is_absolute() else _relative(location, self._root)
        return _fits(path.parts, wanted.parts)


def place_in_store(location: Path, store: Path) -> str:
    """Relative to the store, so that a project can be moved together with its workspace."""
    return _relative(Path(os.path.normpath(location)), store.resolve()).as_posix()


def _fits(path: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    """As `glob` matches: no wildcard stands for a hidden name, and so none for `..`."""
    if not path or not pattern:
        return path == pattern
    visible = not path[0].startswith(".") or pattern[0].startswith(".")
    if pattern[0] == "**":
        rest = pattern[1:] or ("*",)
        return _fits(path, rest) or (visible and _fits(path[1:], pattern))
    fits = path[0] == pattern[0] or (visible and fnmatch(path[0], pattern[0]))
    return fits and _fits(path[1:], pattern[1:])


def _relative(path: Path, start: Path) -> Path:
    # No relative path leads to another drive.
    return Path(os.path.relpath(path, start)) if path.anchor == start.anchor else path
