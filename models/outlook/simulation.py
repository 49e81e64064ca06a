"""One series from one origin: all that its outlook's paths are drawn from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError
from ridgecast.features.conditions import require_fresh
from ridgecast.features.history import History
from ridgecast.local_time import HOUR, day_number
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.outlook.draws import MOST_MONTHS, Draws
from ridgecast.models.outlook.notes import assumptions, shortfalls
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.present import LOOK_BACK_DAYS, Lately, Present
from ridgecast.models.outlook.seasons import first_day_of, month_of
from ridgecast.models.outlook.simulator import Simulator
from ridgecast.models.outlook.trials import Fits

# So many earlier fits test the model. They reach three years back.
_TRIALS = 9
# The load of so many years is kept, to be shown beside the outlook.
_YEARS_SHOWN = 5


@dataclass(frozen=True)
class Simulation:
    """A series' intervals, from some years before the origin to the end of the last month.

    Attributes
    ----------
    months : those of the outlook, counted from January 1970.
    hours : the length of an interval.
    starts, days, slots : (intervals,) the instant at which each begins, its day and its slot.
    actual : (intervals,) the load that the origin knew, and else NaN.
    is_logged : (intervals,) false where the meter is not expected to log, as out of opening hours.
    """

    name: str
    origin: pd.Timestamp
    months: range
    hours: float
    starts: Ints
    days: Ints
    slots: Ints
    actual: Floats
    is_logged: Flags
    simulator: Simulator
    present: Present
    fallbacks: list[Fallback]
    notes: list[str]

    @property
    def weather_years(self) -> float:
        return self.simulator.weather.count if self.simulator.weather else 0.0

    def intervals(self, month: int) -> slice:
        return slice(*np.searchsorted(self.days, [first_day_of(month), first_day_of(month + 1)]))

    def paths(self, month: int, draws: Draws) -> np.ndarray:
        """(intervals, paths) a month's load: as it came where that is known, and else drawn."""
        own = self.intervals(month)
        days = np.arange(first_day_of(month), first_day_of(month + 1))
        with one_thread():
            by_cell = self.simulator.paths(days, self.present, draws)
        paths = by_cell.transpose(1, 2, 0)[self.days[own] - days[0], self.slots[own]]
        paths[~self.is_logged[own]] = 0
        actual = self.actual[own]
        paths[~np.isnan(actual)] = actual[~np.isnan(actual), None]
        return paths


def require_months(months: int) -> None:
    if isinstance(months, bool) or not isinstance(months, int | np.integer):
        raise InputError(f"months must be a whole number, not {months!r}.")
    if not 1 <= months <= MOST_MONTHS:
        raise InputError(f"an outlook covers 1 to {MOST_MONTHS} months, not {months}.")


def simulation_of(
    history: History, settings: Settings, origin: pd.Timestamp, months: int
) -> Simulation:
    """Fit and test the model of one series, on what was known at the origin."""
    require_months(months)
    settings = settings.for_series(history.name)
    day = day_number(origin.date())
    ahead = range(int(month_of(day)), int(month_of(day)) + months)
    days = np.arange(first_day_of(ahead.start), first_day_of(ahead.stop))
    past = Past(known_at(history, settings, origin), settings, range(day, day + 1), days[-1])
    gridded, grid = past.gridded, past.grid
    require_fresh(gridded, day, 60 * origin.hour + origin.minute)
    with one_thread():
        simulator = Simulator(Fits(past), day, days, _TRIALS)
        lately = Lately.of(past, simulator.fit, day - LOOK_BACK_DAYS, day)

    first_whole_month = int(month_of(grid.first_day - 1)) + 1
    first_shown = first_day_of(max(first_whole_month, 12 * (ahead.start // 12 - _YEARS_SHOWN)))
    day_of = grid.days[grid.day_of]
    kept = (day_of >= first_shown) & (day_of <= days[-1])
    has_ended = grid.starts + grid.step <= origin.value - gridded.delay
    present = simulator.present(day, lately)
    fallbacks = shortfalls(past, simulator.fit, present)
    return Simulation(
        name=history.name,
        origin=origin,
        months=ahead,
        hours=grid.step / HOUR,
        starts=grid.starts[kept],
        days=day_of[kept],
        slots=grid.cell_of[kept] % grid.slots,
        actual=np.where(has_ended, gridded.arrived, np.nan)[kept],
        is_logged=past.logged_cells(day).ravel()[grid.cell_of[kept]],
        simulator=simulator,
        present=present,
        fallbacks=list(fallbacks),
        notes=[*fallbacks.values(), *assumptions(past, simulator, days)],
    )


def known_at(history: History, settings: Settings, origin: pd.Timestamp) -> History:
    """The history without all that came after an origin."""
    known = history.between(pd.Timestamp("1900", tz="UTC"), origin, pd.Timedelta(0))
    # An interval counts once it has ended, and has had the time to arrive.
    starts = known.load.index
    ends = starts + (starts[1:] - starts[:-1]).min() if len(starts) > 1 else starts
    return replace(known, load=known.load[ends <= origin - settings.forecast.load_delay])
