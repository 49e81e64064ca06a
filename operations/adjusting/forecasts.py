"""A run's forecasts with the adjustments, in the form that its pages and files take."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast
from ridgecast.operations.adjusting.adjustment import Adjustment
from ridgecast.operations.adjusting.checks import doubts
from ridgecast.operations.adjusting.moves import ratio
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.operations.adjusting.wording import adjustment_notes, chance_notes
from ridgecast.units import in_unit


class AdjustedPortfolio(PortfolioForecast):
    """The `model`'s forecasts as they go out. Without adjustments, all is as in the `model`.

    `daily` is the model's daily table. `notes` stay the model's, `adjustment_notes` name each
    adjustment that reaches the forecasts, and `doubts` say what a person should check.
    """

    def __init__(
        self,
        model: PortfolioForecast,
        daily: pd.DataFrame,
        adjustments: Sequence[Adjustment],
        config: Config,
    ) -> None:
        vars(self).update(vars(model))
        self._model, self._model_daily, self._daily = model, daily, daily
        self._doubts = doubts(model.table, model.totals, adjustments, config)
        self.doubts = [each.text for each in self._doubts]
        self.adjustment_notes: list[str] = []
        self._result = result = Adjusted.of(model.table, model.totals, adjustments, config)
        if result is None:
            return
        self.table, self._daily = result.table, result.daily(daily)
        self.adjustment_notes = [*adjustment_notes(result), *chance_notes(daily, self._daily)]
        self.series = model.series | {
            name: _AdjustedForecast(
                model.series[name], self.table.iloc[result.rows.of(name)], self._daily
            )
            for name in result.rows.series_at(np.flatnonzero(result.has_changed))
        }

    def notes_on(self, series: str) -> list[str]:
        """The `doubts` and `adjustment_notes` that concern one series."""
        notes = [each.text for each in self._doubts if series in each.series]
        if self._result:
            own = self._daily["series"] == series
            notes += adjustment_notes(self._result, series)
            notes += chance_notes(self._model_daily[own], self._daily[own])
        return notes

    def daily(self) -> pd.DataFrame:
        return self._daily

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        paths = self._model.paths(n, seed)
        return self._result.paths(paths) if self._result else paths


class _AdjustedForecast(Forecast):
    """One series' forecast, from its adjusted `table` and the `daily` table of all series.

    Its `explanation` gains the part `adjustment`, and its `uncertainty` the factor `adjustments`,
    so that they still make its mean and its standard deviation.
    """

    def __init__(self, model: Forecast, table: pd.DataFrame, daily: pd.DataFrame) -> None:
        vars(self).update(vars(model))
        self.table, self._daily = table.reset_index(drop=True), daily
        old, new = (each["variance"].to_numpy() for each in (model.table, table))
        self._has_changed = (old != new) | (table["adjustment"].to_numpy() != 0)
        if model.explanation is not None:
            self.explanation = model.explanation.assign(adjustment=table["adjustment"].to_numpy())
        if model.uncertainty is not None and (old != new).any():
            self.uncertainty = model.uncertainty.assign(adjustments=np.sqrt(ratio(new, old)))

    def daily(self) -> pd.DataFrame:
        own = self._daily[self._daily["series"] == self._days[0].series]
        return in_unit(own.reset_index(drop=True), self._unit)

    def peak_times(self) -> pd.DataFrame:
        """The probabilities are NaN on an adjusted day."""
        times = super().peak_times()
        days = times["time"].dt.date
        is_adjusted = days.isin(set(days[self._has_changed]))
        return times.assign(probability=times["probability"].mask(is_adjusted))

    def paths(self, n: int = 1000, seed: int = 0) -> NoReturn:
        raise TypeError("Adjusted paths are drawn for all the series together.")
