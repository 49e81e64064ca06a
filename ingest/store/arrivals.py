"""Reads a feed's new and changed files, and refuses those that must not be stored."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from time import time
from typing import NamedTuple

from ridgecast.errors import InputError
from ridgecast.ingest.interpreting.editions import gives_a_value
from ridgecast.ingest.reading.files.last_line import says_half_written
from ridgecast.ingest.reading.files.unpacking import is_at_rest
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.reader import STAMPS_PROVED, read_record
from ridgecast.ingest.reading.result import Record
from ridgecast.ingest.record import to_times
from ridgecast.ingest.regularity import DAY, HOUR
from ridgecast.ingest.store.feeds import Feed, differ_in_release_alone
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import StoredFeed, StoredFile
from ridgecast.ingest.store.summary import FeedChange

_MOST_BAD_FILES_SHOWN = 5
_LONGEST_RUN_ON = 31 * DAY
_LACKING = "Passed over, as it has no such values."


class Arrival(NamedTuple):
    """The record of the file with this number. A new release reads an unchanged file `anew`."""

    number: int
    record: Record
    anew: bool


class Arrivals:
    """Enters the files that were found in the `stored` feed, and reports on them in `change`."""

    def __init__(
        self,
        stored: StoredFeed,
        feed: Feed,
        locations: Locations,
        rules: Rules,
        change: FeedChange,
    ) -> None:
        self._files, self._feed, self._locations = stored.files, feed, locations
        self._rules, self._change = rules, change
        self._columns = frozenset(heading.column for heading in stored.headings)

    def read(self, found: dict[str, str]) -> Iterator[Arrival]:
        """One record at a time, as all together may not fit in memory. Refusals come at the end."""
        files, feed, change = self._files, self._feed, self._change
        numbers = self._numbers(found)
        problems, lacking, arrival, names = [], [], len(files), {}
        absent: list[frozenset[str]] = []
        for name, known in numbers.items():
            try:
                digest = feed.digest(name)
                if known is not None and self._is_as_read(files[known], name, digest):
                    names[known] = name
                    change.unchanged += 1
                    continue
                # A query over the last weeks soon loses the clock change that showed its stamps.
                proved = files[known].proved if feed.query and known is not None else []
                record = self._record(name, bool(arrival) or len(numbers) > 1, proved)
            except InputError as error:
                if isinstance(error, NoSeriesError) and feed.may_lack_in_a_file:
                    lacking.append(str(error))
                    change.notes.setdefault(_LACKING, []).append(name)
                else:
                    problems.append(str(error))
                continue
            if known is None:
                place = {"name": name, "pattern": found[name], "folder": self._locations.folder}
                files.append(StoredFile(**place, digest=digest, arrival=arrival))
            number = len(files) - 1 if known is None else known
            names[number], file = name, files[number]
            anew = differ_in_release_alone(file.digest, digest)
            was_waited_for = file.awaits_rest and file.digest == digest
            file.awaits_rest = any(map(says_half_written, record.notes)) and not was_waited_for
            file.digest, file.proved = digest, sorted({*proved, *record.proved})
            absent.append(record.absent)
            self._report(name, record)
            if not problems:
                yield Arrival(number, record, anew)
        # A name that no file has ever had is more likely mistyped than late.
        for term in sorted(frozenset.intersection(*absent)) if absent and not arrival else ():
            problems.append(
                f"No file has {term!r}, which `column` or `where` adds up. Check its name."
            )
        self._refuse(problems + ([] if files else lacking))
        self._check_stamps(names)

    def _is_as_read(self, file: StoredFile, name: str, digest: str) -> bool:
        """A last line that seemed half written may count once its file has been left alone."""
        return file.digest == digest and not (
            file.awaits_rest and is_at_rest(self._feed.root / name)
        )

    def _numbers(self, found: dict[str, str]) -> dict[str, int | None]:
        """The files to look at, with their numbers if they are stored."""
        files, locations, change = self._files, self._locations, self._change
        locations.claim(files, found)
        numbers = {locations.of(file.name, file.folder): n for n, file in enumerate(files)}
        here = {locations.of(name): name for name in found}
        ranks = locations.ranks(files)
        for location, number in numbers.items():
            file = files[number]
            if location not in here and not self._rules.hides_file(file.name, file.folder):
                (change.gone if ranks[number] >= 0 else change.unused).append(file.name)
        change.forgotten = [name for name in here.values() if self._rules.hides_file(name)]
        return {name: numbers.get(at) for at, name in here.items() if name not in change.forgotten}

    def _record(self, name: str, beside_others: bool, proved: list[str]) -> Record:
        path = self._feed.root / name
        options = self._feed.options
        if "stamps" in proved:
            options["stamps"] = "end"
        record = read_record(path, beside_others, self._columns, **options)
        return _until_now(record, path) if self._feed.is_load else record

    def _report(self, name: str, record: Record) -> None:
        self._change.read.append(name)
        self._change.rows += record.size
        for note in dict.fromkeys(record.notes):
            self._change.notes.setdefault(note, []).append(name)

    def _refuse(self, problems: list[str]) -> None:
        if (more := len(problems) - _MOST_BAD_FILES_SHOWN) > 0:
            problems[_MOST_BAD_FILES_SHOWN:] = [f"And {more} more files."]
        if problems:
            section = self._feed.section
            remedy = f"The store is as it was. Fix or remove what [{section}] cannot read."
            raise InputError("\n".join([*problems, remedy]))

    def _check_stamps(self, names: dict[int, str]) -> None:
        """What one file proves of its source must hold for those too short to show it."""
        shown = [name for number, name in names.items() if "stamps" in self._files[number].proved]
        if 0 < len(shown) < len(names):
            raise InputError(
                f"{self._feed.root / shown[0]}: {STAMPS_PROVED}, which its other files do not. "
                f'Set `stamps = "end"` under [{self._feed.section}]. The store is as it was.'
            )


def _until_now(record: Record, path: Path) -> Record:
    """Nothing has been measured in the future, so a zero there is a blank and a value is refused.

    An hour's leeway allows for an interval that is still running and for a clock that is fast.
    Some exports run on to the month's end with estimates. Of those, only these rows are refused.
    """
    limit, blocks, notes = time() + HOUR, [], []
    for block in record.blocks:
        is_future = block.rows.time > limit
        blocks.append(block._replace(rows=block.rows[~is_future]))
        rows = block.rows[is_future]
        if not len(values := rows[gives_a_value(rows) & (rows.value != 0)]):
            continue
        earlier, is_far = blocks[-1].rows.valued.time, values.time > limit + _LONGEST_RUN_ON
        runs_on = len(earlier) and values.time.min() - earlier.max() <= 2 * HOUR
        at = int(is_far.argmax())
        stamp = to_times(values.time[[at]])[0].tz_convert(record.clock)
        member = f"{block.place}: " if block.place else ""
        cause = (
            f"{member}row {values.row[at]}: it has load for "
            f"{stamp:%Y-%m-%d %H:%M %Z}, which lies in the future."
        )
        if not runs_on or is_far.any():
            raise InputError(
                f"{path}: {cause} Correct the date, or take out rows that are a forecast."
            )
        notes.append(f"{cause} Such rows are refused. If they are no forecast, check `timezone`.")
    return replace(record, blocks=blocks, notes=[*notes[:1], *record.notes])
