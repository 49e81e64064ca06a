"""The forecaster: fit at one origin, then forecast from that origin or any later one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ridgecast.arrays import Ints
from ridgecast.config.settings import NO_PORTFOLIO, Settings, settings_within
from ridgecast.errors import HistoryError, RidgecastError, as_path
from ridgecast.features.conditions import (
    require_fresh,
    require_history,
    usual_conditions,
)
from ridgecast.features.design import build_design
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History, as_history
from ridgecast.local_time import day_number
from ridgecast.models import inspection, model_file, origin_plan
from ridgecast.models.day_forecast import long_table
from ridgecast.models.forecast import Forecast, mark_as_stand_in, require_no_fallback
from ridgecast.models.intraday.basis import Basis, bases_at, witness_minute
from ridgecast.models.intraday.revision import Revision
from ridgecast.models.learners.blend.short_ridges import SHORT_MEMORY_DAYS
from ridgecast.models.learners.catalogue import MODELS, lay_out
from ridgecast.models.learners.protocol import LOOK_BACK_DAYS, Fitted, Prediction
from ridgecast.models.rolling import Track, roll, training_design
from ridgecast.models.safeguards.fallbacks import Fallback
from ridgecast.models.safeguards.guard import guarded_day
from ridgecast.models.safeguards.notes import notes_on
from ridgecast.models.safeguards.training_data import (
    continued,
    find_rewrite,
    newer_variables,
    refusal,
    with_present_calendar,
)
from ridgecast.models.uncertainty.calibration import MEMORY_DAYS
from ridgecast.models.uncertainty.calibrator import Calibrator
from ridgecast.origins import DailyOrigins, Moment, resolve_origin
from ridgecast.phrases import spelled_out
from ridgecast.units import given_unit, in_unit, with_unit
from ridgecast.weather_variables import VARIABLES

T = TypeVar("T")

# Before the oldest training window, for its lags and for running means to forget their start.
_LEAD_IN_DAYS = 150
_KNOWN_AHEAD = pd.Timedelta(days=9)  # past the end of the furthest target day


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
        self._state: model_file.State | None = None

    def fit(self, history: History, as_of: Moment = "latest") -> Self:
        """Fit to what was known at `as_of`, and calibrate by rolling origin over the past."""
        history, settings = as_history(history), self.settings
        origin = resolve_origin(as_of, settings, history.load)
        day = day_number(origin.date())
        start = pd.Timestamp.min.tz_localize("UTC").ceil("D")
        if settings.model.window == "sliding":
            kept_days = settings.model.window_days + MEMORY_DAYS + _LEAD_IN_DAYS
            start = origin - pd.Timedelta(days=kept_days)
        gridded = lay_out(history, settings, day)
        minute = gridded.issue_minute
        require_fresh(gridded, day, minute)
        require_history(gridded, day)

        known = history.between(start, origin, _KNOWN_AHEAD)
        gridded, state = lay_out(known, settings, day), model_file.State(known, origin, {}, {})
        aheads = origin_plan.days_ahead(gridded, minute)
        needed = [usual_conditions(gridded, ahead, day) for ahead in aheads]
        if len(gridded.issue_minutes) > 1:
            witness = usual_conditions(gridded, 0, day)
            needed.append(replace(witness, issue_minute=witness_minute(gridded, minute)))
        for conditions in dict.fromkeys(needed):
            track = roll(gridded, conditions, day, np.array([day]))
            state.rolled[conditions] = track.rolled
            if track.last_fit.save():
                state.fits[conditions] = track.last_fit
        self._state = state
        return self

    def forecast(
        self, history: History, as_of: Moment = "latest", strict: bool = False
    ) -> Forecast:
        """Forecast from the origin `as_of`. `history` needs only the data since the fit.

        With late load, missing weather, or a history that is not the one of the fit, a model for
        that case is fitted and labelled as a fallback. With `strict`, that is an error.
        """
        history, trained = as_history(history), self._fitted
        rewrite = find_rewrite(history, trained.history, trained.origin)
        if rewrite and rewrite.is_whole:
            if strict:
                raise refusal(rewrite, history.name)
            return self._forecast_other_data(history, as_of, refusal(rewrite, history.name))
        forecast = self._forecast(continued(history, trained.history, trained.origin), as_of)
        if strict:
            require_no_fallback(forecast)
        if rewrite:
            forecast.notes.append(f"Rewritten: {rewrite}. If that is a correction, train again.")
        if newer := [VARIABLES[name].label for name in newer_variables(history, trained.history)]:
            forecast.notes.append(
                f"The model was trained without {spelled_out(newer)}. The next training adds that."
            )
        return forecast

    def replay(self, history: History, start: str | date, end: str | date) -> pd.DataFrame:
        """The backtest table of this fitted model for some target days, without refitting."""
        targets = origin_plan.target_days(start, end)
        history, trained = as_history(history), self._fitted
        rewrite = find_rewrite(history, trained.history, trained.origin)
        if rewrite and rewrite.is_whole:
            raise refusal(rewrite, history.name)
        history = continued(history, trained.history, trained.origin)
        gridded = self._lay_out(history, int(targets[-1]))

        def fit_day_of(days: Ints) -> Ints:
            return np.full(len(days), self._fit_day)

        planned = origin_plan.plan(gridded, targets, fit_day_of)
        first = min(gridded.origins(d, b.conditions.issue_minute)[0] for b, d in planned.items())
        self._require_trained_by(gridded.grid.times(np.array([first]))[0])
        fits = with_present_calendar(trained.fits, gridded)
        tracks = {
            conditions: self._advance(gridded, fits, conditions, int(days[-1]))[0]
            for conditions, days in origin_plan.models_of(planned, fit_day_of).items()
        }
        issued = origin_plan.issue(gridded, planned, tracks)
        return self._in_unit(long_table(issued, self.settings.forecast.quantiles))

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
        """The backtest table of the fit's own rolling-origin run, over up to half a year.

        Its quantiles rest on the errors within that run alone, so the first ones on few. On days
        with no stored weather forecast, its `weather` is the observed one. Of several issue times,
        it has the first.
        """
        state = self._fitted
        gridded = self._lay_out(state.history, self._fit_day)
        planned, tracks = {}, {}
        for conditions, rolled in self._of_own_days(state.rolled).items():
            days = rolled.first_day + np.flatnonzero(rolled.issuable)
            known = days[days <= self._fit_day - gridded.days_to_learn(conditions)]
            planned[Basis(conditions, conditions)], tracks[conditions] = known, Track(rolled, {})
        issued = origin_plan.issue(gridded, planned, tracks)
        return self._in_unit(long_table(issued, self.settings.forecast.quantiles))

    def coefficients(self) -> pd.DataFrame:
        """The coefficients of mean and log variance, by day ahead and time of day, in MW."""
        return inspection.coefficients(self._of_own_days(self._fitted.fits), self.settings)

    def temperature_response(self) -> pd.DataFrame:
        """By hour, the load that a day's temperature adds to the load at the mildest one."""
        state = self._fitted
        gridded = self._lay_out(state.history, self._fit_day)
        return self._in_unit(inspection.temperature_response(state.fits, gridded, self._fit_day))

    def save(self, path: str | Path) -> None:
        """Write the model, with its training history, as one file without pickle."""
        model_file.save(as_path(path), self.settings, self._fitted)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        settings, state = model_file.load(as_path(path))
        # The file spells out every default, so its MW need not have been asked for.
        forecaster = cls(with_unit(settings, None) if settings.forecast.unit == "MW" else settings)
        forecaster._state = state
        return forecaster

    @property
    def _fitted(self) -> model_file.State:
        if self._state is None:
            raise RidgecastError("this forecaster is not fitted. Call `fit` first.")
        return self._state

    @property
    def _fit_day(self) -> int:
        return day_number(self.trained_until.date())

    def _of_own_days(self, models: Mapping[Conditions, T]) -> dict[Conditions, T]:
        """Without one that serves only to revise the others."""
        days, minute = self.settings.forecast.days, DailyOrigins.of(self.settings).minute
        return {c: v for c, v in models.items() if c.ahead in days and c.issue_minute == minute}

    def _in_unit(self, table: pd.DataFrame) -> pd.DataFrame:
        return in_unit(table, given_unit(self.settings.forecast))

    def _lay_out(self, history: History, day: int) -> GriddedHistory:
        return lay_out(history, self.settings, day, self._fitted.correction)

    def _forecast(self, history: History, as_of: Moment) -> Forecast:
        origin = resolve_origin(as_of, self.settings, history.load)
        self._require_trained_by(origin)
        day = day_number(origin.date())
        gridded = self._lay_out(history, day)
        minute, aheads = origin_plan.task_at(gridded, origin)
        require_fresh(gridded, day, minute)

        fits = with_present_calendar(self._fitted.fits, gridded)
        days, fit_days, as_known = np.array([day]), np.array([self._fit_day]), origin.value

        @cache
        def advance(conditions: Conditions, as_of: int | None) -> tuple[Track, Prediction]:
            return self._advance(gridded, fits, conditions, day, as_of)

        forecasts, predictions = [], []
        for ahead in aheads:
            [basis] = bases_at(gridded, ahead, days, fit_days, minute, as_known)
            track, prediction = advance(basis.model, None if basis.witness else as_known)
            rolled = track.rolled
            if basis.witness:
                tracks = {each: advance(each, None)[0] for each in basis.models}
                revision = Revision(gridded, basis, tracks, days, as_known)
                [(_, rolled)], prediction = revision.runs(), revision.explained(prediction)
            calibrator = Calibrator(gridded, basis.conditions, rolled)
            forecasts.append(guarded_day(gridded, calibrator, day, origin.value))
            predictions.append(prediction)
        notes = notes_on(gridded, forecasts)
        if len(fits) < len(self._fitted.fits):
            notes.append("The calendar has changed since the training, so the model was refitted.")
        return Forecast(forecasts, self.settings.forecast, notes, predictions)

    def _forecast_other_data(
        self, history: History, as_of: Moment, cause: HistoryError
    ) -> Forecast:
        try:
            forecast = Forecaster(self.settings).fit(history, as_of).forecast(history, as_of)
        except HistoryError as error:
            raise cause from error
        mark_as_stand_in(forecast, Fallback.NO_MODEL, str(cause))
        return forecast

    def _require_trained_by(self, origin: pd.Timestamp) -> None:
        if origin < self.trained_until:
            raise HistoryError(
                f"the model has seen data up to {self.trained_until:%Y-%m-%d %H:%M}, after the "
                f"origin {origin:%Y-%m-%d %H:%M}. Fit it as of that origin or an earlier one."
            )

    def _advance(
        self,
        gridded: GriddedHistory,
        fits: Mapping[Conditions, Fitted],
        conditions: Conditions,
        day: int,
        as_of: int | None = None,
    ) -> tuple[Track, Prediction]:
        """The forecasts under some conditions, carried from the fit on to the origin of `day`."""
        state, fit_day, model = self._fitted, self._fit_day, self.settings.model
        rolled = state.rolled.get(conditions)
        fitted = fits.get(conditions)
        if rolled is None:
            track = roll(gridded, conditions, fit_day, np.array([fit_day]))
            rolled, fitted = track.rolled, track.last_fit
        elif fitted is None:
            # A baseline is stored as its errors and its data; one refit restores it.
            design = training_design(gridded, conditions, fit_day, fit_day + 1)
            fitted = MODELS[model.name].learner(design, model).fit(fit_day)
        look_back = SHORT_MEMORY_DAYS if model.is_blend else LOOK_BACK_DAYS
        start = fit_day - gridded.days_to_learn(conditions) - look_back
        design = build_design(gridded, conditions, start, day + 1, as_of)
        rolled = rolled.between(rolled.first_day, day + 1)
        with threadpool_limits(1, "blas"):
            prediction = fitted.predict(design, day + 1, with_parts=True)
            prediction = rolled.record(design, model, fit_day, prediction)
        return Track(rolled, {fit_day: fitted}), prediction
