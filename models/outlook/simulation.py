"""One series from one origin: all that its outlook's paths are drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError
from ridgecast.features.conditions import require_fresh
from ridgecast.features.history import History
from ridgecast.features.time.periods import ORDINARY
from ridgecast.local_time import HOUR, day_date, day_number
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.forecasts.fallbacks import Fallback, model_label
from ridgecast.models.outlook.draws import MOST_MONTHS, Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.seasons import YEAR, first_day_of, month_of
from ridgecast.models.outlook.simulator import LOOK_BACK_DAYS, Fits, Lately, Present, Simulator
from ridgecast.phrases import counted, spelled_out
from ridgecast.units import load_text
from ridgecast.weather_variables import VARIABLES

# So many earlier fits test the model. They reach three years back.
_TESTS = 9
# With fewer years of weather than this, the widening of the intervals is worth a note.
_AMPLE_YEARS = 10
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
    def label(self) -> str:
        return model_label("outlook", self.fallbacks)

    @property
    def weather_years(self) -> float:
        return self.simulator.weather.count if self.simulator.weather else 0.0

    def intervals(self, month: int) -> slice:
        return slice(*np.searchsorted(self.days, [first_day_of(month), first_day_of(month + 1)]))

    def paths(self, month: int, draws: Draws) -> np.ndarray:
        """(intervals, paths) the load of a month: as it came where that is known, and else drawn."""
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
        simulator = Simulator(Fits(past), day, days, _TESTS)
        lately = Lately.of(past, simulator.fit, day - LOOK_BACK_DAYS, day)

    first_shown = max(
        first_day_of(month_of(grid.first_day - 1) + 1),
        first_day_of(ahead.start // 12 * 12 - 12 * _YEARS_SHOWN),
    )
    day_of = grid.days[grid.day_of]
    kept = (day_of >= first_shown) & (day_of <= days[-1])
    has_ended = grid.starts + grid.step <= origin.value - gridded.delay
    fallbacks, notes = _shortfalls(past, simulator)
    return Simulation(
        name=history.name,
        origin=origin,
        months=ahead,
        hours=grid.step / HOUR,
        starts=grid.starts[kept],
        days=day_of[kept],
        slots=grid.cell_of[kept] % grid.slots,
        actual=np.where(has_ended, gridded.arrived, np.nan)[kept],
        is_logged=logged_cells(past, day).ravel()[grid.cell_of[kept]],
        simulator=simulator,
        present=simulator.present(day, lately),
        fallbacks=fallbacks,
        notes=[*notes, *_assumptions(past, simulator, days)],
    )


def known_at(history: History, settings: Settings, origin: pd.Timestamp) -> History:
    """The history without all that came after an origin."""
    known = history.between(pd.Timestamp("1900", tz="UTC"), origin, pd.Timedelta(0))
    return replace(known, load=known.load[known.load.index < origin - settings.forecast.load_delay])


def logged_cells(past: Past, day: int) -> Flags:
    """(days, slots) where load is expected. From `day` on, that is as in the week before it."""
    logged, row = past.gridded.hours.known.copy(), day - past.grid.first_day
    logged[row:] = logged[row - 7 + np.arange(len(logged) - row) % 7]
    return logged


def _shortfalls(past: Past, simulator: Simulator) -> tuple[list[Fallback], list[str]]:
    """The weather that there is, but that could not be used."""
    used = simulator.fit.variables
    unused = spelled_out(
        [VARIABLES[name].label for name in past.weather if name not in used] or [""]
    )
    if (past.weather and not used) or "temperature" in past.weather.keys() - used:
        return [Fallback.NO_WEATHER], [
            f"Fallback: the {unused} is not known for a year of the load, so the outlook goes "
            "without it. Add earlier readings."
        ]
    if unused:
        return [], [f"Not used, for too short a record: {unused}. Its effect counts as error."]
    if not used:
        return [], ["Without weather, the ranges show only how the last three years differed."]
    return [], []


def _assumptions(past: Past, simulator: Simulator, days: Ints) -> Iterator[str]:
    fit, settings = simulator.fit, past.settings
    if (growth := settings.outlook.growth) is None:
        yield "The load is taken to stay at its present level. `outlook.growth` can state a trend."
    elif growth:
        yield f"The load is taken to change by {growth:+g}% a year from the origin on."
    if simulator.weather and (years := simulator.weather.count) < _AMPLE_YEARS - 0.5:
        yield (
            f"There {'is' if round(years) == 1 else 'are'} only {counted(round(years), 'year')} of "
            "weather, so the intervals are widened, and rare extremes may be missing. Add earlier "
            "readings."
        )
    if (tested := simulator.errors.tested_months) < len(np.unique(month_of(days))):
        reach = f"beyond {counted(tested, 'month')} ahead" if tested else "from an earlier origin"
        yield (
            f"The load is too short to test the model {reach}, so how far its level may wander is "
            "partly assumed."
        )
    for step in fit.steps:
        if fit.day - step.day < YEAR:
            yield (
                f"The mean load {'rose' if step.size > 0 else 'fell'} by about "
                f"{load_text(float(f'{abs(step.size):.2g}'))} on {day_date(step.day)}, and that is taken to last. "
                "If it does not, list its days under calendar.ignore."
            )
    periods, first_day = past.gridded.calendar.period, past.grid.first_day
    unseen = set(periods[days - first_day]) - {*periods[fit.days - first_day], ORDINARY}
    for number, name in enumerate(settings.calendar.periods, 1):
        if number in unseen:
            yield f"The period {name!r} has no load to learn from, and counts as ordinary days."
    if past.gridded.inputs:
        yield "Other inputs are not used, as they are not known months ahead."
