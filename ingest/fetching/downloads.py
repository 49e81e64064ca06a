"""Making the downloads that are due, so that one which fails costs no other."""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from filelock import FileLock

from ridgecast.config.fetch import Fetch
from ridgecast.ingest.fetching.cache import Cache
from ridgecast.ingest.fetching.client import Client, Manners, Query
from ridgecast.ingest.fetching.errors import BadKeyError, DownloadError, RefusedError, ServerError

_MOST_FAILURES_NAMED = 3
_MOST_PAGES = 200


@dataclass(frozen=True)
class Download:
    """One request.

    Attributes
    ----------
    name : its name in the cache, and its file's unless `file` gives another.
    save : checks the answer and writes it, or raises `DownloadError`.
    is_whole : for a period that is over and no longer revised, whether what is saved lacks no hour.
    service : the requests that stand or fall together.
    excused : the HTTP statuses that are no failure.
    next_page : from a page's query and answer, the query for the next page, or None after the last.
    says_empty : words by which an HTTP error's reason tells that there is just no data.
    """

    name: str
    url: str
    save: Callable[[bytes], None]
    query: Query = field(default_factory=dict)
    file: str | None = None
    is_whole: Callable[[], bool] | None = None
    service: str = ""
    excused: Collection[int] = ()
    next_page: Callable[[Query, bytes], Query | None] = lambda query, body: None
    says_empty: str | None = None


def first_day(settings: Fetch, now: pd.Timestamp) -> pd.Timestamp:
    """Where the downloads begin: by default, far enough back to fill a three-year window."""
    return pd.Timestamp(settings.since or f"{now.year - 3}-01-01")


def download_all(
    downloads: Sequence[Download],
    folder: Path,
    settings: Fetch,
    now: pd.Timestamp,
    manners: Manners | None = None,
) -> list[Download]:
    """Bring `folder` up to date, and return the downloads that were excused.

    Whatever succeeds is kept, so a retry resumes. One `DownloadError` then names the failures.
    """
    folder.mkdir(parents=True, exist_ok=True)
    failures: list[tuple[str, DownloadError]] = []
    excused, services = [], _Services()
    client = Client(settings.timeout, manners, settings.user_agent)
    with FileLock(folder / ".lock"), closing(client):
        cache = Cache(folder, now, settings.max_age)
        for download in downloads:
            if download.service in services.closed or cache.holds(download.name, download.is_whole):
                continue
            try:
                _save_pages(download, client)
            except BadKeyError as error:
                failures.append((download.url, error))
                break
            except DownloadError as error:
                services.note(download.service, error)
                if error.status in download.excused:
                    excused.append(download)
                else:
                    failures.append((download.url, error))
            else:
                services.note(download.service, None)
                cache.enter(download.name, download.file or download.name, download.is_whole)
    if failures:
        raise _together(failures)
    return excused


def _save_pages(download: Download, client: Client) -> None:
    query = download.query
    for _ in range(_MOST_PAGES):
        try:
            body = client.get(download.url, query)
        except DownloadError as error:
            if download.says_empty and download.says_empty in str(error):
                return
            raise
        download.save(body)
        if (following := download.next_page(query, body)) is None:
            return
        query = following
    raise ServerError(f"the answer has over {_MOST_PAGES} pages")


class _Services:
    """A service is asked for no more once it refuses, or is in trouble twice in a row."""

    def __init__(self) -> None:
        self.closed: set[str] = set()
        self._in_trouble: dict[str, bool] = {}

    def note(self, service: str, error: DownloadError | None) -> None:
        is_trouble = isinstance(error, ServerError)
        if isinstance(error, RefusedError) or (is_trouble and self._in_trouble.get(service)):
            self.closed.add(service)
        self._in_trouble[service] = is_trouble


def _together(failures: list[tuple[str, DownloadError]]) -> DownloadError:
    causes = list(dict.fromkeys(f"{url}: {error}" for url, error in failures))
    if (more := len(causes) - _MOST_FAILURES_NAMED) > 0:
        causes[_MOST_FAILURES_NAMED:] = [f"and {more} more"]
    pauses = [error.pause for _, error in failures if error.transient]
    return DownloadError("; ".join(causes), transient=bool(pauses), pause=max(pauses, default=0))
