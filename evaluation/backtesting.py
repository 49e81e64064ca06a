"""Rolling-origin backtests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config.settings import ForecastSettings, Settings, settings_within
from ridgecast.errors import HistoryError
from ridgecast.evaluation.scores import score
from ridgecast.features.conditions import require_history
from ridgecast.features.gridded_history import Conditions
from ridgecast.features.history import History, as_history
from ridgecast.local_time import day_date, day_number
from ridgecast.models import inspection, origin_plan
from ridgecast.models.day_forecast import DayForecast, long_table, weather_table
from ridgecast.models.learners.catalogue import lay_out
from ridgecast.models.learners.protocol import Fitted
from ridgecast.models.rolling import RollingForecasts, roll
from ridgecast.models.safeguards.notes import notes_on
from ridgecast.models.uncertainty.calibration import MEMORY_DAYS
from ridgecast.models.uncertainty.sample_paths import daily_table
from ridgecast.phrases import by_series, counted
from ridgecast.units import given_unit, in_unit


@dataclass(frozen=True)
class Backtest:
    """The result of `backtest`. Load is in `forecast.unit`, by default MW.

    Attributes
    ----------
    table : DataFrame
        The forecast table with the `actual` load, which is NaN where it is missing.
    context : DataFrame
        For the same rows, the `temperature` used, the `day_kind`, and any other weather used.
    folds : DataFrame
        For each refit, the `series`, its `origin` and the scores up to the next one.
    coefficients : DataFrame
        Those of the last fit, always in MW.
    notes : list of str
        Fallbacks and assumptions that a reader should see.
    """

    table: pd.DataFrame
    context: pd.DataFrame
    folds: pd.DataFrame
    coefficients: pd.DataFrame
    notes: list[str]
    _days: Sequence[DayForecast] = field(default=(), repr=False)
    _settings: ForecastSettings = field(default_factory=ForecastSettings, repr=False)

    @cached_property
    def scores(self) -> dict[str, float]:
        return score(self.table)

    def daily(self) -> pd.DataFrame:
        """The distribution of each day's peak and energy, with the actual ones."""
        return in_unit(daily_table(self._days, self._settings), given_unit(self._settings))

    @classmethod
    def concat(cls, results: Sequence[Self]) -> Self:
        """The backtests of several series as one, in the unit of the first."""
        if len(results) == 1:
            return results[0]
        named = [(result.table["series"].iloc[0], result) for result in results]
        coefficients = [result.coefficients.assign(series=name) for name, result in named]
        notes: dict[str, list[str]] = {}
        for name, result in named:
            notes.setdefault(name, []).extend(result.notes)
        unit = given_unit(results[0]._settings)
        return cls(
            pd.concat([in_unit(result.table, unit) for result in results], ignore_index=True),
            pd.concat([result.context for result in results], ignore_index=True),
            pd.concat([in_unit(result.folds, unit) for result in results], ignore_index=True),
            pd.concat(coefficients, ignore_index=True),
            by_series(notes, len(notes)),
            [day for result in results for day in result._days],
            results[0]._settings,
        )


def backtest(
    history: History,
    settings: Settings,
    start: str | date,
    end: str | date,
    progress: Callable[[int, int], None] | None = None,
) -> Backtest:
    """Forecast the target days from `start` to `end`, each from what was known at its origin.

    The model is fitted at the first origin and every `model.refit_days` after it. `progress` is
    called with the work done and the work in all.
    """
    history, settings = as_history(history), settings_within(settings)
    targets = origin_plan.target_days(start, end)
    _require_load_until(history, settings, int(targets[-1]))
    gridded = lay_out(history, settings, int(targets[-1]))
    anchor, cadence = int(targets[0]) - max(settings.forecast.days), settings.model.refit_days
    require_history(gridded, anchor)

    def fit_day_of(days: Ints) -> Ints:
        return days - (days - anchor) % cadence

    planned = origin_plan.plan(gridded, targets, fit_day_of)
    span = len(targets) + MEMORY_DAYS + max(settings.forecast.days)
    fits: dict[Conditions, Fitted] = {}

    def rolled_for(conditions: Conditions, days: Ints) -> RollingForecasts:
        def report(day: int) -> None:
            if progress:
                before = list(planned).index(conditions) * span
                progress(before + max(day - anchor + MEMORY_DAYS, 0), len(planned) * span)

        rolled, fitted = roll(gridded, conditions, anchor, days, report)
        same_lead = [other for other in planned if other.ahead == conditions.ahead]
        if conditions == max(same_lead, key=lambda other: len(planned[other])):
            fits[conditions] = fitted  # the model that made most of the forecasts
        return rolled

    days = origin_plan.issue(gridded, planned, rolled_for)
    if progress:
        progress(len(planned) * span, len(planned) * span)
    table, notes = long_table(days, settings.forecast.quantiles), notes_on(gridded, days)
    if left_out := len(targets) * len({day.conditions.ahead for day in days}) - len(days):
        notes.append(
            f"Left out: {counted(left_out, 'day')} whose origin had no load within "
            "forecast.max_load_age."
        )
    if unscored := table["actual"].isna().sum():
        notes.append(
            f"Not scored: {counted(unscored, 'interval')} whose load is missing or faulty."
        )

    lengths = [len(day.starts) for day in days]
    fit_days = np.repeat(fit_day_of(np.array([day.day for day in days])), lengths)
    folds = [
        {"series": history.name, "origin": rows["origin"].iloc[0], **score(rows)}
        for _, rows in table.groupby(fit_days)
    ]
    rows = [day.target_day - gridded.grid.first_day for day in days]
    context = weather_table(days)
    context.insert(1, "day_kind", np.repeat(gridded.calendar.kinds[rows], lengths))
    unit = given_unit(settings.forecast)
    return Backtest(
        in_unit(table, unit),
        context,
        in_unit(pd.DataFrame(folds), unit),
        inspection.coefficients(fits, settings),
        notes,
        days,
        settings.forecast,
    )


def _require_load_until(history: History, settings: Settings, end: int) -> None:
    last = history.load.last_valid_index()
    if last is not None and day_number(day := last.tz_convert(settings.timezone).date()) < end:
        raise HistoryError(
            f"{history.name}: the load ends on {day}, so a backtest to {day_date(end)} cannot be "
            "scored. Choose an earlier end, or add newer data."
        )
