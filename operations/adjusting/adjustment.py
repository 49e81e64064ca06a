"""One adjustment, and the series and times that it reaches."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.units import load_text

Kind: TypeAlias = Literal["scale", "add", "to"]
# Each total's parts. These are series, as a total within a total is listed by its own parts.
Totals: TypeAlias = Mapping[str, Sequence[str]]
# No live forecast can be made from load that is older than this: see `forecast.max_load_age`.
_REPLAYED = pd.Timedelta(days=28)


@dataclass(frozen=True)
class Withdrawal:
    """Why an adjustment was taken back. The attributes mean what an `Adjustment`'s do."""

    why: str
    author: str
    made: pd.Timestamp
    known_until: pd.Timestamp | None


@dataclass(frozen=True)
class Adjustment:
    """A change to the forecasts of a series or total, from `start` until `end`.

    Attributes
    ----------
    id : 1 for the first that was made, and so on. They apply in that order.
    kind, value : "scale" by a factor, "add" so many MW, or set "to" so many MW.
    made : when it was made, by the wall clock.
    known_until : the end of the series' stored load at that moment. None if there was no load, and
        in a draft.
    """

    id: int
    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    kind: Kind
    value: float
    why: str
    author: str
    made: pd.Timestamp
    known_until: pd.Timestamp | None = None
    withdrawn: Withdrawal | None = None

    @property
    def change(self) -> str:
        """What it does, such as "scaled by 0.7 (-30%)"."""
        if self.kind == "scale":
            return f"scaled by {self.value:g} ({100 * (self.value - 1):+z,.6g}%)"
        if self.kind == "to":
            return f"set to {load_text(self.value)}"
        return f"{'lowered' if self.value < 0 else 'raised'} by {load_text(abs(self.value))}"

    def describe(self) -> str:
        """The series, the change and the span, without a full stop."""
        is_one_day = self.start.date() == self.end.date()
        end = formats.clock(self.end) if is_one_day else formats.moment(self.end)
        return f"{self.series} {self.change} from {formats.moment(self.start)} until {end}"


def hindsight_until(entry: Adjustment | Withdrawal) -> pd.Timestamp:
    """The end of the load that an entry's author may have known.

    Load is often stored only at the next run, but people see it, or hear of a trip, as it happens.
    That does not hold where the past is replayed with `--as-of`.
    """
    known = entry.known_until or entry.made
    return known if entry.made - known > _REPLAYED else max(entry.made, known)


def touched(
    adjustments: Iterable[Adjustment], totals: Totals, first: pd.Timestamp, last: pd.Timestamp
) -> set[str]:
    """The series and totals that any adjustment, withdrawn or not, may reach between two times.

    `first` and `last` are the starts of intervals, which last for up to an hour.
    """
    stop = last + pd.Timedelta(hours=1)
    named = {each.series for each in adjustments if each.start < stop and each.end > first}
    series = {part for name in named for part in totals.get(name, [name])}
    return series | {total for total, parts in totals.items() if not series.isdisjoint(parts)}


def bearing_on(name: str, adjustments: Iterable[Adjustment], totals: Totals) -> set[str]:
    """The series and totals whose rows a table needs for those of `name` to be adjusted rightly.

    A total needs its parts. A part's share of an amount that is given for a total depends on all
    the other parts.
    """
    needed = {name, *totals.get(name, ())}
    for each in sorted(adjustments, key=lambda each: -each.id):
        if each.kind != "scale" and not needed.isdisjoint(totals.get(each.series, ())):
            needed |= {each.series, *totals[each.series]}
    return needed
