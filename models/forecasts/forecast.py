"""The result of one forecast."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.config.settings import ForecastSettings
from ridgecast.errors import HistoryError
from ridgecast.models.forecasts.daily_summary import daily_table
from ridgecast.models.forecasts.day_forecast import (
    DayForecast,
    PredictedDay,
    long_table,
    weather_table,
)
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, model_label
from ridgecast.models.forecasts.sample_paths import Draws, summary_paths
from ridgecast.models.members.contract import Prediction
from ridgecast.models.totals.total_day import paths_of
from ridgecast.units import given_unit, in_unit
from ridgecast.weather_variables import DARK

# Solar shows once the sun takes off this share of the day's usual standard deviation.
_NOTABLE_SUN = 0.5


class Forecast:
    """All that was forecast from one origin. Load is in `forecast.unit`, by default MW.

    Attributes
    ----------
    table : DataFrame
        A row for each interval: series, origin, time, mean, variance, quantiles, model, weather.
    notes : list of str
        Fallbacks and assumptions that a reader should see.
    fallbacks : list of str
        Why any of its days is a fallback, such as "late-load". Empty for a regular forecast.
    temperature : Series or None
        The temperature that was used, in °C by time.
    weather : DataFrame
        By time, each weather variable that was used.
    explanation : DataFrame or None
        By time, the load from `level` and lags, `temperature`, any other weather variable,
        `calendar` and `inputs`, which add up to the mean. None for a baseline or a total.
    sun : Series or None
        By time, the load that the sun takes off, against a day without any. None unless irradiance
        or cloud cover was used and shows solar generation in the load.
    uncertainty : DataFrame or None
        By time, the `usual` standard deviation, and the factors `calendar`, `temperature`,
        any other weather variable, `novelty` and `recent_errors` that turn it into this
        forecast's. None for a baseline, or if the latest load stands in for the model.
    weights : DataFrame or None
        By time, each member's share in the blend. None likewise, and for a single model.
    """

    def __init__(
        self,
        days: Sequence[PredictedDay],
        settings: ForecastSettings,
        notes: list[str],
        predictions: Sequence[Prediction] = (),
    ) -> None:
        self._days, self._settings, self.notes = days, settings, notes
        self.table = long_table(days, settings.quantiles).drop(columns="actual")
        times = self._times = pd.DatetimeIndex(self.table["time"])
        self.fallbacks = list(dict.fromkeys(str(cause) for day in days for cause in day.fallbacks))
        self.weather = weather_table(days).set_axis(times).dropna(axis=1, how="all")
        self.temperature: pd.Series | None = self.weather.get("temperature")
        self.sun: pd.Series | None = None
        self.explanation: pd.DataFrame | None = None
        self.uncertainty: pd.DataFrame | None = None
        self.weights: pd.DataFrame | None = None
        if predictions and predictions[0].parts:
            own = own_days(self)
            self.sun = _sun(own, predictions, times)
            parts, factors = zip(*map(_explain, own, predictions), strict=True)
            self.explanation = _joined(parts, 0.0).set_axis(times)
            if not any(day.is_replaced for day in own):
                self.uncertainty = _joined(factors, 1.0).set_axis(times)
                if predictions[0].weights:
                    weights = map(_own_rows, own, (each.weights for each in predictions))
                    self.weights = pd.concat(weights).set_axis(times)
        self._convert(given_unit(settings))

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        """`n` sample paths, a column each, correlated within and between days as past errors were.

        So are those of several series from one origin, if they have the same `n` and `seed`.
        """
        return drawn_paths(self, Draws(n, seed))

    def daily(self) -> pd.DataFrame:
        """Each day's peak and energy (the unit times hours), and its chance of passing capacity."""
        return in_unit(daily_table(self._days, self._settings).drop(columns="actual"), self._unit)

    def peak_times(self) -> pd.DataFrame:
        """For each interval, the probability that its day's peak falls in it."""
        counts = [
            np.bincount(summary_paths(day).argmax(axis=1), minlength=len(day.starts))
            for day in self._days
            if len(day.starts)
        ]
        probability = np.concatenate([[], *(count / count.sum() for count in counts)])
        return pd.DataFrame({"time": self._times, "probability": probability})

    def _convert(self, unit: str | None) -> None:
        self._unit, self.table = unit, in_unit(self.table, unit)
        if self.sun is not None:
            self.sun = in_unit(self.sun, unit)
        if self.explanation is not None:
            self.explanation = in_unit(self.explanation, unit, all_load=True)
        if self.uncertainty is not None:
            self.uncertainty = in_unit(self.uncertainty, unit)


