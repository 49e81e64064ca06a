"""The store's table of contents: the files that were read, their headings, and the parts."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from ridgecast.errors import InputError
from ridgecast.ingest.record import Heading

FORMAT = 2
END_OF_TIME = 2**62  # seconds
PART_NAME = r"[0-9a-f]{32}\.parquet"

PartName = Annotated[str, Field(pattern=f"^{PART_NAME}$")]
# Numbers as pairs of the first and one past the last, since a file may hold thousands of headings.
Ranges = list[tuple[int, int]]


class Span(NamedTuple):
    """The first and last time of some rows, in seconds since 1970."""

    first: int
    last: int


class LastReading(NamedTuple):
    """Where a register stood when a file of format 1 ended, in MWh, with its highest load in MW."""

    second: int
    added: float
    taken: float
    step: int
    peak: float


class StoredFile(BaseModel):
    """A file as it was last read.

    `name` is relative to `folder`, and that to the store. Files that first came in the same
    ingest have the same `arrival`, and later ones a higher. The file has had all of `headings`.
    Its last `edition` had those in `current`, and gave so many `values`. One that
    `awaits_rest` had a last line that was left out, as it seemed half written.
    """

    name: str
    pattern: str
    digest: str
    folder: str | None = None
    arrival: int = 0
    proved: list[str] = []
    awaits_rest: bool = False
    edition: int = 0
    values: int = 0
    headings: Ranges = []
    current: Ranges = []
    last_readings: dict[str, LastReading] = {}


class Part(BaseModel):
    """A Parquet file with the rows of some headings, from the first to one past the last.

    One of format 1 has no `span`, and its rows get their headings from `heading_of_file`.
    """

    name: PartName
    headings: tuple[int, int]
    rows: int = 0
    span: Span | None = None
    heading_of_file: dict[int, int] = {}


class StoredFeed(BaseModel):
    """One feed's files and headings, which rows refer to by position, and what follows from them.

    Attributes
    ----------
    spans
        The times of each heading's values, by its number.
    runs
        The parts, oldest first, in groups that are each sorted by heading.
    registers
        By series, whether its values showed a cumulative register, once they showed either.
    renamed
        The name that followed each earlier one, where the files showed a rename.
    peers
        Names that stood alone in their files, but proved to be different series.
    """

    files: list[StoredFile] = []
    headings: list[Heading] = []
    spans: dict[int, Span] = {}
    runs: list[list[Part]] = []
    registers: dict[str, bool] = {}
    renamed: dict[str, str] = {}
    peers: list[str] = []


class Forgotten(BaseModel):
    """Rows that are out of use: those that meet all the conditions that are given.

    `file` is relative to the store, and the span from `start` to `end` is in seconds since 1970.
    A series' rows are those under the `names` that it had then, so a later rename hides no more.
    """

    section: str | None = None
    series: str | None = None
    file: str | None = None
    start: int | None = None
    end: int | None = None
    names: list[str] = []

    @property
    def has_span(self) -> bool:
        return self.start is not None

    def selects_as(self, other: "Forgotten") -> bool:
        return self.model_copy(update={"names": other.names}) == other


class Manifest(BaseModel):
    """All that a store holds. Replacing this one file commits a change.

    `edition` counts the ingests that stored rows. `retired` are the parts that it no longer needs,
    and the only ones that may be deleted.
    """

    format: int
    edition: int = 0
    feeds: dict[str, StoredFeed] = {}
    forgotten: list[Forgotten] = []
    retired: list[PartName] = []

    @property
    def parts(self) -> set[str]:
        return {part.name for feed in self.feeds.values() for run in feed.runs for part in run}

    def encoded(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


def as_ranges(numbers: Iterable[int]) -> Ranges:
    runs = groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1] + 1) for run in (list(pairs) for _, pairs in runs)]


def numbers_in(ranges: Ranges) -> list[int]:
    return [number for first, stop in ranges for number in range(first, stop)]


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this file of the store is damaged or missing. Restore it from a backup, "
        f"or move {path.parent} away and ingest again."
    )
