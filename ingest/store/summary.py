"""What an ingest did, in words."""

from dataclasses import dataclass, field

import pandas as pd

from ridgecast.errors import RidgecastError
from ridgecast.phrases import counted

_MOST_NOTES = 8


@dataclass
class FeedChange:
    """What an ingest did with one feed.

    `earliest_new` and `earliest` are the first times, in seconds since 1970, of the rows that it
    stored and of all the feed's values. `asked` tells what a query asked of its database,
    and is empty if that failed.
    """

    section: str
    asked: list[str] | None = None
    read: list[str] = field(default_factory=list)
    unchanged: int = 0
    gone: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    forgotten: list[str] = field(default_factory=list)
    rows: int = 0
    earliest_new: int | None = None
    earliest: int | None = None
    revised: int = 0
    in_forgotten_spans: int = 0
    remarks: list[str] = field(default_factory=list)
    outlived: int = 0
    read_otherwise: int = 0
    registers: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class IngestSummary:
    """The changes to the store, and a warning for each provider whose downloads failed.

    A query that failed has a warning too, and a `failure` to raise once the work is done.
    """

    changes: list[FeedChange]
    warnings: list[str] = field(default_factory=list)
    failure: RidgecastError | None = None

    def new_since(self, least_history: pd.Timedelta) -> pd.Timestamp | None:
        """When the new rows begin, if more than that history of load was stored before them."""
        new = [each.earliest_new for each in self.changes if each.earliest_new is not None]
        loads = [each.earliest for each in self.changes if each.section == "load" and each.earliest]
        if new and loads and min(new) - min(loads) > least_history.total_seconds():
            return pd.Timestamp(min(new), unit="s", tz="UTC")
        return None

    def lines(self) -> list[str]:
        lines = [f"Warning: {warning}" for warning in self.warnings]
        return lines + [line for change in self.changes for line in _describe(change)]


def _describe(change: FeedChange) -> list[str]:
    if change.asked == [] and not change.read:
        done = "the query failed"
    elif change.asked is not None:
        done = f"the query's rows hold {counted(change.rows, 'value')}"
        done = done if change.read else "no new or changed rows from the query"
    elif change.read:
        done = f"read {counted(len(change.read), 'file')} ({counted(change.rows, 'row')})"
        done += f", {change.unchanged:,} unchanged" if change.unchanged else ""
    else:
        done = f"{counted(change.unchanged, 'file')}, none new or changed"
    details = [f"{_some(names)}: {note}" for note, names in change.notes.items()]
    if change.asked is not None:
        details = [*change.asked, *change.notes]
    source = "a file" if change.asked is None else "a query's result"
    if (more := len(details) - _MOST_NOTES) > 0:
        details[_MOST_NOTES:] = [f"{counted(more, 'more note')}; `ridgecast read FILE` shows all."]
    if change.revised:
        details.append(f"Revised by {source} that changed: {counted(change.revised, 'value')}.")
    if change.outlived:
        kept = counted(change.outlived, "value")
        details.append(f"Kept, as {source} that changed no longer gives them: {kept}.")
    if change.registers:
        named = f" of {_some(change.registers)}" if any(change.registers) else ""
        details.append(f"The values{named} are a cumulative register, so its rises are the load.")
    details += [
        f"{repr(old) if old else 'The lone series'} goes on as {new!r}, with its stored rows."
        for old, new in change.renamed.items()
    ]
    if change.in_forgotten_spans:
        hidden = counted(change.in_forgotten_spans, "new value")
        details.append(f"In a forgotten span, and not used until that is undone: {hidden}.")
    details += dict.fromkeys(change.remarks)
    if change.unused:
        details.append(f"Stored, but not among this config's files: {_some(change.unused)}.")
    if change.read_otherwise and change.asked is not None:
        details.append(
            "Stored from another query, from files or with other options, and not used: values for "
            f"{counted(change.read_otherwise, 'time')} that this query does not give."
        )
    elif change.read_otherwise:
        details.append(
            "Stored with other read options, and not used: values for "
            f"{counted(change.read_otherwise, 'time')} that the files no longer give. "
            "To use them, restore the files or the options."
        )
    if change.gone:
        details.append(f"Gone, with the stored rows kept: {_some(change.gone)}.")
        details.append("To take such rows out of use, see `ridgecast forget`.")
    if change.forgotten:
        details.append(f"Forgotten, and not read until that is undone: {_some(change.forgotten)}.")
    return [f"{change.section}: {done}.", *(f"  {detail}" for detail in details)]


def _some(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1:,} more"
