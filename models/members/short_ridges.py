"""Three members with a short memory: the recent profile, and two small ridges that correct it.

The profile is an average of recent days like the target day. The ridges forecast how the load
departs from it, one with the weather and one without. They are fitted to the last half year, and
then learn from each day as it arrives, so they follow a change long before the main member does.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import Design
from ridgecast.features.input_range import TRUSTED_MARGIN
from ridgecast.features.matrix import least_scales
from ridgecast.features.terms.calendar import PERIOD
from ridgecast.features.terms.feature import Feature
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.features.time.spans import LEAST_DAYS
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import LOOK_BACK_DAYS, Prediction
from ridgecast.models.members.recursive_ridges import (
    HALF_LIFE_DAYS,
    RecursiveRidges,
)
from ridgecast.models.members.training_window import LEAST_ROWS, training_rows
from ridgecast.models.robust import SPELL_HOURS
from ridgecast.weather_variables import VARIABLES

# The names of the ridge with weather, the ridge without it, and the profile alone.
NAMES = ("short_memory", "no_weather", "recent_profile")

# The size of the intercept. It is so large that the intercept is hardly shrunk.
_INTERCEPT_SIZE = 10.0
# A feature's standard deviation counts as at least this share of its largest centred value, so that
# a rare flag is not allowed a huge effect.
_LEAST_DEVIATION_SHARE = 0.17

# The features that the ridges take from the design, beside the user's inputs and periods.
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
    """The three members.

    They abstain on holidays, on days with unfamiliar inputs or periods, and while there are too
    few days to fit them to.
    """

    def fit(self, design: Design, day: int) -> "_ShortFit":
        return _ShortFit(day)


@dataclass(frozen=True)
class _ShortFit:
    """The ridges are solved only as they predict, since they train on the given weather too."""

    day: int

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, Prediction]:
        known = training_rows(design, self.day)
        window = slice(max(known.start, known.stop - LOOK_BACK_DAYS), known.stop)
        predictions = _forecasts(design, weather, window, design.rows(days.start, days.stop))
        no_forecast = Prediction(np.full((len(days), len(design.slots)), np.nan))
        return dict(zip(NAMES, predictions or [no_forecast] * len(NAMES), strict=True))


def _forecasts(design: Design, weather: Scenario, window: slice, wanted: slice) -> list[Prediction]:
    """Fit to the design's rows in `window`, and forecast its `wanted` rows, which come later.

    The result has a prediction for each of `NAMES`, or is empty if no fit is possible.
    """
    if (profile := design.profile) is None:
        return []
    # The arrays below cover these rows. The first `trained` of them are the window.
    rows, trained = slice(window.start, wanted.stop), window.stop - window.start
    # A few months hold too few holidays to learn their effects from.
    is_usable = (design.is_scored & ~design.holiday)[rows]
    target = np.where(is_usable, design.target[:, rows] - profile[:, rows], np.nan)
    found = ~np.isnan(target[:, :trained])
    if found.sum(axis=1).min() < LEAST_ROWS:
        return []
    features, columns = _features(design, weather, profile, rows)
    of_user = columns[:, [_is_from_user(feature) for feature in features]]
    is_familiar = _is_familiar(of_user, np.flatnonzero(found.any(axis=0)))

    recency = found * 0.5 ** (np.arange(trained)[::-1] / HALF_LIFE_DAYS)
    shares = recency / recency.sum(axis=1, keepdims=True)
    means = columns[:, :, :trained] @ shares[:, :, None]
    means[:, 0] = 0  # All features but the intercept are centred.
    least = least_scales(features, columns[:, :, :trained][:, :, found.any(axis=0)])
    columns -= means
    past_columns, past_target = columns[:, :, :trained].copy(), np.nan_to_num(target[:, :trained])
    least_noise = max(1e-6 * np.abs(profile[:, window][found]).max(), 1e-12) ** 2
    pooling = neighbour_weights(len(target), SPELL_HOURS * design.per_hour)
    spread = np.sqrt(pooling @ (shares * past_target**2).sum(axis=1) + least_noise)
    first_sizes = _inverse_deviations(features, past_columns, least, shares, spread)
    ridges = RecursiveRidges(len(target), design.per_hour, least_noise)
    ridges.fit(past_columns, past_target, recency, first_sizes, spread)

    first, wait = wanted.start - rows.start, design.days_until_known
    terms = np.empty(
        (wanted.stop - wanted.start, *first_sizes.shape)
    )  # (origins, 2, slots, features)
    for row in range(min(first, trained + wait), columns.shape[2]):
        if (arrived := row - wait) >= trained:
            ridges.learn(columns[:, :, arrived].copy(), target[:, arrived])
        if row >= first:
            terms[row - first] = ridges.coef * columns[:, :, row]

    abstains = ~is_familiar[first:] | design.holiday[wanted]
    base = np.where(abstains[:, None], np.nan, profile[:, wanted].T)
    with_weather, without = (_corrected(base, terms[:, ridge], features) for ridge in range(2))
    return [with_weather, without, Prediction(base)]


def _features(
    design: Design, weather: Scenario, profile: Floats, rows: slice
) -> tuple[list[Feature], Floats]:
    """The ridges' features, of which the profile is the last, and their (slots, features, rows)."""
    matrix = design.features(weather).mean
    is_taken = [feature.name in TERMS or _is_from_user(feature) for feature in matrix.features]
    taken = np.flatnonzero(is_taken).tolist()
    features = [matrix.features[index] for index in taken] + [Feature("profile", "load", "lags")]
    columns = np.empty((len(profile), len(features), rows.stop - rows.start))
    columns[:, :-1], columns[:, -1] = matrix.values[:, taken, rows], profile[:, rows]
    return features, columns


