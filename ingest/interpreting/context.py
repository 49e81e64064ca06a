"""What interpreting one series consults, and where it records what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.merging import winning_rows
from ridgecast.ingest.record import Heading, Rows, field_of, to_times


@dataclass(frozen=True)
class Context:
    """The headings to which a series' rows refer, and what is known besides.

    Attributes
    ----------
    is_load
        False for weather and other inputs, which the reader has already converted.
    zone
        The local clock, on which a daily total starts anew.
    cumulative
        The user's word on whether the values are a register.
    was_register, beside_registers
        Whether this series was found to be a register before, and whether others of its source
        were. Either decides only where the values themselves leave it open.
    retired
        By channel, the second from which a sum no longer needs it.
    faults, notes
        What was found. Faults have times and are reported with the checks; notes only inform.
    """

    headings: Sequence[Heading]
    is_load: bool = True
    zone: tzinfo = UTC
    cumulative: bool | None = None
    was_register: bool = False
    beside_registers: bool = False
    retired: Mapping[str, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def field_of(self, name: str, rows: Rows) -> np.ndarray:
        return field_of(self.headings, name, rows)

    def on_local_clock(self, seconds: Ints) -> Ints:
        return to_times(seconds).tz_convert(self.zone).tz_localize(None).as_unit("s").asi8

    def local_phase(self, second: int, step: int) -> int:
        """How long after UTC's intervals of this step those of the local clock begin."""
        return int(second - self.on_local_clock(np.array([second]))[0]) % step

    def report(self, fault: str, seconds: Ints, affected: Flags, detail: str = "") -> None:
        if affected.any():
            self.faults.extend(stretches(fault, to_times(seconds), affected, detail))

    def settled(self, rows: Rows, *, are_instants: bool = False, reports: bool = True) -> Rows:
        """One channel's values in time order, with one for each time by the revision rule.

        Two readings of one instant are no contradiction, as a change of meter gives two.
        """
        rows = rows.valued
        if (np.diff(rows.time) > 0).all():
            return rows
        table = pd.DataFrame(rows.to_columns(), copy=False)
        winners, faults = winning_rows(table, {"contradiction"} if are_instants else set())
        self.faults.extend(faults if reports else ())
        return rows[winners]
