"""A backtest's chances of peak days, each beside what came of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby
from operator import attrgetter

from ridgecast.config.settings import Settings
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.backtesting.result import Backtest
from ridgecast.evaluation.peak_days import ActualPeaks
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.outlook.peak_chances import HistorySource, with_chances
from ridgecast.models.outlook.total_history import HistoryOf, total_history
from ridgecast.phrases import by_series


def with_peak_days(
    result: Backtest,
    settings: Settings,
    history_of: HistoryOf,
    totals: Mapping[str, Sequence[str]] = {},
    only: Collection[str] | None = None,
) -> Backtest:
    """The backtest with the chances of all its series and totals, or `only` of those named."""
    if not settings.peaks:
        return result
    every: list[PredictedDay] = []
    notes: dict[str, list[str]] = {}
    for name, group in groupby(result._days, attrgetter("series")):
        days: Sequence[PredictedDay] = list(group)
        notes[name] = []
        if only is None or name in only:
            of_total = partial(total_history, days, totals.get(name, ()), history_of, settings)
            history = cache(of_total if name in totals else partial(history_of, name))
            own = settings.for_series(name)
            days, notes[name] = with_chances(days, history, own)
            days = _with_outcomes(days, history, own)
        every += days
    return replace(result, _days=every, notes=result.notes + by_series(notes, len(notes)))


def _with_outcomes(
    days: Sequence[PredictedDay], history: HistorySource, settings: Settings
) -> Sequence[PredictedDay]:
    """A period is judged on all its days, also on those before and after the backtest's."""
    periods = {
        (name, target): period
        for target in {day.target_day for day in days}
        for name, rule in settings.peaks.items()
        if (period := rule.period_of(target))
    }
    if not periods:
        return days
    try:
        peaks = ActualPeaks(history(), settings, max(stop for _, stop in periods.values()))
    except RidgecastError:  # There is no load to judge by, as the notes on the chances say.
        return days
    outcomes = {}
    for (name, target), period in periods.items():
        if (highest := peaks.highest(period, settings.peaks[name].count)) is not None:
            outcomes[name, target] = target in highest

    def judged(day: PredictedDay) -> PredictedDay:
        chances = {
            name: each._replace(is_peak=outcomes.get((name, day.target_day)))
            for name, each in day.peak_chances.items()
        }
        return replace(day, peak_chances=chances)

    return [judged(day) for day in days]