def _corrected(profile: Floats, terms: Floats, features: list[Feature]) -> Prediction:
    """The `profile` (origins, slots) plus one ridge's `terms` (origins, slots, features)."""
    groups = np.array([feature.group for feature in features])
    contributions = {name: terms @ (groups == name) for name in sorted(set(groups.tolist()))}
    return Prediction(profile + terms.sum(axis=2), contributions)


def _is_from_user(feature: Feature) -> bool:
    """Whether a feature comes from the user's inputs or declared periods."""
    return feature.group == "inputs" or feature.variable == PERIOD


def _is_familiar(columns: Floats, training: Ints) -> Flags:
    """The rows (rows,) on which all `columns` (slots, features, rows) are near their usual range.

    That range is what several of the `training` rows have reached, and half as much on either side.
    """
    lows, highs = columns.min(axis=0), columns.max(axis=0)
    low = np.sort(lows[:, training])[:, LEAST_DAYS - 1, None]
    high = np.sort(highs[:, training])[:, -LEAST_DAYS, None]
    margin = TRUSTED_MARGIN * (high - low) + 1e-9
    return ((lows >= low - margin) & (highs <= high + margin)).all(axis=0)


def _inverse_deviations(
    features: list[Feature], centred: Floats, least: Floats, shares: Floats, spread: Floats
) -> Floats:
    """For both ridges, one over each feature's standard deviation: (2, slots, features).

    It is 0 for a feature that is constant, and for the weather in the second ridge. `centred` is
    (slots, features, rows), `least` (features,) has the least deviations, and `shares`
    (slots, rows) are row weights that sum to one.

    Lags of the load are scaled by the target's `spread` (slots,) instead. Otherwise a load that had
    once moved far would have them penalised too much to follow it.
    """
    squares = centred**2
    deviation = np.sqrt((squares @ shares[:, :, None]).mean(axis=(0, 2)))
    largest = np.sqrt(squares.max(axis=0)[:, shares.any(axis=0)].max(axis=1))
    least = np.maximum(least, _LEAST_DEVIATION_SHARE * largest)
    first_sizes = (largest > 1e-9) / np.maximum(np.maximum(deviation, least), 1e-9)
    is_lag = [feature.variable == "load" for feature in features]
    first_sizes = np.where(is_lag, 1 / spread[:, None], first_sizes)
    first_sizes[:, 0] = _INTERCEPT_SIZE
    is_not_weather = [feature.variable not in VARIABLES for feature in features]
    return np.array([first_sizes, first_sizes * is_not_weather])
