"""A forecaster for each of many series, and their totals."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import pandas as pd

from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import (
    HistoryError,
    InputError,
    NoLoadYetError,
    RidgecastError,
    ShortHistoryError,
    StaleLoadError,
)
from ridgecast.features.history import History
from ridgecast.features.long_table import Histories, as_histories, furthest_load
from ridgecast.features.what_if import WhatIf
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import Forecast, mark_as_stand_in, require_no_fallback
from ridgecast.models.outlook.peak_chances import add_chances, add_chances_of_totals, among
from ridgecast.models.totals.adding import active, on_unknown_names, totals_among, until_last_day
from ridgecast.models.totals.borrowing import borrow_for_new_sites, lenders
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, total_days
from ridgecast.models.totals.twins import trace_of, twin_notes
from ridgecast.models.training.training_data import longest
from ridgecast.origins import Moment, resolve_origin
from ridgecast.phrases import by_series, spelled_out
from ridgecast.units import given_unit, with_unit


class Portfolio:
    """Forecasts many series, and the `totals` of its settings.

    Parameters
    ----------
    settings : Settings
    forecasters : dict of Forecaster, optional
        Those of an earlier fit by series, in place of a call to `fit`. One that was fitted with
        settings that contradict the portfolio's is refused.
    """

    def __init__(
        self, settings: Settings, forecasters: Mapping[str, Forecaster] | None = None
    ) -> None:
        self.settings = settings_within(settings)
        self.forecasters = {name: self._adopted(name, f) for name, f in (forecasters or {}).items()}
        self._series = set(self.forecasters)

    def fit(self, histories: Histories, as_of: Moment = "latest") -> Self:
        """Fit a forecaster to each series that has a day of load, and recent load, at `as_of`."""
        histories = as_histories(histories)
        totals_among(self.settings, histories)
        origin, forecasters, unfit = self._origin(histories, as_of), {}, None
        for name in active(self.settings, histories, origin):
            try:
                forecasters[name] = self._fit(histories[name], origin)
            except (ShortHistoryError, StaleLoadError) as error:
                unfit = unfit or error  # Each forecast says what becomes of this series.
        if unfit and not forecasters:
            raise unfit
        self.forecasters, self._series = forecasters, set(histories)
        return self

    def forecast(
        self,
        histories: Histories,
        as_of: Moment = "latest",
        strict: bool = False,
        *,
        what_if: str | Sequence[str] | None = None,
    ) -> PortfolioForecast:
        """Forecast from the origin `as_of`. A series that has joined since the fit is included.

        One that fails stops no other, and is in the result's `failures`. With `strict`, any
        failure or fallback is an error. `what_if` is as for a `Forecaster`.
        """
        changes = None if what_if is None else WhatIf.of(what_if).for_each_of_many()
        if not self.forecasters:
            raise RidgecastError("this portfolio is not fitted. Call `fit` first.")
        histories, settings = as_histories(histories), self.settings
        origin, names = self._origin(histories, as_of), sorted({*self._series, *histories})
        totals = totals_among(settings, names)
        lender_of = lenders(settings, names)
        whole: dict[str, Forecast] = {}
        failures: dict[str, RidgecastError] = {}
        for name in active(settings, sorted({*names, *lender_of}), origin):
            try:
                if name in lender_of and name not in histories and name not in self.forecasters:
                    raise NoLoadYetError(f"{name} has no load.")
                whole[name] = self._forecast(name, histories.get(name), origin, strict, changes)
            except RidgecastError as error:
                failures[name] = error
        borrowed, failures = borrow_for_new_sites(
            settings, lender_of, whole, failures, lambda name: histories[name].load, strict
        )
        history_of = partial(self._longest, histories)
        for name, each in borrowed.items():
            add_chances(each, partial(history_of, name), settings.for_series(name))
        forecasts = {
            name: until_last_day(each, settings)
            for name, each in sorted((whole | borrowed).items())
            if name not in failures
        }
        if not forecasts:
            raise next(iter(failures.values()))
        if changes:
            changes.require_reach(day.what_if for f in forecasts.values() for day in f._days)
        result = PortfolioForecast(forecasts, failures, totals, settings, strict)
        if strict and result.failures:
            raise [*result.failures.values()][-1]  # The parts' own causes come last.
        add_chances_of_totals(result, history_of, settings)
        traces = {n: trace_of(histories[n].load, origin.value, origin.value) for n in whole}
        result.notes[:0] = [
            *(f"{name} failed: {error}" for name, error in result.failures.items()),
            *on_unknown_names(settings, names),
            *by_series({name: self._on_own_settings(name) for name in forecasts}, len(forecasts)),
            *twin_notes(traces, total_days(result)),
        ]
        return result

    def _fit(self, history: History, origin: pd.Timestamp) -> Forecaster:
        return Forecaster(self.settings.for_series(history.name)).fit(history, origin)

    def _longest(self, histories: Mapping[str, History], name: str) -> History:
        given = among(histories)(name)
        return longest(given, self.forecasters[name].history) if name in self.forecasters else given

    def _adopted(self, name: str, forecaster: Forecaster) -> Forecaster:
        """A copy of the forecaster that answers in the portfolio's unit.

        Where the portfolio leaves its calendar or its model at the default, or has no `peaks`, a
        forecaster may have its own.
        """
        own, ours = copy(forecaster), self.settings.for_series(name)
        own.settings = with_unit(
            own.settings.for_series(own.history.name), given_unit(ours.forecast)
        )
        if self.settings.peaks:
            rules = {"peaks": ours.peaks, "outlook": ours.outlook}
            own.settings = own.settings.model_copy(update=rules)
        asked = _differences(ours, Settings(timezone=ours.timezone))
        if unmet := [
            key
            for key in _differences(own.settings, ours)
            if key in asked or key.startswith(("timezone", "forecast"))
        ]:
            sections = list(dict.fromkeys(key.partition(".")[0] for key in unmet))
            raise InputError(
                f"{name} was fitted with other {spelled_out(sections)} settings "
                f"({', '.join(unmet)}). Fit it with the portfolio's."
            )
        return own

    def _on_own_settings(self, name: str) -> list[str]:
        own = self.forecasters.get(name)
        keys = _differences(own.settings, self.settings.for_series(name)) if own else []
        return [f"The model keeps the {spelled_out(keys)} that it was fitted with."] if keys else []

    def _origin(self, histories: Mapping[str, History], as_of: Moment) -> pd.Timestamp:
        return resolve_origin(as_of, self.settings, furthest_load(histories))

    def _forecast(
        self,
        name: str,
        history: History | None,
        origin: pd.Timestamp,
        strict: bool,
        what_if: WhatIf | None,
    ) -> Forecast:
        if history is None:
            raise HistoryError(
                f"{name} was in the fit, and has no rows now. Add them, or if it has left, give "
                "its last_day under `membership`."
            )
        if name in self.forecasters:
            return self.forecasters[name].forecast(history, origin, strict, what_if=what_if)
        forecast = self._fit(history, origin).forecast(history, origin, what_if=what_if)
        mark_as_stand_in(forecast, Fallback.NO_MODEL, "Fit the portfolio again.")
        if strict:
            require_no_fallback(forecast)
        return forecast


def _differences(one: Settings, other: Settings) -> list[str]:
    """The keys, as a config spells them, in which two settings would give different forecasts."""

    def by_key(settings: Settings) -> dict[str, Any]:
        values = {"timezone": settings.timezone, "holidays": settings.holidays}
        for name in ("calendar", "forecast", "model"):
            values |= {f"{name}.{key}": value for key, value in getattr(settings, name)}
        return values

    ours, theirs = by_key(one), by_key(other)
    return [key for key in ours if ours[key] != theirs[key] and key != "forecast.unit"]
