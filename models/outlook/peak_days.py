"""The chance that a day is among the highest of its month or season.

Each path gives every day of the period a peak. A day's chance comes from the share of the paths
that rank it high enough.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import nan

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.config.peaks import PeakSettings
from ridgecast.config.settings import Settings
from ridgecast.errors import ShortHistoryError
from ridgecast.features.history import History
from ridgecast.local_time import day_number, zoned_times
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.outlook.daily_peaks import DailyPeaks
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.seasons import first_day_of, month_of
from ridgecast.models.outlook.trials import Fits

Rules = Mapping[str, PeakSettings]
# Real seasons bring more new highs than earlier years suggest. Without this factor on the odds, the
# chances on five grids added up to a fifth more than their peak days.
_ODDS_FACTOR = 0.8
_TOO_SHORT = (
    "There is no chance of a peak day until there is a year of load at the start of a month, with "
    "every season in it. Add earlier load."
)


def peak_day_chances(
    days: Sequence[PredictedDay], history: History, settings: Settings, rules: Rules
) -> tuple[list[dict[str, float]], list[str]]:
    """Each day's chance by each rule, and notes. The days are one series', from any origins.

    A chance is 0 outside the rule's months, and NaN with under a year of load. `history` may reach
    past the origins.
    """
    by_origin: dict[int, list[PredictedDay]] = defaultdict(list)
    for day in sorted(days, key=lambda day: day.target_day):
        by_origin[day.origin].append(day)
    # The model is fitted at the start of each month, so that a backtest equals the live forecast.
    by_fit: dict[int, list[list[PredictedDay]]] = defaultdict(list)
    for origin, forecasts in by_origin.items():
        if _span(forecasts, rules):
            by_fit[_fit_day(origin, settings)].append(forecasts)

    found: dict[tuple[int, int, str], float] = {}
    notes = []
    if by_fit:
        origin_days = range(min(by_fit), max(day.day for day in days) + 1)
        stop_day = max(_span(days, rules).stop, origin_days.stop)
        # A total's bounds are not those of the settings. Each forecast brings its own.
        unbounded = settings.forecast.model_copy(update={"floor": None, "ceiling": None})
        settings = settings.model_copy(update={"forecast": unbounded})
        fits = Fits(Past(history, settings, origin_days, stop_day))
    for fit_day, origins in by_fit.items():
        span = _span([day for forecasts in origins for day in forecasts], rules)
        try:
            with one_thread():
                peaks = DailyPeaks(fits, fit_day, span.start, span.stop)
                for forecasts in origins:
                    found |= _chances(peaks, forecasts, rules)
            notes += peaks.notes
        except ShortHistoryError:
            notes.append(_TOO_SHORT)

    def chance(day: PredictedDay, name: str) -> float:
        is_in_period = rules[name].period_of(day.target_day)
        return found.get((day.origin, day.target_day, name), nan) if is_in_period else 0.0

    return [{name: chance(day, name) for name in rules} for day in days], list(dict.fromkeys(notes))


def _span(days: Sequence[PredictedDay], rules: Rules) -> range:
    """All the days of the periods in which some forecasts lie. There may be none."""
    periods = [
        own for day in days for rule in rules.values() if (own := rule.period_of(day.target_day))
    ]
    starts, stops = zip(*periods, strict=True) if periods else ([0], [0])
    return range(min(starts), max(stops))


def _fit_day(origin: int, settings: Settings) -> int:
    cutoff = zoned_times(np.array([origin]), settings.timezone)[0] - settings.forecast.load_delay
    return first_day_of(month_of(day_number(cutoff.date())))


def _chances(
    daily_peaks: DailyPeaks, forecasts: Sequence[PredictedDay], rules: Rules
) -> dict[tuple[int, int, str], float]:
    """Those of one origin's forecasts, by origin, day and rule."""
    span = _span(forecasts, rules)
    peaks, chances = daily_peaks.of(np.array(span), forecasts), {}
    for day in forecasts:
        for name, rule in rules.items():
            if period := rule.period_of(day.target_day):
                start, stop = period
                above = _days_above(
                    peaks[start - span.start : stop - span.start], day.target_day - start
                )
                chances[day.origin, day.target_day, name] = _discounted((above < rule.count).mean())
    return chances


def _discounted(share: float) -> float:
    """The chance for a share of the paths. What is certain or impossible stays so."""
    return float(_ODDS_FACTOR * share / (1 - share + _ODDS_FACTOR * share))


def _days_above(peaks: Floats, row: int) -> Floats:
    """(paths,) how many `peaks` (days, paths) rank above a row's. A tie goes to the earlier."""
    return (peaks[:row] >= peaks[row]).sum(axis=0) + (peaks[row + 1 :] > peaks[row]).sum(axis=0)
