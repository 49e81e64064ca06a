"""The forecaster: fit at one origin, then forecast from that origin or any later one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Self

import pandas as pd

from ridgecast.config.settings import NO_PORTFOLIO, Settings, settings_within
from ridgecast.errors import HistoryError, RidgecastError, as_path
from ridgecast.features.history import History, as_history
from ridgecast.features.what_if import WhatIf
from ridgecast.models.engine import origin_plan
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import Forecast, mark_as_stand_in, require_no_fallback
from ridgecast.models.outlook.peak_chances import add_chances
from ridgecast.models.training import inspection, model_file
from ridgecast.models.training.fitting import train
from ridgecast.models.training.serving import forecast_from, replay_days
from ridgecast.models.training.state import State
from ridgecast.models.training.training_data import (
    continued,
    find_rewrite,
    longest,
    newer_load_forecasts,
    newer_variables,
    refusal,
)
from ridgecast.models.training.validation import validate
from ridgecast.origins import Moment, resolve_origin
from ridgecast.phrases import spelled_out
from ridgecast.units import given_unit, in_unit, with_unit
from ridgecast.weather_variables import VARIABLES


class Forecaster:
    """Forecasts load with calibrated uncertainty, as `settings` describe.

    Examples
    --------
    >>> from ridgecast import Forecaster, History, Settings
    >>> from ridgecast.ingest.synthetic import generate
    >>> data = generate("2024-01-01", "2024-06-30")
    >>> history = History(data["load"], data["temperature"])
    >>> forecaster = Forecaster(Settings(timezone="Asia/Tokyo", holidays="JP"))
    >>> len(forecaster.fit(history, "2024-06-01").forecast(history, "2024-06-03").table)
    24
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings_within(settings).model_copy(update=NO_PORTFOLIO)
        self._state: State | None = None

    def fit(
        self, history: History, as_of: Moment = "latest", *, reuse: "Forecaster | None" = None
    ) -> Self:
        """Fit to what was known at `as_of`, and calibrate by rolling origin over the past.

        `reuse` is an earlier fit of the same series. Whatever of its work still holds is taken
        over, which saves time and changes no forecast.
        """
        history = as_history(history)
        origin = resolve_origin(as_of, self.settings, history.load)
        settings = self.settings.for_series(history.name)
        self._state = train(history, settings, origin, state_of(reuse) if reuse else None)
        return self

    def forecast(
        self,
        history: History,
        as_of: Moment = "latest",
        strict: bool = False,
        *,
        what_if: str | Sequence[str] | WhatIf | None = None,
    ) -> Forecast:
        """Forecast from the origin `as_of`. `history` needs only the data since the fit.

        With late load, missing weather, or a history that is not the one of the fit, a model for
        that case is fitted and labelled as a fallback. With `strict`, that is an error.

        `what_if` shifts or scales weather or inputs after the origin, as in "temperature=+3" or
        ["irradiance=x0.5", "price=+20%"]. The `model` column then says so.

        The chances of `peaks` gain from all years of weather, of which the model keeps only few.
        """
        changes = None if what_if is None else WhatIf.of(what_if)
        history, trained = as_history(history), self._fitted
        rewrite = find_rewrite(history, trained.history, trained.origin)
        if rewrite and rewrite.is_whole:
            if strict:
                raise refusal(rewrite, history.name)
            return self._forecast_other_data(
                history, as_of, refusal(rewrite, history.name), changes
            )
        whole = continued(history, trained.history, trained.origin)
        origin = resolve_origin(as_of, self.settings, whole.load)
        forecast = forecast_from(trained, whole, origin, changes)
        if strict:
            require_no_fallback(forecast)
        if rewrite:
            forecast.notes.append(f"Rewritten: {rewrite}. If that is a correction, train again.")
        if newer := [VARIABLES[name].label for name in newer_variables(history, trained.history)]:
            forecast.notes.append(
                f"The model was trained without {spelled_out(newer)}. The next training adds that."
            )
        for name in newer_load_forecasts(history, trained.history):
            forecast.notes.append(
                f"The model was trained without the forecast {name!r}. The next training adds it."
            )
        add_chances(forecast, partial(longest, history, trained.history), trained.settings)
        forecast.notes.extend(self.settings.on_unnamed_history(trained.history.name))
        return forecast

    def replay(self, history: History, start: str | date, end: str | date) -> pd.DataFrame:
        """The backtest table of this fitted model for some target days, without refitting."""
        targets = origin_plan.target_days(start, end)
        history, trained = as_history(history), self._fitted
        rewrite = find_rewrite(history, trained.history, trained.origin)
        if rewrite and rewrite.is_whole:
            raise refusal(rewrite, history.name)
        history = continued(history, trained.history, trained.origin)
        return self._in_unit(replay_days(trained, history, targets))

    @property
    def trained_until(self) -> pd.Timestamp:
        """The origin of the fit. No later load went into it."""
        return self._fitted.origin

    @property
    def history(self) -> History:
        """The data of the fit, which the model keeps."""
        return self._fitted.history

    @property
    def validation(self) -> pd.DataFrame:
        """The backtest table of the fit's own rolling-origin run, over about half a year.

        Its first quantiles rest on few errors, unless they were reused. On days with no stored
        weather forecast, its `weather` is the observed one. Of several issue times, it has the
        first.
        """
        validated = validate(self._fitted)
        self._state = replace(self._fitted, validated=validated)
        return self._in_unit(validated.rows.copy())

    def coefficients(self) -> pd.DataFrame:
        """The coefficients of mean and log variance, by day ahead and time of day, in MW."""
        return inspection.coefficients(self._fitted.of_own_days(self._fitted.fits), self.settings)

    def temperature_response(self) -> pd.DataFrame:
        """By hour, the load that a day's temperature adds to the load at the mildest one."""
        state = self._fitted
        gridded = state.lay_out()
        return self._in_unit(inspection.temperature_response(state.fits, gridded, self._fitted.day))

    def save(self, path: str | Path) -> None:
        """Write the model, with its training history, as one file without pickle."""
        model_file.save(as_path(path), self._fitted)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        state = model_file.load(as_path(path))
        settings = state.settings
        # The file spells out every default, so its MW need not have been asked for.
        forecaster = cls(with_unit(settings, None) if settings.forecast.unit == "MW" else settings)
        forecaster._state = state
        return forecaster

    @property
    def _fitted(self) -> State:
        if self._state is None:
            raise RidgecastError("this forecaster is not fitted. Call `fit` first.")
        # The unit may have changed, or the folder of a pretrained model.
        return replace(self._state, settings=self.settings.for_series(self._state.history.name))

    def _in_unit(self, table: pd.DataFrame) -> pd.DataFrame:
        return in_unit(table, given_unit(self.settings.forecast))

    def _forecast_other_data(
        self, history: History, as_of: Moment, cause: HistoryError, what_if: WhatIf | None
    ) -> Forecast:
        """Forecast a history that is not the one of the fit, with a model fitted on the spot."""
        try:
            stand_in = Forecaster(self.settings).fit(history, as_of)
            forecast = stand_in.forecast(history, as_of, what_if=what_if)
        except HistoryError as error:
            raise cause from error
        if Fallback.NEW_SERIES in forecast.fallbacks:
            raise cause  # A few days that contradict the model are more likely a fault.
        mark_as_stand_in(forecast, Fallback.NO_MODEL, str(cause))
        return forecast


def state_of(forecaster: Forecaster) -> State:
    return forecaster._fitted
