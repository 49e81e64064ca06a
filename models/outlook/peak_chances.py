"""Giving forecasts their chances of being peak days, live and in a backtest alike."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import nan
from typing import TypeAlias

import numpy as np

from ridgecast.config.settings import Settings
from ridgecast.errors import NoLoadYetError, RidgecastError
from ridgecast.features.history import History
from ridgecast.models.forecasts.day_forecast import PeakChance, PredictedDay
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.outlook.peak_days import peak_day_chances
from ridgecast.models.outlook.total_history import HistoryOf, total_history
from ridgecast.models.totals.borrowed_day import BorrowedDay
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast
from ridgecast.models.totals.total_day import TotalDay

# Gives the longest history at hand. It is called only if needed, as it may have to read the store.
HistorySource: TypeAlias = Callable[[], History]


def among(histories: Mapping[str, History]) -> HistoryOf:
    def history_of(name: str) -> History:
        if name not in histories:
            raise NoLoadYetError(f"{name} has no load.")
        return histories[name]

    return history_of


def with_chances(
    days: Sequence[PredictedDay], history: HistorySource, settings: Settings
) -> tuple[Sequence[PredictedDay], list[str]]:
    """One series' days with their chances by the rules of its own `settings`, and notes on them.

    No failure here may cost the forecast, so a chance that cannot be had is NaN, with a note.
    """
    rules = settings.peaks
    # A borrowed day comes with its lender's chances, which must go even if it has no rules.
    if not (rules or any(day.peak_chances for day in days)):
        return days, []
    chances = [
        {name: nan if rule.period_of(day.target_day) else 0.0 for name, rule in rules.items()}
        for day in days
    ]
    wanted = [i for i, each in enumerate(chances) if np.isnan([*each.values()]).any()]
    # A borrowed forecast has no past peaks to be ranked against, and so no part in the chances.
    metered = {
        i: day.metered() if isinstance(day, TotalDay) else day
        for i, day in enumerate(days)
        if not all(map(_is_borrowed, day.summands))
    }
    notes = list(dict.fromkeys(note for i in wanted for note in _caveats(days[i])))
    if metered.keys() & wanted:
        try:
            found, more = peak_day_chances([*metered.values()], history(), settings, rules)
            for i, each in zip(metered, found, strict=True):
                chances[i] |= each
        except Exception as error:
            cause = error if isinstance(error, RidgecastError) else repr(error)
            more = [f"The chances of peak days could not be worked out: {cause}"]
        notes += more
    return [
        replace(day, peak_chances={name: PeakChance(rules[name], each[name]) for name in rules})
        for day, each in zip(days, chances, strict=True)
    ], notes


def _is_borrowed(day: PredictedDay) -> bool:
    return isinstance(day, BorrowedDay)


def _caveats(day: PredictedDay) -> Iterator[str]:
    if all(map(_is_borrowed, day.summands)):
        yield "A borrowed forecast has no chance of a peak day, for want of own load."
    elif any(map(_is_borrowed, day.summands)):
        yield "The chances of peak days leave out the parts that borrow their forecast."
    if Fallback.MISSING_PARTS in day.fallbacks:
        yield "The chances of peak days are too low while the total lacks parts."


def add_chances(forecast: Forecast, history: HistorySource, settings: Settings) -> list[str]:
    """Give a forecast its chances and their notes, in place. Returns those notes."""
    forecast._days, notes = with_chances(forecast._days, history, settings)
    forecast.notes += [note for note in notes if note not in forecast.notes]
    return notes


def add_chances_of_totals(
    whole: PortfolioForecast, history_of: HistoryOf, settings: Settings
) -> None:
    """Likewise for each total that is issued."""
    for total, names in whole.totals.items():
        if settings.peaks and (forecast := whole.series.get(total)):
            history = partial(total_history, forecast._days, names, history_of, settings)
            notes = add_chances(forecast, history, settings.for_series(total))
            whole.notes += [f"{total}: {note}" for note in notes]
