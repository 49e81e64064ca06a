"""The weather of earlier years, and what it would do to the load of the days ahead.

A path takes one earlier year, shifted by some days. It is then made a little warmer or colder:

- to undo the change of season that the shift brings;
- so that it starts from the weather at the origin, and forgets that as fast as real weather does;
- at random, as a few years show less than the whole range of the climate.
"""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.calendar import season
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.outlook.draws import LARGEST_SHIFT, VARIANCE_OF_A_LINE, Draws, between_knots
from ridgecast.models.outlook.past import Past, evening_means
from ridgecast.models.outlook.regression import Fit
from ridgecast.models.outlook.seasons import YEAR, dates_apart, first_usable, months_after

# The weather's effect is worked out as it was, and this many °C colder and warmer. A parabola
# through the three gives all between them, and straight lines go on from its ends.
_WARMING = 4.0


class _Climate:
    """The normal value of a daily temperature on some `days`, and the departures from it.

    Attributes
    ----------
    anomalies : those departures on all days from the first to the last, with 0 in any gap.
    """

    def __init__(self, days: Ints, values: Floats) -> None:
        self._first_day, self._coef = int(days[0]), np.linalg.lstsq(_waves(days), values)[0]
        self.anomalies = np.zeros(days[-1] - days[0] + 1)
        self.anomalies[days - days[0]] = values - self.normal(days)

    def normal(self, days: Ints) -> Floats:
        return _waves(days) @ self._coef

    def anomalies_on(self, days: Ints) -> Floats:
        return self.anomalies.take(days - self._first_day, mode="clip")


class WeatherYears:
    """The years before a fit, prepared for some consecutive `target_days` of its `past`.

    Attributes
    ----------
    count : how many years of weather there are. It need not be a whole number.
    """

    def __init__(self, past: Past, fit: Fit, target_days: Ints) -> None:
        days = past.weather_years(fit.variables, fit.day)
        self.count, self._fit_day, self._first_target = len(days) / YEAR, fit.day, target_days[0]
        temperature = np.zeros((len(days), past.grid.slots))
        if "temperature" in fit.variables:
            temperature = past.readings_on("temperature", days)
        daily = _Climate(days, temperature.mean(axis=1))
        self._evenings = _Climate(days, evening_means(temperature))
        self._memory = _memory(self._evenings.anomalies, daily.anomalies)

        # n years have (n - 1) / n of the variance of a month's mean, and a new year differs from
        # their mean by (n + 1) / n of it. Spells are better known, as the shifts bring in more.
        monthly = np.convolve(daily.anomalies, np.ones(USUAL_DAYS) / USUAL_DAYS, "valid")
        self._unseen_months = np.sqrt(2 / self.count * np.mean(monthly**2) / VARIANCE_OF_A_LINE)
        apart = dates_apart(target_days, days)
        in_season = apart <= USUAL_DAYS + apart.min(axis=1, keepdims=True)
        variances = in_season @ daily.anomalies_on(days) ** 2 / in_season.sum(axis=1)
        self._unseen_spells = np.sqrt(variances / self.count)

        # Only the days that a path can reach are worked out. Across a gap, that is the nearest.
        self._days = days[apart.min(axis=0) <= LARGEST_SHIFT + 1 + apart.min(axis=1).max()]
        self._normal_then, self._normal_now = daily.normal(self._days), daily.normal(target_days)
        rests, self._rest_of = np.unique(past.rest(target_days), return_inverse=True)
        self._parabolas = _parabolas(past, fit, self._days, rests)

    def effects(
        self, days: Ints, draws: Draws, last_evening: tuple[int, float] | None
    ) -> np.ndarray:
        """(paths, days, slots) the weather's effect on the load, in single precision.

        `last_evening` is the last day whose weather is known, and its evening's temperature.
        """
        targets, months = days - self._first_target, months_after(self._fit_day, days)
        places = first_usable(days, draws.weather_lags(days[-1] - self._days[0]), self._days)
        warming = self._normal_now[targets] - self._normal_then[places]
        warming += self._unseen_months * between_knots(draws.monthly_warming, months)
        weeks = np.maximum(days - self._fit_day, 0) / 7
        warming += self._unseen_spells[targets] * between_knots(draws.weekly_warming, weeks)
        if last_evening:
            day, temperature = last_evening
            anomaly = temperature - self._evenings.normal(np.array([day]))
            own = self._evenings.anomalies_on(self._days[places] - (days - day))
            leads = np.arange(1, len(self._memory) + 1)
            warming += np.interp(days - day, leads, self._memory, left=0, right=0) * (anomaly - own)

        rows = self._rest_of[targets] * len(self._days) + places
        effect, slope, curvature = (each.take(rows, axis=0) for each in self._parabolas)
        degrees = warming.astype(np.float32)[..., None]
        curvature *= degrees.clip(-_WARMING, _WARMING)
        slope += curvature
        slope *= degrees
        effect += slope
        return effect


def _waves(days: Ints) -> Floats:
    """(days, 5) a constant, and the first two harmonics of the year."""
    waves = [*season(days, 1).values(), *season(days, 2).values()]
    return np.column_stack([np.ones(len(days)), *waves])


def _memory(evenings: Floats, daily: Floats) -> Floats:
    """The slopes of the daily anomalies 1, 2, … days after an evening on that evening's anomaly."""
    products = [evenings[:-lead] @ daily[lead:] for lead in range(1, RECENT_DAYS + 1)]
    # Weather only forgets, so a slope that rises again is noise.
    return np.minimum.accumulate(np.divide(products, evenings @ evenings or 1)).clip(0, 1)


def _parabolas(past: Past, fit: Fit, days: Ints, rests: Floats) -> np.ndarray:
    """(3, rests × days, slots) the effect of some days' weather, its slope and its curvature."""

    def effect(rest: float, warming: float) -> Floats:
        by_year = []  # A year at a time keeps the features small.
        for some in np.array_split(days, len(days) // int(YEAR) + 1):
            rests, trend_days = np.full(len(some), rest), np.full(len(some), fit.day)
            columns = past.weather_columns(fit.variables, some, rests, warming, trend_days)
            by_year.append(fit.weather_effect(columns, len(some)))
        return np.vstack(by_year)

    def at_each_rest(warming: float) -> Floats:
        working, off = effect(0, warming), effect(1, warming)
        return np.vstack([working + rest * (off - working) for rest in rests])

    cold, same, warm = map(at_each_rest, (-_WARMING, 0, _WARMING))
    slope, curvature = (warm - cold) / (2 * _WARMING), (warm + cold - 2 * same) / (2 * _WARMING**2)
    return np.array([same, slope, curvature], np.float32)
