"""The result of one forecast."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import ForecastSettings
from ridgecast.errors import HistoryError
from ridgecast.models.forecasts.daily_summary import daily_and_peak_times
from ridgecast.models.forecasts.day_forecast import (
    DayForecast,
    PredictedDay,
    joined_columns,
    long_table,
    weather_table,
)
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, model_label
from ridgecast.models.forecasts.sample_paths import Draws
from ridgecast.models.ledger.blending import Explanation
from ridgecast.units import given_unit, in_unit
from ridgecast.weather_variables import DARK

# The load shows solar generation once the sun takes off this share of its standard deviation.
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
        self, days: Sequence[PredictedDay], settings: ForecastSettings, notes: list[str]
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
        if explained := [(day, day.explanation) for day in own_days(self) if day.explanation]:
            self.sun = _sun(explained, times)
            self.explanation = self._by_time([_contributions(*each) for each in explained], 0.0)
            if not any(day.is_replaced for day, _ in explained):
                self.uncertainty = self._by_time([_factors(*each) for each in explained], 1.0)
                if explained[0][1].weights:
                    weights = [_at_intervals(day, why.weights) for day, why in explained]
                    self.weights = self._by_time(weights, 0.0)
        self._convert(given_unit(settings))

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        """`n` sample paths, a column each, correlated within and between days as past errors were.

        So are those of several series from one origin, if they have the same `n` and `seed`.
        """
        return drawn_paths(self, Draws(n, seed))

    def daily(self) -> pd.DataFrame:
        """Each day's peak and energy (the unit times hours), and its chance of passing capacity.

        For each rule under `peaks`, the peak's row has in `peak_day_NAME` the chance that the day
        will be a peak day.
        """
        return summaries(self)[0]

    def peak_times(self) -> pd.DataFrame:
        """For each interval, the probability that its day's peak falls in it."""
        return pd.DataFrame({"time": self._times, "probability": summaries(self)[1]})

    def _by_time(self, by_day: Sequence[dict[str, Floats]], neutral: float) -> pd.DataFrame:
        """The days' columns as one table. A variable that a day lacks is `neutral` on it."""
        names = dict.fromkeys(name for columns in by_day for name in columns)
        return pd.DataFrame(joined_columns(self._days, by_day, names, neutral), self._times)

    def _convert(self, unit: str | None) -> None:
        self._unit, self.table = unit, in_unit(self.table, unit)
        if self.sun is not None:
            self.sun = in_unit(self.sun, unit)
        if self.explanation is not None:
            self.explanation = in_unit(self.explanation, unit, all_load=True)
        if self.uncertainty is not None:
            self.uncertainty = in_unit(self.uncertainty, unit)


def summaries(forecast: Forecast) -> tuple[pd.DataFrame, Floats]:
    """The table of `daily` and the probabilities of `peak_times`, from one set of sample paths."""
    daily, peak_times = daily_and_peak_times(forecast._days, forecast._settings)
    return in_unit(daily.drop(columns="actual"), forecast._unit), peak_times


def own_days(forecast: Forecast) -> list[DayForecast]:
    """The days of a series' forecast. A total has none of this kind."""
    return [day for day in forecast._days if isinstance(day, DayForecast)]


def usual_error(forecast: Forecast) -> float:
    """The mean absolute error, in MW, of the past forecasts that it was calibrated on."""
    sizes = np.repeat(
        [d.past().mean_absolute_error for d in forecast._days],
        [len(d.starts) for d in forecast._days],
    )
    return float(np.nanmean(sizes)) if np.isfinite(sizes).any() else np.nan


def drawn_paths(forecast: Forecast, draws: Draws) -> pd.DataFrame:
    samples = np.hstack([draws.paths(day) for day in forecast._days])
    paths = pd.DataFrame(samples.T, forecast._times).rename_axis(columns="path")
    return in_unit(paths, forecast._unit, all_load=True)


def forecast_in(forecast: Forecast, unit: str | None) -> Forecast:
    """A copy with all its tables in another unit."""
    converted = copy(forecast)
    converted._convert(unit)
    return converted


def mark_as_stand_in(forecast: Forecast, cause: Fallback, reason: str) -> None:
    """Label a forecast whose model was fitted on the spot. Other fallbacks keep their labels."""
    label = model_label(forecast._days[0].model, [cause])
    forecast.fallbacks.append(str(cause))
    stand_in = {cause: Caveat(reason)}
    forecast._days = [replace(day, fallbacks=day.fallbacks or stand_in) for day in forecast._days]
    forecast.table["model"] = [day.label for day in forecast._days for _ in day.starts]
    note = f"{label}: this forecast comes from a model fitted on the spot. {reason}"
    forecast.notes.insert(0, note)


def require_no_fallback(forecast: Forecast) -> None:
    for day in forecast._days:
        if day.fallbacks:
            raise HistoryError(
                f"{day.series}: {'; '.join(map(str, day.fallbacks.values()))}. Strict mode allows "
                "no fallback: supply the data or train again, or run without it."
            )


def _at_intervals(day: DayForecast, by_slot: dict[str, Floats]) -> dict[str, Floats]:
    return {name: values[day.positions] for name, values in by_slot.items()}


def _contributions(day: DayForecast, explanation: Explanation) -> dict[str, Floats]:
    """Columns that add up to the mean. The level takes what calibration and bounds have moved."""
    columns = _at_intervals(day, explanation.contributions)
    if day.is_replaced:
        columns = dict.fromkeys(columns, np.zeros(len(day.mean)))
    return {"level": day.mean - sum(columns.values())} | columns


def _factors(day: DayForecast, explanation: Explanation) -> dict[str, Floats]:
    """Columns that multiply to the standard deviation."""
    columns = _at_intervals(day, explanation.factors | {"recent_errors": day.calibration().recent})
    return {"usual": day.deviation / np.prod(list(columns.values()), axis=0)} | columns


def _sun(
    explained: Sequence[tuple[DayForecast, Explanation]], times: pd.DatetimeIndex
) -> pd.Series | None:
    """The load that the sun takes off, unless it is too little to show solar generation."""
    taken, is_notable = [], False
    for day, explanation in explained:
        own, weather = np.full(len(day.starts), np.nan), day.weather_used
        if explanation.sun and explanation.sun.keys() <= weather.keys() and not day.is_replaced:
            [own] = _at_intervals(day, explanation.sun).values()
            # The warmth that a sunny day leaves for the evening is not the roofs' yield.
            own = np.where(weather.get("irradiance", np.inf) > DARK, own.clip(0), 0)
            is_notable |= bool(len(own) and own.max() > _NOTABLE_SUN * day.deviation.mean())
        taken.append(own)
    return pd.Series(np.concatenate(taken), times, name="sun") if is_notable else None
