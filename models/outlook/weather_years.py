"""The weather of earlier years, and what it would do to the load of the days ahead.

A path takes one earlier year, shifted by some days. It is then made a little warmer or colder:

- to undo the change of season that the shift brings;
- so that it starts from the weather at the origin, and forgets that as fast as real weather does;
- at random by month, as a few years show less than the whole range of the climate.
"""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.calendar import season
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.outlook.draws import LARGEST_SHIFT, Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import Fit
from ridgecast.models.outlook.seasons import YEAR, dates_apart, first_usable

# The weather's effect is worked out as it was, and this many °C colder and warmer. A parabola
# through the three gives all between them, and straight lines go on from its ends.
_WARMING = 4.0


class WeatherYears:
    """The years before a fit, prepared for some `target_days` of its `past`.

    Attributes
    ----------
    count : how many years of weather there are. It need not be a whole number.
    """

    def __init__(self, past: Past, fit: Fit, target_days: Ints) -> None:
        oldest = fit.day - round(past.settings.outlook.weather_years * YEAR)
        days = past.days_with_weather(fit.variables, oldest, fit.day)
        self.count, self._fit_day = len(days) / YEAR, fit.day
        self._fit_climate(past, fit, days)

        apart = dates_apart(target_days[:: LARGEST_SHIFT // 2], days)
        self._days = days[apart.min(axis=0) <= 2 * LARGEST_SHIFT + apart.min(axis=1).max()]
        self._first_target = int(target_days[0])
        all_targets = np.arange(target_days[0], target_days[-1] + 1)
        rests, self._rest_of = np.unique(past.rest(all_targets), return_inverse=True)
        self._parabolas = _parabolas(past, fit, self._days, rests)
        self._normal_then = self.normal(self._days)
        self._normal_now = self.normal(all_targets)

    def normal(self, days: Ints) -> Floats:
        """(days,) the mean temperature at each one's time of year."""
        return _waves(days) @ self._climate

    def effects(self, days: Ints, draws: Draws, last_known: int, anomaly: float) -> np.ndarray:
        """(paths, days, slots) the weather's effect on the load, in single precision.

        The day `last_known` was warmer than normal by `anomaly` °C.
        """
        targets = days - self._first_target
        places = first_usable(days, draws.weather_lags(days[-1] - self._days[0]), self._days)
        warming = self._normal_now[targets] - self._normal_then[places]

        months_ahead = np.maximum(days - self._fit_day, 0) / (YEAR / 12)
        month, share = np.divmod(months_ahead, 1)
        before, after = (draws.warming[:, month.astype(int) + each] for each in (0, 1))
        warming += self._unseen_spread * ((1 - share) * before + share * after)

        leads = days - last_known
        memory = np.interp(leads, np.arange(len(self._memory)), self._memory, left=0, right=0)
        rows = self._days[places] - leads - self._first_day
        warming += memory * (anomaly - self._anomalies.take(rows, mode="clip"))

        # (paths, days, slots) each: the effect as it was, its slope and its curvature.
        effect, slope, bend = self._parabolas[:, self._rest_of[targets], places]
        warming = warming.astype(np.float32)[:, :, None]
        bend *= warming.clip(-_WARMING, _WARMING)
        bend += slope
        bend *= warming
        return effect + bend

    def _fit_climate(self, past: Past, fit: Fit, days: Ints) -> None:
        """Learn the normal temperature, and how large and lasting the departures from it are."""
        daily = np.zeros(len(days))
        if "temperature" in fit.variables:
            daily = past.readings["temperature"][days - past.weather_grid.first_day].mean(axis=1)
        self._climate = np.linalg.lstsq(_waves(days), daily)[0]
        self._first_day = int(days[0])
        self._anomalies = anomalies = np.zeros(days[-1] - days[0] + 1)
        anomalies[days - days[0]] = daily - self.normal(days)
        products = [
            anomalies[lag:] @ anomalies[: len(anomalies) - lag] for lag in range(USUAL_DAYS)
        ]
        self._memory = np.minimum.accumulate(np.divide(products, products[0] or 1)).clip(0)
        self._memory = self._memory[: RECENT_DAYS + 1]

        # n years have (n - 1) / n of the climate's variance, and a new year differs from their mean
        # by (n + 1) / n of it. The rest is added. A line between two draws keeps 0.59 of theirs.
        monthly = np.convolve(anomalies, np.ones(USUAL_DAYS) / USUAL_DAYS, "valid")
        self._unseen_spread = float(np.sqrt(2 / self.count * np.mean(monthly**2) / _KEPT))


_KEPT = 0.6


def _waves(days: Ints) -> Floats:
    """(days, 5) a constant, and the first two harmonics of the year."""
    waves = [*season(days, 1).values(), *season(days, 2).values()]
    return np.column_stack([np.ones(len(days)), *waves])


def _parabolas(past: Past, fit: Fit, days: Ints, rests: Floats) -> np.ndarray:
    """(3, rests, days, slots) the effect of some days' weather, its slope and its curvature."""

    def effect(rest: float, warming: float) -> Floats:
        # A year at a time keeps the features small.
        by_year = []
        for some in np.array_split(days, len(days) // int(YEAR) + 1):
            rests, trend_days = np.full(len(some), rest), np.full(len(some), fit.day)
            columns = past.weather_columns(fit.variables, some, rests, warming, trend_days)
            by_year.append(fit.weather_effect(columns, len(some)))
        return np.vstack(by_year)

    parabolas = []
    for warming in (-_WARMING, 0, _WARMING):
        working, off = effect(0, warming), effect(1, warming)
        parabolas.append(working + rests[:, None, None] * (off - working))
    cold, same, warm = parabolas
    slope, bend = (warm - cold) / (2 * _WARMING), (warm + cold - 2 * same) / (2 * _WARMING**2)
    return np.array([same, slope, bend], np.float32)
