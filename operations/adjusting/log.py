"""The file that keeps a config's adjustments.

It is a list of entries, each an adjustment or a withdrawal, and it only ever grows. It is replaced
whole, so a reader needs no lock, and a writer that is killed leaves it as it was.
"""

import json
from dataclasses import replace
from datetime import date
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, Field, FiniteFloat, TypeAdapter, ValidationError

from ridgecast.atomic import write_text
from ridgecast.caching import file_stamp
from ridgecast.config import Config
from ridgecast.config.section import describe
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import drafting
from ridgecast.operations.adjusting.adjustment import Adjustment, Kind, Withdrawal
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.measured_load import MeasuredLoad
from ridgecast.operations.sources import current_names
from ridgecast.operations.totals import totals_of
from ridgecast.operations.workspace import Workspace

FORMAT = 1


class _Entry(BaseModel, extra="forbid"):
    id: int
    why: str
    author: str
    made: AwareDatetime
    known_until: AwareDatetime | None


class _Made(_Entry):
    entry: Literal["adjustment"] = "adjustment"
    series: str
    start: AwareDatetime
    end: AwareDatetime
    kind: Kind
    value: FiniteFloat


class _Withdrawn(_Entry):
    entry: Literal["withdrawal"] = "withdrawal"


_ENTRIES = TypeAdapter(list[Annotated[_Made | _Withdrawn, Field(discriminator="entry")]])


