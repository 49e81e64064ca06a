"""What reading a file gives."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ridgecast.config.section import format_duration
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.seams import Ends, outer_ends, with_seams
from ridgecast.phrases import counted

TIME_DTYPE = "datetime64[us, UTC]"
KEYS = ["series", "time", "issued"]
COLUMNS = ["series", "time", "value", "issued", "published", "provisional", "unit_stated"]


@dataclass(frozen=True)
class Reading:
    """A file's values as written, in standard units, with what was recognised and assumed.

    Attributes
    ----------
    table
        In file order, duplicates and placeholders included: `series` (empty for a lone one),
        `time` (UTC; load by interval start, irradiance by its end, others as stamped), `value`
        (NaN if missing), `issued` and `published` (UTC or NaT), `provisional`, and `unit_stated`,
        which is false where the unit was assumed.
    step
        The usual time between values.
    layout
        The name of the layout that was recognised.
    timezone
        The zone that the file, its layout or the caller names; offsets alone name none.
    notes
        Sentences for the user.
    offsets
        How far the file's clock is ahead of UTC, by UTC time.
    lone_column
        The name that a lone series would have beside others, if the file could hold several.
    proved
        The options that the file has shown to be right, as a shorter one of its source may not.
    register_ends
        By series, if the values come from a register.
    may_be_cumulative
        Whether the values are too few to tell a register or its step, as a longer file may.
    """

    table: pd.DataFrame
    step: pd.Timedelta
    layout: str
    timezone: str | None
    notes: list[str]
    offsets: pd.Series = field(default_factory=pd.Series)
    lone_column: str = ""
    proved: dict[str, Any] = field(default_factory=dict)
    register_ends: Ends = field(default_factory=dict)
    may_be_cumulative: bool = False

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


def join_readings(readings: list[Reading]) -> Reading:
    """One reading of all their rows, with the step, layout and zone of the largest."""
    table = pd.concat([reading.table for reading in readings], ignore_index=True)
    ends = [reading.register_ends for reading in readings]
    return replace(
        max(readings, key=lambda reading: len(reading.table)),
        table=with_seams(table, ends, ends),
        register_ends=outer_ends(ends),
        may_be_cumulative=all(reading.may_be_cumulative for reading in readings),
        notes=list(dict.fromkeys(note for reading in readings for note in reading.notes)),
        offsets=pd.concat([reading.offsets for reading in readings]),
        proved={key: value for reading in readings for key, value in reading.proved.items()},
    )
