"""What reading a file gives: its record, and the values that follow from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.config.section import format_duration
from ridgecast.ingest.faults import Fault, fault_notes
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.series import interpret, shows_a_register
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.record import Block, Rows, field_of
from ridgecast.ingest.regularity import HOUR, commonest
from ridgecast.phrases import counted

TIME_DTYPE = "datetime64[us, UTC]"
KEYS = ["series", "time", "issued"]
COLUMNS = ["series", "time", "value", "issued", "published", "provisional", "unit_stated"]
IS_A_REGISTER = "The values are a cumulative register, so its rises are the load."
ABOUT_STAMPS = "Stamps "  # begins the notes on an interval's edge, which a register has no use for


@dataclass(frozen=True)
class Record:
    """What a file says, with what was recognised and assumed.

    Attributes
    ----------
    blocks
        The numbers of each column or channel of each series, as they are written.
    layout
        The name of the layout that was recognised.
    timezone
        The zone that the file, its layout or the caller names; offsets alone name none.
    notes
        Sentences for the user.
    offsets
        How far the file's clock is ahead of UTC, by UTC time.
    proved
        The options that the file has shown to be right, as a shorter one of its source may not.
    absent
        The terms of a sum in `column` or `where` that the file lacks.
    """

    blocks: list[Block]
    options: Options
    layout: str
    timezone: str | None
    notes: list[str]
    offsets: pd.Series
    proved: dict[str, Any]
    absent: frozenset[str]

    @property
    def size(self) -> int:
        return sum(len(block.rows) for block in self.blocks)

    @property
    def clock(self) -> tzinfo:
        if self.timezone:
            return get_zone(self.timezone)
        return timezone(self.offsets.iloc[-1]) if len(self.offsets) else UTC


@dataclass(frozen=True)
class Reading:
    """A record's values in standard units. The attributes not named here are as the record's.

    Attributes
    ----------
    table
        By series and then in file order, duplicates and placeholders included: `series` (empty
        for a lone one), `time` (UTC; load by interval start, irradiance by its end, others as
        stamped), `value` (NaN if missing), `issued` and `published` (UTC or NaT), `provisional`,
        and `unit_stated`, which is false where the unit was assumed.
    step
        The usual time between values.
    """

    record: Record
    table: pd.DataFrame
    step: pd.Timedelta
    layout: str
    timezone: str | None
    notes: list[str]
    offsets: pd.Series
    proved: dict[str, Any]

    def valid_times(self) -> pd.Series:
        """The time of each value that is not missing."""
        return self.table.loc[self._values().notna(), "time"]

    def summary(self) -> str:
        """The layout, the number of values, their step and their span, in one sentence."""
        times = self.valid_times().dt.tz_convert(get_zone(self.timezone or "UTC"))
        if times.empty:
            return f"{self.layout}, with no values yet."
        series = self.table["series"].nunique()
        missing = len(self.table) - len(times)
        return (
            f"{self.layout}, {counted(len(times), 'value')}"
            + (f" in {series:,} series" if series > 1 else "")
            + (f" ({missing:,} missing)" if missing else "")
            + f", {format_duration(self.step)} apart,"
            + f" from {times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} {times.dt.tz}."
        )

    def settled(self) -> pd.DataFrame:
        """The table sorted, in local time, with one row for each series, time and issue.

        Placeholders are missing, and of repeated rows the last that has a value stands.
        """
        values = self._values()
        table = self.table.assign(value=values, known=values.notna())
        table = table.sort_values([*KEYS, "known"]).drop_duplicates(KEYS, keep="last")
        table["time"] = table["time"].dt.tz_convert(get_zone(self.timezone or "UTC"))
        return table[[*KEYS, "value"]].reset_index(drop=True)

    def _values(self) -> pd.Series:
        return self.table["value"].mask(are_placeholders(self.table["value"], self.table["series"]))


def join_records(records: Sequence[Record]) -> Record:
    """One record of all their rows, with the layout and zone of the largest.

    Each counts as a file of its own, so that a later one wins a tie.
    """
    blocks, first_file = [], 0
    for record in records:
        for block in record.blocks:
            files = block.rows.file + first_file if first_file else block.rows.file
            blocks.append(block._replace(rows=block.rows.assign(file=files)))
        first_file = max(int(block.rows.file.max(initial=0)) for block in blocks[-1:]) + 1
    return replace(
        max(records, key=lambda record: record.size),
        blocks=blocks,
        notes=list(dict.fromkeys(note for record in records for note in record.notes)),
        offsets=pd.concat([record.offsets for record in records]),
        proved={key: value for record in records for key, value in record.proved.items()},
        absent=frozenset.intersection(*(record.absent for record in records)),
    )


def join_readings(readings: list[Reading]) -> Reading:
    """The reading that their records give together."""
    if len(readings) == 1:
        return readings[0]
    records = [replace(reading.record, timezone=reading.timezone) for reading in readings]
    return reading_of(join_records(records))


def reading_of(record: Record) -> Reading:
    """Interpret each series of a record."""
    options = record.options
    named = {block.heading.series for block in record.blocks if not block.heading.is_lone}
    by_series: dict[str, list[Block]] = {}
    for block in record.blocks:
        name = block.heading.series
        by_series.setdefault(name if name in named else "", []).append(block)
    faults: list[Fault] = []
    notes: list[str] = []

    def recorded(blocks: list[Block], beside_registers: bool = False) -> tuple[Rows, Context]:
        headings = list(dict.fromkeys(block.heading for block in blocks))
        rows = Rows.join(
            [each.rows.assign(heading=headings.index(each.heading)) for each in blocks]
        )
        return rows, Context(
            headings,
            is_load=options.kind == "load",
            zone=record.clock,
            cumulative=options.cumulative,
            beside_registers=beside_registers,
            faults=faults,
            notes=notes,
        )

    any_register = len(by_series) > 1 and any(
        shows_a_register(*recorded(blocks)) for blocks in by_series.values()
    )
    parts, unit_stated, has_register = [], [], False
    for blocks in by_series.values():
        rows, context = recorded(blocks, any_register)
        values, is_register = interpret(rows, context)
        parts.append(values)
        unit_stated.append(field_of(context.headings, "unit_stated", values))
        has_register |= is_register

    rows = Rows.join(parts)
    names = pd.array(list(by_series), dtype=str).repeat([len(part) for part in parts])
    table = rows.to_frame().assign(series=names, unit_stated=np.concatenate(unit_stated))
    step = pd.Timedelta(seconds=commonest(rows.step_seconds) if len(rows) else HOUR)
    proved, own_notes = record.proved, record.notes
    if has_register:
        proved = proved | ({} if options.cumulative else {"cumulative": True})
        own_notes = [note for note in own_notes if not note.startswith(ABOUT_STAMPS)]
        own_notes.append(IS_A_REGISTER)
    notes = list(dict.fromkeys([*own_notes, *notes, *fault_notes(faults)]))
    described = record.layout, record.timezone, notes, record.offsets, proved
    return Reading(record, table[COLUMNS], step, *described)