def own_days(forecast: Forecast) -> list[DayForecast]:
    """Its days, unless it is a total."""
    return [day for day in forecast._days if isinstance(day, DayForecast)]


def usual_error(forecast: Forecast) -> float:
    """The mean absolute error, in MW, of the past forecasts that it was calibrated on."""
    sizes = np.repeat(
        [d.past().usual_size for d in forecast._days], [len(d.starts) for d in forecast._days]
    )
    return float(np.nanmean(sizes)) if np.isfinite(sizes).any() else np.nan


def drawn_paths(forecast: Forecast, draws: Draws) -> pd.DataFrame:
    samples = np.hstack([paths_of(day, draws) for day in forecast._days])
    paths = pd.DataFrame(samples.T, forecast._times).rename_axis(columns="path")
    return in_unit(paths, forecast._unit, all_load=True)


def forecast_in(forecast: Forecast, unit: str | None) -> Forecast:
    """A copy with all its tables in another unit."""
    converted = copy(forecast)
    converted._convert(unit)
    return converted


def mark_as_stand_in(forecast: Forecast, cause: Fallback, reason: str) -> None:
    """Label a forecast whose model is not the one in service. A day's own causes come first."""
    model = forecast._days[0].model
    label = model_label(model, [cause])
    forecast.table["model"] = forecast.table["model"].replace(model, label)
    forecast.fallbacks.append(str(cause))
    stand_in = {cause: Caveat(reason)}
    forecast._days = [replace(day, fallbacks=day.fallbacks or stand_in) for day in forecast._days]
    note = f"{label}: this forecast comes from a model fitted on the spot. {reason}"
    forecast.notes.insert(0, note)


def require_no_fallback(forecast: Forecast) -> None:
    for day in forecast._days:
        if day.fallbacks:
            raise HistoryError(
                f"{day.series}: {'; '.join(map(str, day.fallbacks.values()))}. Strict mode allows "
                "no fallback: supply the data or train again, or run without it."
            )


def _own_rows(day: DayForecast, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame({name: values[-1, day.positions] for name, values in columns.items()})


def _explain(day: DayForecast, prediction: Prediction) -> tuple[pd.DataFrame, pd.DataFrame]:
    recent = day.calibration().recent[day.positions]
    parts = _own_rows(day, prediction.parts)
    del parts["level"]
    # The level also takes what the calibration and the bounds have moved.
    parts.insert(0, "level", day.mean - parts.sum(axis=1))
    factors = _own_rows(day, prediction.factors).assign(recent_errors=recent)
    if day.is_replaced:
        parts[:] = 0.0
        parts["level"] = day.mean
    factors.insert(0, "usual", day.deviation / factors.prod(axis=1))
    return parts, factors


def _joined(days: Sequence[pd.DataFrame], neutral: float) -> pd.DataFrame:
    """A variable that only some days have does nothing on the others."""
    return pd.concat(days).fillna(neutral)


def _sun(
    days: Sequence[DayForecast], predictions: Sequence[Prediction], times: pd.DatetimeIndex
) -> pd.Series | None:
    taken, shows = [], False
    for day, prediction in zip(days, predictions, strict=True):
        own = np.full(len(day.starts), np.nan)
        if prediction.sun and prediction.sun.keys() <= day.used.keys() and not day.is_replaced:
            [own] = (each[-1, day.positions] for each in prediction.sun.values())
            # The warmth that a sunny day leaves for the evening is not the roofs' yield.
            own = np.where(day.used.get("irradiance", np.inf) > DARK, own.clip(0), 0)
            shows |= bool(len(own) and own.max() > _NOTABLE_SUN * day.deviation.mean())
        taken.append(own)
    return pd.Series(np.concatenate(taken), times, name="sun") if shows else None
