"""Where an origin stands: the weather that it knows, and how the model has done of late."""

from typing import NamedTuple, Self

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.outlook.departure import Departure
from ridgecast.models.outlook.past import Past, evening_means
from ridgecast.models.outlook.regression import Fit

# The errors of these days before an origin move its paths.
LOOK_BACK_DAYS = 2 * USUAL_DAYS


class _Persistence(NamedTuple):
    """The share of an error that is there a day later, and the half-life in days of that."""

    share: float
    half_life: float

    def after(self, days: Ints) -> Floats:
        return self.share * 0.5 ** (np.maximum(days - 1, 0) / self.half_life)


_OF_LAST_WEEKS = _Persistence(0.5, 60)
_OF_LAST_DAY = _Persistence(0.8, 2)


class Lately(NamedTuple):
    """How a fit has done on some recent consecutive `days`.

    Attributes
    ----------
    means, effects : (days, slots) the fit's mean, and the weather's part of it.
    errors : (days, slots) the load less that mean, and NaN where the load is not known.
    evenings : (days,) the temperature at the end of each day, or 0 if the fit has none.
    has_weather : (days,) where the weather is known. The other days have the season's mean effect.
    """

    days: Ints
    means: Floats
    effects: Floats
    errors: Floats
    evenings: Floats
    has_weather: Flags

    @classmethod
    def of(cls, past: Past, fit: Fit, start: int, stop: int) -> Self:
        """In the weather that came, from `start` to before `stop`."""
        days = np.arange(max(start, past.grid.first_day), min(stop, past.weather_grid.days[-1] + 1))
        has_weather = np.isin(days, past.days_with_weather(fit.variables, start, stop))
        trend_days = np.minimum(days, fit.day)
        effects = fit.weather_effect(
            past.weather_columns(fit.variables, days, past.rest(days), 0, trend_days), len(days)
        )
        if not has_weather.all():
            effects[~has_weather] = fit.usual_effect(days[~has_weather])
        curves = {name: past.readings_on(name, days) for name in fit.variables}
        lately = cls._from_effects(past, fit, days, curves, effects)._replace(
            has_weather=has_weather
        )
        # Before a step, only the load at the present level says how the fit does.
        lately.errors[days < max((step.day for step in fit.steps), default=0)] = np.nan
        _, ours, theirs = np.intersect1d(days, fit.days, return_indices=True)
        lately.errors[ours] = fit.residuals[theirs]
        return lately

    @classmethod
    def in_other_weather(cls, past: Past, fit: Fit, days: Ints, curves: dict[str, Floats]) -> Self:
        """On some consecutive days after the fit, for each variable's `curves` (days, slots)."""
        columns = past.columns_of_curves(curves, days, np.full(len(days), fit.day))
        return cls._from_effects(past, fit, days, curves, fit.weather_effect(columns, len(days)))

    @classmethod
    def _from_effects(
        cls, past: Past, fit: Fit, days: Ints, curves: dict[str, Floats], effects: Floats
    ) -> Self:
        means = fit.without_weather(past, days) + effects
        evenings = evening_means(curves.get("temperature", np.zeros(means.shape)))
        errors = past.load[days - past.grid.first_day] - means
        return cls(days, means, effects, errors, evenings, np.ones(len(days), bool))

    def before(self, day: int) -> "Lately":
        return Lately._make(field[self.days < day] for field in self)

    def followed_by(self, later: "Lately") -> "Lately":
        return Lately._make(map(np.concatenate, zip(self, later, strict=True)))


class Present:
    """The state at an origin on `day`, which knows all of `lately`.

    Attributes
    ----------
    effects : by day, the effect (slots,) of its weather, if that is known or forecast.
    last_evening : the last such day and its evening's temperature, if there is one.
    load_day : the last day whose error is known.
    departure : that of the last days from the fit, if they have all been far off it.
    young_step : the fit's last step, if it is only a few weeks old, and so may yet be undone.
    """

    def __init__(self, day: int, lately: Lately, fit: Fit, daily_deviation: float) -> None:
        days, errors = lately.days, lately.errors
        self.day, known = day, lately.has_weather
        self.effects = dict(zip(days[known].tolist(), lately.effects[known], strict=True))
        self.last_evening = (
            (int(days[known][-1]), float(lately.evenings[known][-1])) if known.any() else None
        )
        self.young_step = next(
            (step for step in fit.steps[-1:] if day - step.day < USUAL_DAYS), None
        )
        found = ~np.isnan(errors)
        counts = found.sum(axis=1)
        has_most = 2 * counts > counts.max(initial=0)
        self.load_day = int(days[has_most].max(initial=day - LOOK_BACK_DAYS))

        means, effects, own = (field[has_most] for field in (lately.means, lately.effects, errors))
        if not known[has_most][-1:].all():  # Unknown weather could explain far more.
            daily_deviation += fit.weather_deviation(self.load_day) / (fit.size or 1)
        self.departure = Departure.find(fit, days[has_most], means, effects, own, daily_deviation)
        if self.departure:
            found &= days[:, None] < self.departure.first_day

        # Without its weather, a day's error shows a new level, but nothing finer.
        found = found & known[:, None]
        weights = found * 0.5 ** ((day - days[:, None]) / RECENT_DAYS)
        # Adding 1 to the weights shrinks the mean towards zero if it rests on few days.
        self._usual = (weights * np.nan_to_num(errors)).sum(axis=0) / (weights.sum(axis=0) + 1)
        latest = (errors - _OF_LAST_WEEKS.share * self._usual)[found][-errors.shape[1] :]
        self._latest = float(latest.mean()) if len(latest) and not self.departure else 0.0

    def memory(self, days: Ints) -> Floats:
        """(days,) the share of the last day's error that is left on each."""
        return np.where(days > self.load_day, _OF_LAST_DAY.after(days - self.load_day), 0)

    def left_of(self, departure: Departure, days: Ints) -> Floats:
        """(days,) the share that is left of a departure which is only an error like any other."""
        weight = 1 - 0.5 ** (departure.days / RECENT_DAYS)
        return np.maximum(self.memory(days), weight * _OF_LAST_WEEKS.after(days - self.load_day))

    def expected_errors(self, days: Ints) -> Floats:
        """(days, slots) what is left of the errors of the last weeks and of the last day."""
        of_weeks = np.outer(_OF_LAST_WEEKS.after(days - self.load_day), self._usual)
        return of_weeks + self.memory(days)[:, None] * self._latest