class AdjustmentLog:
    """A config's adjustments. `made` and `known_until` can be given to enter one of the past."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.path = config.workspace_dir / "adjustments" / f"{safe_name(config.name)}.json"

    def stamp(self) -> str:
        """Text that changes with each entry."""
        return file_stamp(self.path)

    def all(self) -> list[Adjustment]:
        """Every adjustment in the order made, withdrawn or not, under its series' current name."""
        return self._adjustments(self._entries())

    def draft(
        self,
        series: str,
        start: str | date,
        end: str | date,
        *,
        scale: float | None = None,
        add: float | None = None,
        to: float | None = None,
        why: str,
        author: str | None = None,
        made: pd.Timestamp | None = None,
        known_until: pd.Timestamp | None = None,
    ) -> Adjustment:
        """A checked adjustment with the next id, not yet stored. Bad input is an InputError."""
        kind, value = drafting.checked_change(scale, add, to)
        first, stop = drafting.checked_span(self._config, start, end)
        why, author = drafting.checked_reason(why), drafting.checked_author(author)
        drafting.require_known(self._config, series)
        number, made = _next_id(self._entries()), made or self._now()
        return Adjustment(number, series, first, stop, kind, value, why, author, made, known_until)

    def add(
        self,
        draft: Adjustment,
        *,
        made: pd.Timestamp | None = None,
        known_until: pd.Timestamp | None = None,
    ) -> Adjustment:
        """Store a draft. It gets another id if someone else has taken its own meanwhile."""
        known_until = known_until or draft.known_until or self._end_of_load(draft.series)
        fields = {name: getattr(draft, name) for name in _Made.model_fields if name != "entry"}
        fields |= {"made": made or draft.made, "known_until": known_until}
        with self._lock():
            entries = self._entries()
            return self._append(entries, _Made(**fields | {"id": _next_id(entries)}))

    def withdraw(
        self,
        id: int,
        why: str,
        author: str | None = None,
        *,
        made: pd.Timestamp | None = None,
        known_until: pd.Timestamp | None = None,
    ) -> Adjustment:
        """Take an adjustment out of force. It stays in the log."""
        why, author = drafting.checked_reason(why), drafting.checked_author(author)
        series = _in_force(self.all(), id).series
        made, known_until = made or self._now(), known_until or self._end_of_load(series)
        entry = _Withdrawn(id=id, why=why, author=author, made=made, known_until=known_until)
        with self._lock():
            entries = self._entries()
            _in_force(self._adjustments(entries), id)  # someone else may have been quicker
            return self._append(entries, entry)

    def _lock(self) -> FileLock:
        Workspace(self._config)  # refuses one of a newer format
        self.path.parent.mkdir(exist_ok=True)
        return FileLock(self.path.with_suffix(".lock"))

    def _append(self, entries: list[_Made | _Withdrawn], entry: _Made | _Withdrawn) -> Adjustment:
        entries = [*entries, entry]
        result = self._adjustments(entries)[entry.id - 1]
        content = {"format": FORMAT, "entries": _ENTRIES.dump_python(entries, mode="json")}
        write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", self.path)
        return result

    def _entries(self) -> list[_Made | _Withdrawn]:
        try:
            content = json.loads(self.path.read_bytes())
            found = int(content["format"])
            entries = _ENTRIES.validate_python(content["entries"]) if found <= FORMAT else None
        except FileNotFoundError:
            return []
        except ValidationError as error:
            raise self._damaged(f"entries.{describe(error).splitlines()[0]}") from None
        except (ValueError, KeyError, TypeError) as error:
            raise self._damaged(f"{type(error).__name__}: {error}") from None
        if entries is None:
            raise InputError(
                f"{self.path}: the log of adjustments has format {found}, and this release reads "
                f"up to format {FORMAT}. Upgrade Ridgecast."
            )
        return entries

    def _adjustments(self, entries: list[_Made | _Withdrawn]) -> list[Adjustment]:
        current = current_names(self._config) if entries else {}
        found: list[Adjustment] = []
        for entry in entries:
            fields = {
                name: self._local(value) if isinstance(value, date) else value
                for name, value in entry
                if name != "entry"
            }
            if isinstance(entry, _Made) and entry.id == len(found) + 1:
                fields["series"] = current.get(entry.series, entry.series)
                found.append(Adjustment(**fields))
            elif isinstance(entry, _Withdrawn) and 1 <= entry.id <= len(found):
                at = fields.pop("id") - 1
                found[at] = replace(found[at], withdrawn=Withdrawal(**fields))
            else:
                raise self._damaged(f"an entry is missing before the {entry.entry} {entry.id}")
        return found

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: the log of adjustments is damaged ({cause}), so it is not known which "
            "are in force. Mend it or restore it from a backup. Or move it away, and make the "
            "adjustments again."
        )

    def _end_of_load(self, name: str) -> pd.Timestamp | None:
        """The end of a series' stored load. A total's is the latest of its parts'."""
        config = self._config
        parts = totals_of(config)[name] if name in config.totals else [name]
        load, step = MeasuredLoad(config), pd.Timedelta(config.forecast.step).value
        ends = []
        for measured in map(load.of, {*parts} & {*load.names()}):
            # The user may have seen a value that the checks have left out, too.
            is_seen = ~(np.isnan(measured.values) & np.isnan(measured.left_out))
            ends += (measured.starts[is_seen][-1:] + step).tolist()
        return self._local(pd.Timestamp(max(ends), tz="UTC")) if ends else None

    def _local(self, time: date) -> pd.Timestamp:
        return pd.Timestamp(time).as_unit("us").tz_convert(self._config.timezone)

    def _now(self) -> pd.Timestamp:
        return self._local(pd.Timestamp.now("UTC").floor("s"))


def _next_id(entries: list[_Made | _Withdrawn]) -> int:
    return 1 + sum(isinstance(entry, _Made) for entry in entries)


def _in_force(adjustments: list[Adjustment], id: int) -> Adjustment:
    if not 1 <= id <= len(adjustments):
        known = f"The last is {len(adjustments)}." if adjustments else "None has been made."
        raise InputError(f"There is no adjustment {id}. {known}")
    if withdrawal := adjustments[id - 1].withdrawn:
        raise InputError(f"Adjustment {id} has already been withdrawn, by {withdrawal.author}.")
    return adjustments[id - 1]
