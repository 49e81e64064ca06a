"""Three members with a short memory: the recent profile, and two small ridges that correct it.

The ridges forecast how the load departs from the profile, one with the weather and one without.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import Design
from ridgecast.features.terms.calendar import PERIOD
from ridgecast.features.terms.feature import Feature
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.features.weather_design import Scenario
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.members.contract import Prediction
from ridgecast.models.members.training_window import LEAST_ROWS, training_rows
from ridgecast.weather_variables import VARIABLES

NAMES = ("short_memory", "no_weather", "recent_profile")

_WINDOW_DAYS = 180
_HALF_LIFE_DAYS = 60.0
_PENALTY = 6.0  # a term is first expected to move the load by 40% of its spread
_ADAPTIVE_STEPS = 3
# A coefficient is next expected to be as large as it was. Its usual square, in squared spreads of
# the load, keeps the penalty as it is, and the paper's δ lets a dropped term come back.
_USUAL_SQUARE, _DELTA = 0.039, 0.23
_PENALTY_POOLING_HOURS = 4.0
_WEIGHT_POOLING_HOURS = 2.0
_DEGREES_OF_FREEDOM = 3.0
_VARIANCE_OVER_SCALE = 1.6  # of such errors, once they are clipped
# The noise follows the errors within weeks, so that a lasting change stops counting as outliers.
_NOISE_RATE, _LARGEST_SQUARE = 0.05, 9.0
_INTERCEPT_SIZE = 10.0  # so large that it is hardly shrunk
_LEAST_SHARE = 0.17  # of a term's largest value, as its spread: a rare flag gets no huge effect
_FAMILIAR_DAYS = 7

# With these come the user's inputs and periods.
TERMS = frozenset(
    {
        "intercept",
        *("day off", "Monday", "Friday", "Saturday", "Sunday", "year end"),
        *("load in the last interval", "load in the last hour", "load 1 h before that"),
        *("load 5-8 h before the origin", "load 10-15 h before the origin"),
        *("load at this time, latest day", "load on the last day of this kind"),
        *("load a week earlier", "load at this time, 7-day mean"),
        "load in the last hour: day off",
        "load at this time, latest day: day off",
        "load a week earlier: holiday",
        *("2 h mean", "2 h mean above 20 °C", "2 h mean below 10 °C", "24 h mean"),
        "load in the last hour: 2 h mean",
        "load on the last day of this kind: 6 h mean",
        "load at this time, 7-day mean: 6 h mean",
        *("irradiance, 3 h mean", "load at this time, 7-day mean: irradiance"),
        *("clear sky, 3 h mean", "load at this time, 7-day mean: clear sky"),
    }
)


class ShortRidges:
    """They abstain on holidays, on days with rare periods or inputs, and on too few days."""

    def fit(self, design: Design, day: int) -> "_ShortFit":
        return _ShortFit(day)


@dataclass(frozen=True)
class _ShortFit:
    """The ridges are solved only as they predict, since they train on the given weather too."""

    day: int

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, Prediction]:
        known = training_rows(design, self.day)
        window = slice(max(known.start, known.stop - _WINDOW_DAYS), known.stop)
        predictions = _forecasts(design, weather, window, design.rows(days.start, days.stop))
        no_forecast = Prediction(np.full((len(days), len(design.slots)), np.nan))
        return dict(zip(NAMES, predictions or [no_forecast] * len(NAMES), strict=True))


def _forecasts(design: Design, weather: Scenario, window: slice, rows: slice) -> list[Prediction]:
    """Fit on a `window`, then forecast `rows`, learning each day as it arrives."""
    if (profile := design.profile) is None:
        return []
    matrix, span = design.features(weather).mean, slice(window.start, rows.stop)
    taken = [at for at, each in enumerate(matrix.features) if each.name in TERMS or _is_users(each)]
    features = [matrix.features[index] for index in taken] + [Feature("profile", "load", "lags")]
    columns = np.hstack([matrix.values[:, taken, span], profile[:, None, span]])
    # A few months hold too few holidays to learn them from.
    is_usual = (design.is_scored & ~design.holiday)[span]
    target = np.where(is_usual, design.target[:, span] - profile[:, span], np.nan)
    seen = window.stop - window.start
    found = ~np.isnan(target[:, :seen])
    if found.sum(axis=1).min() < LEAST_ROWS:
        return []
    learnt = np.flatnonzero(found.any(axis=0))
    familiar = _within_range(columns[:, [_is_users(each) for each in features]], learnt)

    weights = found * 0.5 ** (np.arange(seen)[::-1] / _HALF_LIFE_DAYS)
    shares = weights / weights.sum(axis=1, keepdims=True)
    columns[:, 1:] -= columns[:, 1:, :seen] @ shares[:, :, None]
    known = np.nan_to_num(target[:, :seen])
    least_noise = max(1e-6 * np.abs(profile[:, window][found]).max(), 1e-12) ** 2
    nearby = neighbour_weights(len(known), _PENALTY_POOLING_HOURS * design.per_hour)
    spread = np.sqrt(nearby @ (shares * known**2).sum(axis=1) + least_noise)
    sizes = _expected_sizes(features, columns[:, :, :seen], shares, spread)
    ridges = _Ridges(design, least_noise)
    ridges.fit(columns[:, :, :seen], known, weights, sizes, spread)

    by_row = np.ascontiguousarray(columns.transpose(2, 0, 1))
    first = rows.start - span.start
    terms = np.empty((len(by_row) - first, *sizes.shape))
    for row in range(min(first, seen + design.days_to_learn), len(by_row)):
        if (arrived := row - design.days_to_learn) >= seen:
            ridges.learn(by_row[arrived], target[:, arrived])
        if row >= first:
            terms[row - first] = ridges.coef * by_row[row]
    familiar = familiar[first:] & ~design.holiday[rows]
    base = np.where(familiar[:, None], profile[:, rows].T, np.nan)
    groups = np.array([feature.group for feature in features])

    def with_terms(own: Floats) -> Prediction:
        contributions = {str(name): own @ (groups == name) for name in np.unique(groups)}
        return Prediction(base + own.sum(axis=2), contributions)

    return [with_terms(terms[:, 0]), with_terms(terms[:, 1]), Prediction(base)]


class _Ridges:
    """The coefficients (2, slots, features) of both, with their covariance over the noise."""

    def __init__(self, design: Design, least_noise: float) -> None:
        slots, self._least_noise = len(design.slots), least_noise
        self._for_weights = neighbour_weights(slots, _WEIGHT_POOLING_HOURS * design.per_hour)
        self._for_sizes = neighbour_weights(slots, _PENALTY_POOLING_HOURS * design.per_hour)

    def fit(
        self, columns: Floats, target: Floats, recency: Floats, first_sizes: Floats, spread: Floats
    ) -> None:
        """Adaptive steps, between which the rows are weighed by the residuals with weather."""
        weights, sizes, identity = recency, first_sizes, np.eye(columns.shape[1])
        for step in range(_ADAPTIVE_STEPS):
            weighted = columns * weights[:, None]
            gram, moment = weighted @ columns.transpose(0, 2, 1), weighted @ target[:, :, None]
            products = sizes[..., None] * sizes[..., None, :]
            system = products * gram + _PENALTY * identity
            if is_last := step == _ADAPTIVE_STEPS - 1:
                self._covariance = products * np.linalg.inv(system)
                self.coef = (self._covariance @ moment)[..., 0]
            else:
                self.coef = sizes * np.linalg.solve(system, sizes[..., None] * moment)[..., 0]
            squares = (recency > 0) * (target - (self.coef[0, :, None] @ columns)[:, 0]) ** 2
            self._noise = (recency * squares).sum(axis=1) / recency.sum(axis=1) + self._least_noise
            if not is_last:
                weights = recency * self._outlier_weights(squares / self._noise[:, None])
                relative = self.coef / np.where(first_sizes > 0, first_sizes, 1) / spread[:, None]
                sizes = first_sizes * np.sqrt(
                    self._for_sizes @ relative**2 / _USUAL_SQUARE + _DELTA
                )

    def learn(self, row: Floats, target: Floats) -> None:
        """One step of recursive least squares."""
        found = ~np.isnan(target)
        errors = np.where(found, target - (self.coef * row).sum(axis=2), 0)
        squares = errors[0] ** 2 / self._noise
        weights = found * self._outlier_weights(squares)
        change = np.minimum(self._for_weights @ squares, _LARGEST_SQUARE) - 1
        self._noise = np.maximum(
            self._noise * (1 + _NOISE_RATE * found * change), self._least_noise
        )
        direction = (self._covariance @ row[:, :, None])[..., 0]
        gain = direction * (weights / (1 + weights * (direction * row).sum(axis=2)))[..., None]
        self.coef = self.coef + gain * errors[..., None]
        self._covariance -= gain[..., None] * direction[..., None, :]
        self._covariance *= 2 ** (1 / _HALF_LIFE_DAYS)

    def _outlier_weights(self, squares: Floats) -> Floats:
        return student_t_weights(
            _VARIANCE_OVER_SCALE * self._for_weights @ squares, _DEGREES_OF_FREEDOM
        )


def _is_users(feature: Feature) -> bool:
    return feature.group == "inputs" or feature.variable == PERIOD


def _within_range(columns: Floats, learnt: Ints) -> Flags:
    """The rows whose columns all stay near the range that several `learnt` rows have held."""
    lows, highs = columns.min(axis=0), columns.max(axis=0)
    low = np.sort(lows[:, learnt])[:, _FAMILIAR_DAYS - 1, None]
    high = np.sort(highs[:, learnt])[:, -_FAMILIAR_DAYS, None]
    margin = (high - low) / 2 + 1e-9
    return ((lows >= low - margin) & (highs <= high + margin)).all(axis=0)


def _expected_sizes(
    features: list[Feature], centred: Floats, shares: Floats, spread: Floats
) -> Floats:
    """One over each feature's spread, by (2, slots, features), and 0 for one that is not used.

    Lags go by the target's spread: one that once moved far must not be kept from following.
    """
    deviation = np.sqrt((centred**2 @ shares[:, :, None]).mean(axis=(0, 2)))
    largest = np.abs(centred[:, :, shares.any(axis=0)]).max(axis=(0, 2))
    least = np.maximum([feature.least_scale for feature in features], _LEAST_SHARE * largest)
    sizes = (largest > 1e-9) / np.maximum(np.maximum(deviation, least), 1e-9)
    sizes = np.where([each.variable == "load" for each in features], 1 / spread[:, None], sizes)
    sizes[:, 0] = _INTERCEPT_SIZE
    return np.array([sizes, sizes * [each.variable not in VARIABLES for each in features]])
