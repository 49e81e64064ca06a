"""Load whose intervals differ in length or in phase, merged at any one of its cadences."""

from collections.abc import Set
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import distinct
from ridgecast.config.section import format_duration
from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.merging import Merged, merge, rows_at, unsorted
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.quality.steps import ends, phases, restep, seconds
from ridgecast.ingest.record import to_times
from ridgecast.origins import DailyOrigins

# No phase has this many seconds, so that a step and its phase can be packed into one number.
_MORE_THAN_A_PHASE = 2**32


class Cadence(NamedTuple):
    """Intervals of `step` seconds that start `phase` seconds after those of the local clock."""

    step: int
    phase: int = 0

    def __str__(self) -> str:
        step, phase = (format_duration(timedelta(seconds=each)) for each in self)
        return f"{step} shifted by {phase}" if self.phase else step


class Cadences:
    """A series' rows, merged within each cadence. `own` holds them, the earliest first."""

    def __init__(self, rows: pd.DataFrame, judges: DailyOrigins, off: Set[str]) -> None:
        self._timezone, self._off = judges.timezone, off
        self.faults = unsorted(rows)
        rows = rows_at(rows, np.flatnonzero(~np.isnan(rows["value"].to_numpy())))
        phase, stray = phases(rows, judges)
        rows, phase = rows.assign(known=to_times(ends(rows))), phase * ~stray
        if stray.any() and "off_step" not in off:
            by_time = pd.Series(stray, rows["time"]).groupby(level=0).any()
            self.faults += stretches("off_step", by_time.index, by_time.to_numpy())
            rows, phase = rows[~stray], phase[~stray]
        # One number for each cadence, which sorts by step and then by phase.
        codes = rows["step_seconds"].to_numpy(np.int64) * _MORE_THAN_A_PHASE + phase
        positions = {code: np.flatnonzero(codes == code) for code in distinct(codes).tolist()}
        starts = seconds(rows)
        self.own: dict[Cadence, pd.DataFrame] = {}
        for code, own in sorted(positions.items(), key=lambda item: starts[item[1]].min()):
            cadence = Cadence(*divmod(code, _MORE_THAN_A_PHASE))
            self.own[cadence], disputes = merge(rows_at(rows, own), off)
            self.faults += disputes

    def of_series(self, wanted_step: timedelta) -> Cadence:
        """The first cadence, unless it cannot be forecast and later load is on the clock."""
        first, *later = self.own
        possible = max(int(wanted_step.total_seconds()), min(self.own).step)
        fits = possible % first.step == 0 and not first.phase
        return first if fits or all(each.phase for each in later) else Cadence(possible)

    def merged_at(self, cadence: Cadence) -> Merged:
        """All rows at one cadence. Among several, each row's `source` is a position in `own`."""
        step = pd.Timedelta(seconds=cadence.step)
        if self.own.keys() == {cadence}:
            return Merged(self.own[cadence], step, [])
        parts = []
        for source, (own, rows) in enumerate(self.own.items()):
            part = rows if own == cadence else self.restep(rows, cadence)
            parts.append(part.assign(source=source, judged=own == cadence))
        rows, disputes = merge(pd.concat(parts, ignore_index=True), self._off | {"contradiction"})
        disputes = [fault for fault in disputes if fault.fault != "duplicate"]
        return Merged(rows, step, disputes)

    def restep(self, rows: pd.DataFrame, cadence: Cadence) -> pd.DataFrame:
        unusable = is_placeholder(rows["value"].to_numpy()) & ("placeholder" not in self._off)
        return restep(rows[rows["value"].notna() & ~unusable], *cadence, self._timezone)

    def step_changes(self, cadence: Cadence) -> list[Fault]:
        """A fault for the rows of each other cadence."""
        return [
            Fault("step_change", times.min(), times.max(), len(times), f"{own} to {cadence}")
            for own, rows in self.own.items()
            if own != cadence and len(times := rows["time"])
        ]
