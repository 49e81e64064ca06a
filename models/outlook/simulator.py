"""Sample paths of one series' load: the fit, run through other weather and given its errors."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.models.outlook.departure import chance_of_lasting
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.present import Lately, Present
from ridgecast.models.outlook.residuals import Residuals
from ridgecast.models.outlook.seasons import YEAR, month_of, months_after
from ridgecast.models.outlook.trials import Fits
from ridgecast.models.outlook.wandering import Wandering
from ridgecast.models.outlook.weather_years import WeatherYears


class Simulator:
    """Draws the load of the consecutive `days`, by a fit before `fit_day` and so many `trials`.

    It holds no history, so it is cheap to pass between processes.
    """

    def __init__(self, fits: Fits, fit_day: int, days: Ints, trials: int) -> None:
        past, fit = fits.past, fits.before(fit_day)
        self.fit, tried = fit, fits.trials_before(fit, trials)
        self.weather = WeatherYears(past, fit, days) if fit.variables else None
        self._residuals = Residuals(past, fit, tried, days)
        month = int(month_of(fit_day))
        self.wandering = Wandering(past.name, month, tried, self._residuals, fit.yearly_change)
        self._first_day, self._without_weather = int(days[0]), fit.without_weather(past, days)
        self._growth = (past.settings.outlook.growth or 0) / 100
        limits = past.settings.forecast
        floor = (0 if fit.is_positive else -np.inf) if limits.floor is None else limits.floor
        self._bounds = floor, np.inf if limits.ceiling is None else limits.ceiling

    def present(self, day: int, lately: Lately) -> Present:
        return Present(day, lately, self.fit, self._residuals.daily_deviation)

    def paths(self, days: Ints, present: Present, draws: Draws) -> np.ndarray:
        """(paths, days, slots) the load in MW on some days in order, in single precision."""
        mean = self._without_weather[days - self._first_day] + present.expected_errors(days)
        load = np.tile(mean.astype(np.float32), (draws.count, 1, 1))
        if self.weather:
            effects = self.weather.effects(days, draws, present.last_evening)
            for column, day in enumerate(days.tolist()):
                if day in present.effects:
                    effects[:, column] = present.effects[day]
            load += effects
        load += self._residuals.around(load, days, draws, present.load_day, present.memory(days))

        self._add_young_level(load, days, present, draws.uniforms[:, None])

        wandered = self.wandering.levels(months_after(self.fit.day, days), draws)[..., None]
        if self.fit.is_positive:
            # Both tails are cut alike, or a wide spread would raise the mean.
            load *= 1 + wandered.clip(-1, 1).astype(np.float32)
        else:  # Net load has no natural zero, so its level is added.
            load += self.fit.size * wandered.astype(np.float32)
        if self._growth:  # It raises negative load too, as more is then used on the site.
            growth = (1 + self._growth) ** (np.maximum(days + 0.5 - present.day, 0) / YEAR) - 1
            load += np.abs(load) * growth.astype(np.float32)[:, None]
        return load.clip(*self._bounds, out=load)

    def _add_young_level(
        self, load: np.ndarray, days: Ints, present: Present, uniforms: Floats
    ) -> None:
        """Move the paths in which a departure lasts, and those in which a young step ends."""
        if departure := present.departure:
            lasts = uniforms < departure.chance_of_lasting
            weights = (days >= departure.first_day) * np.where(
                lasts, 1, present.left_of(departure, days)
            )
            load += weights[..., None] * departure.of(load, self.fit.is_positive)
        if step := present.young_step:
            ends = uniforms >= chance_of_lasting(present.day - step.day)
            weights = ends * np.where(days > present.load_day, 1 - present.memory(days), 0)
            load += weights[..., None] * ((step.gain - 1) * load + step.offset)
