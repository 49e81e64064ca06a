"""What a backtest gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config.settings import ForecastSettings, Settings
from ridgecast.errors import InputError, RidgecastError
from ridgecast.evaluation.peak_days import chance_rows, peak_scores
from ridgecast.evaluation.scores import score, scores_by_lead
from ridgecast.features.time.calendar import Calendar
from ridgecast.models.forecasts.daily_summary import daily_table, stacked_daily, with_models
from ridgecast.models.forecasts.day_forecast import PredictedDay, long_table, weather_table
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
    totals : list of str
        The series that are totals. Their rows come first.
    failures : dict of RidgecastError
        Of many series, why one has no rows, or a total is withheld.
    """

    table: pd.DataFrame
    context: pd.DataFrame
    folds: pd.DataFrame
    coefficients: pd.DataFrame
    notes: list[str]
    _days: Sequence[PredictedDay] = field(default=(), repr=False)
    _settings: ForecastSettings = field(default_factory=ForecastSettings, repr=False)
    totals: list[str] = field(default_factory=list)
    failures: dict[str, RidgecastError] = field(default_factory=dict)
    _own_settings: dict[str, ForecastSettings] = field(default_factory=dict, repr=False)

    @cached_property
    def scores(self) -> dict[str, float]:
        """Over all series but the totals, which would count each load twice."""
        return score(rows_of(self, None))

    def by_lead(self, series: str | None = None) -> pd.DataFrame:
        """The same, or those of one series, by the hours from the origin to an interval's end."""
        return scores_by_lead(rows_of(self, series))

    def daily(self) -> pd.DataFrame:
        """The distribution of each day's peak and energy, with the actual ones."""
        tables = [  # Each series may have a capacity of its own.
            daily_table(list(days), self._own_settings.get(name, self._settings))
            for name, days in groupby(self._days, attrgetter("series"))
        ] or [daily_table([], self._settings)]
        daily = in_unit(stacked_daily(tables), given_unit(self._settings))
        return with_models(daily, self.table) if self.totals else daily

    def peak_scores(self, threshold: float | None = None) -> pd.DataFrame:
        """How well the peak days were foretold, by `series`, `rule` and `days_ahead`.

        Of the `days` scored, `called` had a chance above the `threshold`, by default the rule's
        own, and those `caught` so many of the `peak_days`. The `sum_of_chances` should be near the
        number of those. `brier` is the chances' mean squared error, and `brier_skill` the share by
        which it is below that of a constant chance. Only `periods` whose peak days are known
        count; `periods_left_out` and `days_without_chance` say how much does not.
        """
        if threshold is not None and not 0 <= threshold < 1:
            raise InputError(f"the threshold {threshold!r} is no chance. Write 10% as 0.1.")
        return peak_scores(chance_rows(self._days), threshold)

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
            [total for result in results for total in result.totals],
            {name: error for result in results for name, error in result.failures.items()},
            {name: own for result in results for name, own in result._own_settings.items()},
        )


def rows_of(result: Backtest, series: str | None) -> pd.DataFrame:
    """One series' rows, or those of all but the totals."""
    table = result.table
    if series is None:
        return table[~table["series"].isin(result.totals)] if result.totals else table
    if not (own := table["series"] == series).any():
        raise InputError(f"the backtest has no series {series!r}. Name one of its table's.")
    return table[own]


def from_days(
    days: Sequence[PredictedDay],
    settings: Settings,
    fit_days: Ints,
    coefficients: pd.DataFrame,
    notes: list[str],
) -> Backtest:
    """That of one series' forecasts, each of which belongs to the refit of one of `fit_days`."""
    table, lengths = long_table(days, settings.forecast.quantiles), [len(d.starts) for d in days]
    if unscored := table["actual"].isna().sum():
        count = counted(unscored, "interval")
        notes = [*notes, f"Not scored: {count} whose load is missing or faulty."]
    folds = [
        {"series": days[0].series, "origin": rows["origin"].iloc[0], **score(rows)}
        for _, rows in table.groupby(np.repeat(fit_days, lengths))
    ]
    targets = np.array([day.target_day for day in days])
    kinds = Calendar(np.arange(targets.min(), targets.max() + 1), settings).kinds
    context = weather_table(days)
    context.insert(1, "day_kind", np.repeat(kinds[targets - targets.min()], lengths))
    unit = given_unit(settings.forecast)
    tables = in_unit(table, unit), context, in_unit(pd.DataFrame(folds), unit), coefficients
    own = {days[0].series: settings.forecast}
    return Backtest(*tables, notes, days, settings.forecast, _own_settings=own)
