"""A folder of downloads that is also their cache: only what can have changed is asked for."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from filelock import FileLock

from ridgecast.atomic import write_bytes
from ridgecast.config.sources import Fetch
from ridgecast.ingest.fetching.client import Client, DownloadError, NotFoundError, ServerError

_CACHE_FORMAT = 1


@dataclass(frozen=True)
class Checked:
    """A download that passed its checks. It is `final` if it will never change again.

    `in_folders` holds more files of the same name, by the subfolder that each goes in.
    """

    content: bytes
    final: bool = False
    in_folders: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Download:
    """One request. `check` turns the answer into the file's content, or raises `DownloadError`.

    `name` is its name in the cache, and its file's unless `file` gives another.
    """

    name: str
    url: str
    check: Callable[[bytes], Checked]
    query: Mapping[str, str | float] = field(default_factory=dict)
    file: str | None = None
    may_be_absent: bool = False


def first_day(settings: Fetch, now: pd.Timestamp) -> pd.Timestamp:
    """Where the downloads begin: by default, far enough back to fill a three-year window."""
    return pd.Timestamp(settings.since or f"{now.year - 3}-01-01")


def download_all(
    downloads: Sequence[Download],
    folder: Path,
    settings: Fetch,
    now: pd.Timestamp,
    api_key: str | None = None,
) -> int:
    """Bring `folder` up to date, and count the new files.

    Whatever succeeds is kept, so a retry resumes. One `DownloadError` then names the failures.
    """
    folder.mkdir(parents=True, exist_ok=True)
    fetched, failures, closed_hosts = 0, [], set()
    with FileLock(folder / ".lock"), closing(Client(settings.timeout, api_key)) as client:
        cache = _Cache(folder, now, settings)
        for download in downloads:
            host = download.url.split("/")[2]
            if host in closed_hosts or cache.holds(download):
                continue
            try:
                cache.save(download, download.check(client.get(download.url, download.query)))
                fetched += 1
            except DownloadError as error:
                if not (download.may_be_absent and isinstance(error, NotFoundError)):
                    failures.append((download, error))
                if isinstance(error, ServerError):
                    closed_hosts.add(host)
    if failures:
        causes = [f"{download.url}: {error}" for download, error in failures]
        more = f"; and {len(causes) - 3} more" if len(causes) > 3 else ""
        transient = any(error.transient for _, error in failures)
        raise DownloadError("; ".join(causes[:3]) + more, transient)
    return fetched


class _Cache:
    """When each download was last made, and whether it was final."""

    def __init__(self, folder: Path, now: pd.Timestamp, settings: Fetch) -> None:
        self._path = folder / "cache.json"
        self._now, self._max_age = now, settings.max_age
        try:
            content = json.loads(self._path.read_bytes())
            self._entries = content["downloads"] if content["format"] == _CACHE_FORMAT else {}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            # All that is lost with the cache is the time to download again.
            self._entries = {}

    def holds(self, download: Download) -> bool:
        entry = self._entries.get(download.name)
        if entry is None or not self._path.with_name(entry["file"]).exists():
            return False
        age = self._now - pd.Timestamp(entry["fetched"])
        return entry["final"] or pd.Timedelta(0) <= age < self._max_age

    def save(self, download: Download, checked: Checked) -> None:
        file = download.file or download.name
        for folder, values in checked.in_folders.items():
            write_bytes(values, self._path.with_name(folder) / file)
        write_bytes(checked.content, self._path.with_name(file))
        entry = {"file": file, "fetched": self._now.isoformat(), "final": checked.final}
        self._entries[download.name] = entry
        content = {"format": _CACHE_FORMAT, "downloads": self._entries}
        write_bytes(json.dumps(content, indent=1).encode(), self._path)
