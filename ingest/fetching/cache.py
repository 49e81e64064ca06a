"""When each download was last made, so that only what can have changed is asked for again."""

import json
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from ridgecast.atomic import write_text

_FORMAT = 1
# A hole is asked for again once it is twice as old: soon at first, and in the end monthly.
_SOONEST_RETRY, _LATEST_RETRY = pd.Timedelta(hours=1), pd.Timedelta(days=30)


class Cache:
    """The record of a folder's downloads. `is_whole` is as in `Download`."""

    def __init__(self, folder: Path, now: pd.Timestamp, max_age: timedelta) -> None:
        self._folder, self._path = folder, folder / "cache.json"
        self._now, self._max_age = now, max_age
        self._entries: dict[str, dict[str, Any]]
        try:
            content = json.loads(self._path.read_bytes())
            self._entries = content["downloads"] if content["format"] == _FORMAT else {}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            # All that is lost with the cache is the time to download again.
            self._entries = {}

    def holds(self, name: str, is_whole: Callable[[], bool] | None) -> bool:
        if (entry := self._entries.get(name)) is None:
            return False
        if entry["file"] and not (self._folder / entry["file"]).exists():
            return False
        if entry["final"] and "hole_since" not in entry:
            # The first releases called a period final without looking for holes.
            entry |= {"final": bool(is_whole and is_whole()), "hole_since": None}
            self._write()
        fetched, good_for = pd.Timestamp(entry["fetched"]), self._max_age
        if hole_since := entry.get("hole_since"):
            good_for = min(max(fetched - pd.Timestamp(hole_since), _SOONEST_RETRY), _LATEST_RETRY)
        return entry["final"] or pd.Timedelta(0) <= self._now - fetched < good_for

    def enter(self, name: str, file: str, is_whole: Callable[[], bool] | None) -> None:
        """Note a download that has just been saved. One that was all hole has left no file."""
        now, final = self._now.isoformat(), bool(is_whole and is_whole())
        hole_since = self._entries.get(name, {}).get("hole_since") or now
        self._entries[name] = {
            "file": file if (self._folder / file).exists() else "",
            "fetched": now,
            "final": final,
            "hole_since": hole_since if is_whole and not final else None,
        }
        self._write()

    def _write(self) -> None:
        content = {"format": _FORMAT, "downloads": self._entries}
        write_text(json.dumps(content, indent=1), self._path)
