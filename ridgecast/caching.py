"""What a long-running process needs in order to read each file only once."""

from collections.abc import Callable, Hashable
from pathlib import Path
from threading import Condition
from typing import Any, TypeVar

from cachetools import LRUCache

T = TypeVar("T")

# The stamp of a file that is not there.
NO_FILE = "none"
# About this much goes to a key, and to the objects around a value's arrays.
_BYTES_PER_ENTRY = 1000


class BoundedCache:
    """Keeps the values that were last used, up to `most_bytes`. Threads may share it."""

    def __init__(self, most_bytes: int) -> None:
        self._entries: LRUCache[Hashable, tuple[Any, int]] = LRUCache(
            most_bytes, getsizeof=lambda entry: entry[1]
        )
        self._changed = Condition()
        self._being_made: set[Hashable] = set()

    def find(self, key: Hashable) -> Any:
        """The value of a key, or None."""
        with self._changed:
            return self._entries.get(key, (None, 0))[0]

    def keep(self, key: Hashable, value: object, size: int) -> None:
        with self._changed:
            if size + _BYTES_PER_ENTRY <= self._entries.maxsize:
                self._entries[key] = value, size + _BYTES_PER_ENTRY

    def get(self, key: Hashable, make: Callable[[], T], size: Callable[[T], int]) -> T:
        """The value of a key. If several threads lack the same one, only one of them makes it."""
        with self._changed:
            self._changed.wait_for(lambda: key not in self._being_made)
            if key in self._entries:
                kept: T = self._entries[key][0]
                return kept
            self._being_made.add(key)
        try:
            value = make()
            self.keep(key, value, size(value))
            return value
        finally:
            with self._changed:
                self._being_made.remove(key)
                self._changed.notify_all()


def file_stamp(path: Path) -> str:
    """A text that changes when a file is written, replaced or removed."""
    try:
        found = path.stat()
    except OSError:
        return NO_FILE
    return f"{found.st_ino:x}.{found.st_size:x}.{found.st_mtime_ns:x}.{found.st_ctime_ns:x}"
