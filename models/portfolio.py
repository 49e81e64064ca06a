"""A forecaster for each of many series, and their totals."""

from collections.abc import Mapping
from copy import copy
from typing import Self

import pandas as pd

from ridgecast.config.portfolio import parts_of_totals, without_load
from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import (
    HistoryError,
    InputError,
    RidgecastError,
    ShortHistoryError,
    StaleLoadError,
)
from ridgecast.features.history import History
from ridgecast.features.long_table import Histories, as_histories
from ridgecast.models.engine.newcomers import newcomer_forecast
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import Forecast, mark_as_stand_in, require_no_fallback
from ridgecast.models.totals.adding import active
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, total_days
from ridgecast.models.totals.twins import trace_of, twin_notes
from ridgecast.origins import Moment, resolve_origin
from ridgecast.units import given_unit, with_unit


class Portfolio:
    """Forecasts many series, and the `totals` of its settings.

    Parameters
    ----------
    settings : Settings
    forecasters : dict of Forecaster, optional
        Those of an earlier fit by series, in place of a call to `fit`.
    """

    def __init__(
        self, settings: Settings, forecasters: Mapping[str, Forecaster] | None = None
    ) -> None:
        self.settings = settings_within(settings)
        self.forecasters = {name: self._adopted(name, f) for name, f in (forecasters or {}).items()}
        self._series = set(self.forecasters)

    def fit(self, histories: Histories, as_of: Moment = "latest") -> Self:
        """Fit a forecaster to each series that has enough load, and recent load, at `as_of`."""
        histories = as_histories(histories)
        parts_of_totals(self.settings.totals, self.settings.membership, list(histories))
        origin, forecasters, unfit = self._origin(histories, as_of), {}, None
        for name in active(self.settings, histories, origin):
            try:
                forecasters[name] = Forecaster(self.settings).fit(histories[name], origin)
            except (ShortHistoryError, StaleLoadError) as error:
                unfit = unfit or error  # Each forecast says what becomes of this series.
        if unfit and not forecasters:
            raise unfit
        self.forecasters, self._series = forecasters, set(histories)
        return self

    def forecast(
        self, histories: Histories, as_of: Moment = "latest", strict: bool = False
    ) -> PortfolioForecast:
        """Forecast from the origin `as_of`. A series that has joined since the fit is included.

        One that fails stops no other, and is in the result's `failures`. With `strict`, any
        failure or fallback is an error.
        """
        if not self.forecasters:
            raise RidgecastError("this portfolio is not fitted. Call `fit` first.")
        histories, settings = as_histories(histories), self.settings
        origin, names = self._origin(histories, as_of), sorted({*self._series, *histories})
        totals = parts_of_totals(settings.totals, settings.membership, names)
        forecasts, failures = {}, {}
        for name in active(settings, names, origin):
            try:
                forecasts[name] = self._forecast(name, histories.get(name), origin, strict)
            except RidgecastError as error:
                failures[name] = error
        if not forecasts:
            raise next(iter(failures.values()))
        result = PortfolioForecast(forecasts, failures, totals, settings, strict)
        if strict and result.failures:
            raise [*result.failures.values()][-1]  # The parts' own causes come last.
        traces = {n: trace_of(histories[n].load, origin.value, origin.value) for n in forecasts}
        result.notes[:0] = [
            *(f"{name} failed: {error}" for name, error in result.failures.items()),
            *without_load(settings.membership, names),
            *twin_notes(traces, total_days(result)),
        ]
        return result

    def _adopted(self, name: str, forecaster: Forecaster) -> Forecaster:
        """A copy of the forecaster that answers in the portfolio's unit."""
        own, ours = copy(forecaster), self.settings
        own.settings = with_unit(own.settings, given_unit(ours.forecast))
        if (own.settings.timezone, own.settings.forecast) != (ours.timezone, ours.forecast):
            raise InputError(
                f"{name} was fitted with another timezone or other forecast settings. Fit it with "
                "the portfolio's."
            )
        return own

    def _origin(self, histories: Mapping[str, History], as_of: Moment) -> pd.Timestamp:
        """`latest` goes by the series that reaches furthest."""
        loads = [each.load.dropna() for each in histories.values()]
        furthest = max(loads, key=lambda load: load.index[-1].value if len(load) > 1 else -(2**63))
        return resolve_origin(as_of, self.settings, furthest)

    def _forecast(
        self, name: str, history: History | None, origin: pd.Timestamp, strict: bool
    ) -> Forecast:
        if history is None:
            raise HistoryError(
                f"{name} was in the fit, and has no rows now. Add them, or if it has left, give "
                "its last_day under `membership`."
            )
        if name in self.forecasters:
            return self.forecasters[name].forecast(history, origin, strict)
        try:
            forecast = Forecaster(self.settings).fit(history, origin).forecast(history, origin)
            mark_as_stand_in(forecast, Fallback.NO_MODEL, "Fit the portfolio again.")
        except ShortHistoryError:
            forecast = newcomer_forecast(history, self.settings, origin)
        if strict:
            require_no_fallback(forecast)
        return forecast
