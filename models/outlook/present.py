"""Where an origin stands: the weather that it knows, and how the model has done of late."""

from typing import NamedTuple, Self

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.levels import CHANGE
from ridgecast.features.terms.feature import Columns
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.outlook.past import Past, evening_means
from ridgecast.models.outlook.regression import Fit

# The errors of these days before an origin move its paths.
LOOK_BACK_DAYS = 2 * USUAL_DAYS
# A day departs from the model if its mean error is this many standard deviations, and a `CHANGE`.
_DEPARTURE_DEVIATIONS = 3.0
# A departure that has lasted this many days is as likely to last as to end.
_EVEN_ODDS_DAYS = 3


class _Persistence(NamedTuple):
    """The share of an error that is there a day later, and the half-life in days of that."""

    share: float
    half_life: float

    def after(self, days: Ints) -> Floats:
        return self.share * 0.5 ** (np.maximum(days - 1, 0) / self.half_life)


_OF_LAST_WEEKS = _Persistence(0.5, 60)
_OF_LAST_DAY = _Persistence(0.8, 2)


class Lately(NamedTuple):
    """How a fit has done on some recent `days` whose weather is known.

    Attributes
    ----------
    means, effects : (days, slots) the fit's mean, and the weather's part of it.
    errors : (days, slots) the load less that mean, and NaN where the load is not known.
    evenings : (days,) the temperature at the end of each day, or 0 if the fit has none.
    """

    days: Ints
    means: Floats
    effects: Floats
    errors: Floats
    evenings: Floats

    @classmethod
    def of(cls, past: Past, fit: Fit, start: int, stop: int) -> Self:
        """In the weather that came, from `start` to before `stop`."""
        days = past.days_with_weather(fit.variables, max(start, past.grid.first_day), stop)
        if not len(days):
            nothing = np.empty((0, past.grid.slots))
            return cls(days, nothing, nothing, nothing, np.empty(0))
        curves = {name: past.readings_on(name, days) for name in fit.variables}
        columns = past.weather_columns(
            fit.variables, days, past.rest(days), 0, np.minimum(days, fit.day)
        )
        lately = cls._from_columns(past, fit, days, curves, columns)
        # Before a step, only the load at the present level says how the fit does.
        lately.errors[days < fit.day] = np.nan
        _, ours, theirs = np.intersect1d(days, fit.days, return_indices=True)
        lately.errors[ours] = fit.residuals[theirs]
        return lately

    @classmethod
    def in_other_weather(cls, past: Past, fit: Fit, days: Ints, curves: dict[str, Floats]) -> Self:
        """On some consecutive days after the fit, for each variable's `curves` (days, slots)."""
        columns = past.columns_of_curves(curves, days, np.full(len(days), fit.day))
        return cls._from_columns(past, fit, days, curves, columns)

    @classmethod
    def _from_columns(
        cls, past: Past, fit: Fit, days: Ints, curves: dict[str, Floats], columns: Columns
    ) -> Self:
        effects = fit.weather_effect(columns, len(days))
        means = fit.without_weather(past, days) + effects
        evenings = evening_means(curves.get("temperature", np.zeros(means.shape)))
        return cls(days, means, effects, past.load[days - past.grid.first_day] - means, evenings)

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
    departure, departure_days : by what share of the load the last days have all been far off the
        model, and how many they are. Both are usually 0. The fit has not seen such a level last.
    """

    def __init__(self, day: int, lately: Lately, fit: Fit, daily_deviation: float) -> None:
        days, errors = lately.days, lately.errors
        self.day, self.effects = day, dict(zip(days.tolist(), lately.effects, strict=True))
        self.last_evening = (int(days[-1]), float(lately.evenings[-1])) if len(days) else None
        found = ~np.isnan(errors)
        counts = found.sum(axis=1)
        has_most = 2 * counts > counts.max(initial=0)
        self.load_day = int(days[has_most].max(initial=day - LOOK_BACK_DAYS))

        daily = np.nansum(errors[has_most], axis=1) / counts[has_most] / (fit.size or 1)
        least = max(CHANGE, _DEPARTURE_DEVIATIONS * daily_deviation)
        is_off = daily[::-1] * np.sign(daily[-1:]) > least
        self.departure_days, self.departure = int(np.logical_and.accumulate(is_off).sum()), 0.0
        if self.departure_days:
            is_departed = found & (days >= days[has_most][-self.departure_days])[:, None]
            size = np.abs(lately.means[is_departed]).mean() if fit.is_positive else fit.size
            self.departure = float(errors[is_departed].mean() / (size or 1))
            errors, found = np.where(is_departed, 0, errors), found & ~is_departed

        weights = found * 0.5 ** ((day - days[:, None]) / RECENT_DAYS)
        # The day that is added keeps one or two old errors from counting as usual.
        self._usual = (weights * np.nan_to_num(errors)).sum(axis=0) / (weights.sum(axis=0) + 1)
        latest = (errors - _OF_LAST_WEEKS.share * self._usual)[found][-errors.shape[1] :]
        self._latest = float(latest.mean()) if len(latest) and not self.departure else 0.0

    def memory(self, days: Ints) -> Floats:
        """(days,) the share of the last day's error that is left on each."""
        return np.where(days > self.load_day, _OF_LAST_DAY.after(days - self.load_day), 0)

    def expected_errors(self, days: Ints) -> Floats:
        """(days, slots) what is left of the errors of the last weeks and of the last day."""
        of_weeks = np.outer(_OF_LAST_WEEKS.after(days - self.load_day), self._usual)
        return of_weeks + self.memory(days)[:, None] * self._latest

    def departures(self, days: Ints, uniforms: Floats) -> Floats:
        """(paths, days) the departure, which lasts in some paths and fades in the others."""
        lasts = uniforms < self.departure_days / (self.departure_days + _EVEN_ODDS_DAYS)
        has_begun = days > self.load_day - self.departure_days
        return self.departure * np.where(lasts[:, None], has_begun, self.memory(days))
