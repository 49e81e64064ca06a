"""Sample paths of one series' load: the fit, run through other weather and given its errors."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.errors import ShortHistoryError
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.errors import Errors, Run
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import Fit, choose_variables, fit_before
from ridgecast.models.outlook.seasons import YEAR, first_day_of, month_of
from ridgecast.models.outlook.weather_years import WeatherYears

# The earlier fits that test the model are made at the start of every fourth month.
_MONTHS_BETWEEN_TESTS = 4
# The errors of these days before an origin move its paths.
LOOK_BACK_DAYS = 2 * USUAL_DAYS


class _Persistence(NamedTuple):
    """The share of an error that is there a day later, and the half-life in days of the rest."""

    share: float
    half_life: float

    def after(self, days: Ints) -> Floats:
        return np.where(days > 0, self.share * 0.5 ** (np.maximum(days - 1, 0) / self.half_life), 0)


_OF_LAST_WEEKS = _Persistence(0.5, 60)
_OF_LAST_DAY = _Persistence(0.7, 2)


@dataclass(frozen=True)
class Present:
    """What an origin knows beyond the fit.

    Attributes
    ----------
    effects : by day, the effect (slots,) of its weather, if that is known or forecast.
    weather_day, anomaly : the last such day, and by how many °C it is warmer than normal.
    load_day : the last day whose error is known.
    usual_error : (slots,) the mean error of the last weeks. `last_error` is the last day's beyond it.
    """

    day: int
    effects: dict[int, Floats]
    weather_day: int
    anomaly: float
    load_day: int
    usual_error: Floats
    last_error: float


@dataclass(frozen=True)
class Lately:
    """How a fit has done on some recent `days` whose weather is known.

    Attributes
    ----------
    errors : (days, slots) the load less the fit's mean, and NaN where the load is not known.
    effects : (days, slots) the weather's part of that mean.
    temperature : (days,) each day's mean, or 0 if the fit has no temperature.
    """

    days: Ints
    errors: Floats
    effects: Floats
    temperature: Floats

    @classmethod
    def of(cls, past: Past, fit: Fit, start: int, stop: int) -> Self:
        days = past.days_with_weather(fit.variables, max(start, past.grid.first_day), stop)
        if not len(days):
            return cls(days, *np.empty((2, 0, past.grid.slots)), np.empty(0))
        mean = fit.given_readings(past, days)
        errors = past.load[days - past.grid.first_day] - mean
        # Before a step, the fit's errors are those of the load as it restated it.
        errors[days < fit.day] = np.nan
        _, ours, theirs = np.intersect1d(days, fit.days, return_indices=True)
        errors[ours] = fit.residuals[theirs]
        temperature = np.zeros(len(days))
        if "temperature" in fit.variables:
            temperature = past.readings["temperature"][days - past.weather_grid.first_day].mean(
                axis=1
            )
        return cls(days, errors, mean - fit.without_weather(past, days), temperature)


class Fits:
    """The fits of one series. Each is made once, however many origins are tested by it."""

    def __init__(self, past: Past) -> None:
        self.past = past
        self._made: dict[tuple[tuple[str, ...], int], Fit] = {}

    def before(self, variables: tuple[str, ...], day: int) -> Fit:
        if (variables, day) not in self._made:
            self._made[variables, day] = fit_before(self.past, variables, day)
        return self._made[variables, day]

    def runs_before(self, fit: Fit, count: int) -> list[Run]:
        """The errors of up to `count` earlier fits, as far as they were known to this one."""
        newest = (month_of(fit.day) - 1) // _MONTHS_BETWEEN_TESTS * _MONTHS_BETWEEN_TESTS
        runs = []
        for month in newest - _MONTHS_BETWEEN_TESTS * np.arange(count):
            with suppress(ShortHistoryError):
                runs.append(
                    Run(self.past, self.before(fit.variables, first_day_of(month)), fit.day)
                )
        return runs


class Simulator:
    """Draws the load of the consecutive `days`. It holds no history, so it is cheap to pass on."""

    def __init__(self, fits: Fits, fit_day: int, days: Ints, tests: int) -> None:
        past = fits.past
        self.fit = fit = fits.before(choose_variables(past, fit_day), fit_day)
        self.weather = WeatherYears(past, fit, days) if fit.variables else None
        self.errors = Errors(past, fit, fits.runs_before(fit, tests), days)
        self._first_day, self._without_weather = int(days[0]), fit.without_weather(past, days)
        self._growth = (past.settings.outlook.growth or 0) / 100
        limits = past.settings.forecast
        floor = (0 if fit.is_positive else -np.inf) if limits.floor is None else limits.floor
        self._bounds = floor, np.inf if limits.ceiling is None else limits.ceiling

    def present(self, day: int, lately: Lately) -> Present:
        """The state at an origin on `day`, which knows all of `lately`."""
        days, errors, effects = lately.days, lately.errors, lately.effects
        anomaly, weather_day = 0.0, day - LOOK_BACK_DAYS
        if self.weather and len(days):
            anomaly = lately.temperature[-1] - self.weather.normal(days[-1:])[0]
            weather_day = days[-1]
        found = ~np.isnan(errors)
        weights = found * 0.5 ** ((day - days[:, None]) / RECENT_DAYS)
        # The day that is added keeps one or two old errors from counting as usual.
        usual = (weights * np.nan_to_num(errors)).sum(axis=0) / (weights.sum(axis=0) + 1)
        latest = (errors - _OF_LAST_WEEKS.share * usual)[found][-errors.shape[1] :]
        # A morning's errors count as the end of the day before.
        is_known = 2 * found.sum(axis=1) > found.sum(axis=1).max(initial=0)
        return Present(
            day=day,
            effects=dict(zip(days.tolist(), effects, strict=True)),
            weather_day=int(weather_day),
            anomaly=float(anomaly),
            load_day=int(days[is_known].max(initial=day - LOOK_BACK_DAYS)),
            usual_error=usual,
            last_error=float(latest.mean()) if len(latest) else 0.0,
        )

    def paths(self, days: Ints, present: Present, draws: Draws) -> np.ndarray:
        """(paths, days, slots) the load in MW, in single precision, on some days in order."""
        leads = days - present.load_day
        memory = _OF_LAST_DAY.after(leads)
        load = self.errors.residuals(days, draws, present.load_day, memory)
        mean = self._without_weather[days - self._first_day] + memory[:, None] * present.last_error
        mean += _OF_LAST_WEEKS.after(np.maximum(leads, 1))[:, None] * present.usual_error
        if self.weather:
            effects = self.weather.effects(days, draws, present.weather_day, present.anomaly)
            for column in np.flatnonzero(days <= max(present.effects, default=-np.inf)):
                if (known := present.effects.get(days[column])) is not None:
                    effects[:, column] = known
            load += effects
        load += mean.astype(np.float32)

        levels = self.errors.levels(days, draws)[:, :, None]
        growth = (1 + self._growth) ** (np.maximum(days + 0.5 - present.day, 0) / YEAR)[:, None]
        if self.fit.is_positive:
            load *= (growth * np.maximum(1 + levels, 0)).astype(np.float32)
        else:
            load += (self.fit.size * levels).astype(np.float32)
            load *= growth.astype(np.float32)
        return load.clip(*self._bounds, out=load)
