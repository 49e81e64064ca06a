"""A grid's load from a service that answers for a span of time, downloaded piece by piece."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar
from urllib.parse import urlsplit

import pandas as pd

from ridgecast.config.fetch import Fetch, GridSource
from ridgecast.config.sources import Source
from ridgecast.ingest.fetching import load_files
from ridgecast.ingest.fetching.client import Manners, Query
from ridgecast.ingest.fetching.downloads import Download, download_all, first_day
from ridgecast.ingest.fetching.errors import DownloadError, ServerError
from ridgecast.ingest.fetching.keys import quotable

DAY = pd.Timedelta(days=1)
# The most that ENTSO-E and Elexon answer at once. The pieces are counted from a fixed day, so that
# they stay the same whatever `since` is.
_PIECE, _FIRST_PIECE = 28 * DAY, pd.Timestamp("2000-01-03")
_OVERDUE_AFTER = 2 * DAY

S = TypeVar("S", bound=GridSource)


class Piece(NamedTuple):
    """The time from `start` to before `stop`, which is saved in the file of this name."""

    file: str
    start: pd.Timestamp
    stop: pd.Timestamp


@dataclass(frozen=True)
class Pieces(ABC, Generic[S]):
    """The downloads into `root` that are due at `now`. A provider says how to ask and to read.

    Attributes
    ----------
    label : the provider's name, for messages.
    clock : the zone of the days that it is asked for.
    begins : its first day with load.
    revised_within : how long after its end a piece is downloaded again at each run.
    """

    source: S
    settings: Fetch
    root: Path
    now: pd.Timestamp

    label: ClassVar[str]
    clock: ClassVar[str] = "UTC"
    begins: ClassVar[str]
    revised_within: ClassVar[pd.Timedelta]

    def manners(self) -> Manners:
        """Raises `ConfigError` if a key is needed and not set."""
        return Manners()

    @abstractmethod
    def request(self, piece: Piece) -> tuple[str, Query]:
        """The path below the API's root, and the query without the key."""

    @abstractmethod
    def parse(self, body: bytes) -> pd.DataFrame:
        """The area's load as `load_files.intervals`, of which the last for a time stands."""

    def peculiarities(self, piece: Piece) -> dict[str, Any]:
        """Further fields of the piece's `Download`."""
        return {}

    @classmethod
    def files(cls, source: S) -> Source:
        """What the store reads. Each area has a folder of its own."""
        return Source(files=(f"{cls._folder_name(source)}/load-*.csv",))

    def check(self) -> None:
        """Refuse a key that is not set, without asking for anything."""
        self.manners()

    def is_banned(self) -> bool:
        """Whether the provider must be left alone for now."""
        ban = self.manners().ban
        return bool(ban and ban.end)

    def fetch(self) -> list[str]:
        """Download what is missing or may have been revised, and warn if the load has ended."""
        pieces = list(self.pieces())
        self._download(pieces, self.settings)
        saved = (load_files.read(self._folder / piece.file) for piece in pieces)
        last = next((rows["end"].max() for rows in saved if len(rows)), None)
        if last is None:
            raise DownloadError(
                f"it has no load of {self.source.identity} from {self._since:%Y-%m-%d} on; check "
                "the area and fetch.since"
            )
        if last < self.now - _OVERDUE_AFTER:
            until = f"{last:%Y-%m-%d %H:%M} UTC"
            return [f"{self.label} has no load of {self.source.identity} after {until}."]
        return []

    def fetch_today(self) -> None:
        """Download the last day's load, however lately that was done."""
        afresh = self.settings.model_copy(update={"max_age": timedelta(0)})
        self._download([each for each in self.pieces() if each.stop > self.now - DAY], afresh)

    def pieces(self) -> Iterator[Piece]:
        """Those from `since` to `now`, newest first."""
        since = self._since
        first = since - (since - _FIRST_PIECE) % _PIECE
        today = self.now.tz_convert(self.clock).tz_localize(None)
        days = pd.date_range(first, today, freq=_PIECE, inclusive="left")
        for day in days[::-1] if since < today else ():
            start, stop = (each.tz_localize(self.clock) for each in (max(day, since), day + _PIECE))
            yield Piece(f"load-{day:%Y-%m-%d}.csv", start, stop)

    @property
    def _since(self) -> pd.Timestamp:
        return max(first_day(self.settings, self.now), pd.Timestamp(self.begins))

    @classmethod
    def _folder_name(cls, source: S) -> str:
        return f"{cls.__name__.lower()}_{source.identity}"

    @property
    def _folder(self) -> Path:
        return self.root / self._folder_name(self.source)

    def _download(self, pieces: list[Piece], settings: Fetch) -> None:
        downloads = [self._as_download(piece) for piece in pieces]
        download_all(downloads, self._folder, settings, self.now, self.manners())

    def _as_download(self, piece: Piece) -> Download:
        path, query = self.request(piece)
        is_whole = partial(load_files.covers, self._folder / piece.file, piece.start, piece.stop)
        return Download(
            # The start is in the name so that an earlier `since` downloads the piece anew.
            f"from-{piece.start:%Y-%m-%d}",
            self._url(path),
            partial(self._save, piece),
            query,
            piece.file,
            is_whole if self.now > piece.stop + self.revised_within else None,
            **self.peculiarities(piece),
        )

    def _url(self, path: str) -> str:
        """`base_url` may be only a host, or the API's root, or go on along the `path`."""
        root = self.source.base_url
        if not urlsplit(root).path:
            root += urlsplit(type(self.source).model_fields["base_url"].default).path
        beginnings = accumulate(f"/{part}" for part in path.split("/") if part)
        return root.removesuffix(next(filter(root.endswith, beginnings), "")) + path

    def _save(self, piece: Piece, body: bytes) -> None:
        try:
            rows = self.parse(body)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            cause = f"the answer is cut off or not as {self.label} writes it ({quotable(error)})"
            raise ServerError(cause, transient=True) from None
        # A provider may round a span to its own days, but no further.
        if len(rows) and not rows["start"].between(piece.start - DAY, piece.stop + DAY).any():
            raise ServerError(
                f"the answer is of {rows['start'].min():%Y-%m-%d}, though it was asked for "
                f"{piece.start:%Y-%m-%d} to {piece.stop:%Y-%m-%d}"
            )
        is_asked = (rows["start"] >= piece.start) & (rows["start"] < piece.stop)
        # A grid's load is never exactly 0, which stands for a value that is lacking.
        is_measured = (rows["end"] <= self.now) & rows["load"].notna() & (rows["load"] != 0)
        load_files.add(self._folder / piece.file, rows[is_asked & is_measured])


def own_rows(rows: pd.DataFrame, column: str, wanted: str) -> pd.DataFrame:
    """The rows with that value. An answer that has only others is not of what was asked for."""
    is_own = rows[column] == wanted
    if len(rows) and not is_own.any():
        other = quotable(rows[column].iloc[0])
        raise ServerError(f"the answer is of {column} {other}, and not of {wanted}")
    return rows[is_own]
