"""A fitted slot ridge, and its forecasts as each day's load arrives."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import Design
from ridgecast.features.matrix import Features
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import EXTRAPOLATION_DEGREES, MainPrediction
from ridgecast.models.members.slot_ridge.daily_update import (
    ALONE,
    FAST,
    SLOW,
    Drift,
    drift_covariance,
    updates,
)
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.members.slot_ridge.variance import VarianceFit
from ridgecast.weather_variables import SUNSHINE, VARIABLES

# The names of its members. The second exists only in a blend.
LONG_MEMORY = "long_memory"
FAST_DRIFT = "fast_drift"

# The filter reads this many training days, to tell how far the level had drifted by the fit.
_DRIFT_DAYS = 14
# The fit's own covariance overlooks that the data chose its penalties, and that loads change.
_COVARIANCE_FACTOR = 2.0
# While many are on leave, a blend adds it this many times more to its variance. Few days are like
# those, and they differ from year to year by more than their noise tells.
_ON_LEAVE_FACTOR = 1.0
_DRIFTING = np.array(["temperature", "calendar", "lags"])
# A term counts as kept if its typical size passes this share of the noise's standard deviation,
# or this much of the log variance. Adaptive ridge shrinks the others without making them zero.
_KEPT_SHARE = 0.05
_KEPT_LOG_VARIANCE = 0.03


@dataclass(frozen=True)
class Coefficients:
    """The terms of the mean or of the log variance. Each array is (slots, terms).

    `sizes` are their effects at one standard deviation, and `kept` marks those that matter.
    """

    names: list[str]
    groups: list[str]
    values: Floats
    sizes: Floats
    kept: Flags


class _Evaluated(NamedTuple):
    """A fit's terms on some rows. Saturation has `held` that much back from the `mean`."""

    columns: Floats
    centred: Floats
    mean: Floats
    held: Floats
    excess: Floats
    variance_terms: Floats
    noise: Floats


@dataclass(frozen=True)
class RidgeFit:
    """Coefficients by (slot, feature), fitted at the origin of `day`.

    `factors` are the upper Cholesky factors of the coefficients' precision, over the features
    whose `scales` are not zero and for a load in multiples of `unit`. They are most of a model
    file, hence single precision. `sunless` is what the terms of sunshine add up to on a day
    without any.
    """

    day: int
    names: list[str]
    groups: list[str]
    variance_names: list[str]
    variance_groups: list[str]
    coef: Floats
    centre: Floats
    scales: Floats
    factors: np.ndarray
    unit: float
    variance: VarianceFit
    temperature_range: tuple[float, float]
    daily_update: bool
    variance_model: bool
    saturation: Saturation | None = None
    sunless: Floats | None = None
    is_blended: bool = False

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, MainPrediction]:
        first_unseen = self.day - design.days_to_learn + 1
        rows, features = (
            design.rows(first_unseen - _DRIFT_DAYS, days.stop),
            design.features(weather),
        )
        own = self._evaluate(features, rows)
        centred, mean, noise = own.centred, own.mean, own.noise

        # The training rows are in the coefficients already, and only tell of the drift.
        seen = int((design.days[rows] < first_unseen).sum())
        sunshine = [name for name in SUNSHINE if name in features.weather]
        sun = effect_of(sunshine, self.groups, self.coef, centred)
        effects = (self.coef[:, None] * (np.array(self.groups) == _DRIFTING[:, None])) @ centred
        # What they were in the last weeks has drifted with the level.
        errors, usual_noise = design.target[:, rows] - mean, np.exp(self.variance.coef[:, 0])
        learnt = ~np.isnan(errors[:, :seen, None])
        effects -= effects[:, :, :seen] @ (learnt / np.maximum(learnt.sum(axis=1), 1)[:, None])
        own_covariance = self._covariance(centred[:, :, seen:])

        def drifting(drift: Drift) -> tuple[Floats, Floats]:
            """The updated mean, and the variance of its own error."""
            covariance = drift_covariance(drift, usual_noise, design.day_off[rows], sun, effects)
            covariance[:, seen:, seen:] += own_covariance
            doubt = covariance.diagonal(axis1=1, axis2=2).copy()
            if not self.daily_update:
                return mean, doubt
            correction, settled = updates(errors, noise, covariance, design.days_to_learn)
            return mean + correction, np.maximum(doubt - settled, 0)

        updated, doubt = drifting(SLOW if self.is_blended else ALONE)
        if self.is_blended:
            extra = _ON_LEAVE_FACTOR * design.on_leave[rows][seen:]
            doubt[:, seen:] += extra * own_covariance.diagonal(axis1=1, axis2=2)

        # Whether the load levels off is itself in doubt.
        slow = self._prediction(features, own, updated, doubt + own.held**2).last(len(days))
        if not self.is_blended:
            return {LONG_MEMORY: slow}
        fast = drifting(FAST)[0].T[-len(days) :] if self.daily_update else slow.mean * np.nan
        return {LONG_MEMORY: slow, FAST_DRIFT: replace(slow, mean=fast)}

    def response(self, design: Design, days: range, weather: Scenario) -> MainPrediction:
        features = design.features(weather)
        own = self._evaluate(features, design.rows(days.start, days.stop))
        return self._prediction(features, own, own.mean, own.held**2)

    def explain(self) -> dict[str, Coefficients]:
        variance = self.variance
        sizes = np.abs(self.coef) / np.where(self.scales > 0, self.scales, np.inf)
        noise = np.exp(variance.coef[:, :1] / 2)
        # A quarter of its range stands for a variance feature's standard deviation.
        spans = np.abs(variance.coef) * (variance.high - variance.low) / 4
        terms = self.variance_names, self.variance_groups, variance.raw_coef()
        return {
            "mean": Coefficients(
                self.names, self.groups, self.coef, sizes, sizes > _KEPT_SHARE * noise
            ),
            "variance": Coefficients(*terms, spans, spans > _KEPT_LOG_VARIANCE),
        }

    def _evaluate(self, features: Features, rows: slice) -> _Evaluated:
        columns = features.mean.select(self.names, rows)
        centred = columns - self.centre[:, :, None]
        level = (self.coef * self.centre).sum(axis=1, keepdims=True)
        mean = level + (self.coef[:, None] @ centred)[:, 0]
        held, excess = np.zeros((2, *mean.shape))
        if self.saturation:
            held = self.saturation.held_back(effect_of(VARIABLES, self.groups, self.coef, columns))
        if "temperature" in features.weather:
            temperature = features.weather["temperature"][:, rows]
            excess = np.nan_to_num(abs(temperature - temperature.clip(*self.temperature_range)))
        terms = self.variance.terms(features.variance.select(self.variance_names, rows))
        noise = np.exp(terms.sum(axis=1))
        return _Evaluated(columns, centred, mean - held, held, excess, terms, noise)

    def _prediction(
        self, features: Features, own: _Evaluated, mean: Floats, doubt: Floats
    ) -> MainPrediction:
        """For a `mean` whose own error has the variance `doubt`."""
        novelty = np.ones(mean.shape)
        if self.variance_model:
            novelty = np.sqrt(1 + doubt / own.noise) * (1 + own.excess / EXTRAPOLATION_DEGREES)
        scale = np.sqrt(own.noise) * novelty
        prediction = MainPrediction(mean.T, scale=scale.T, excess=own.excess.T)
        weather = dict.fromkeys(["temperature", *features.weather])
        for group in (*weather, "calendar", "inputs"):
            prediction.contributions[group] = effect_of(
                [group], self.groups, self.coef, own.centred
            ).T
        prediction.contributions["temperature"] -= own.held.T
        if self.sunless is not None:
            best = next(name for name in SUNSHINE if name in weather)
            whole = effect_of(SUNSHINE, self.groups, self.coef, own.columns)
            prediction.sun[best] = (self.sunless - whole).T
        for group in ("calendar", *weather):
            terms = own.variance_terms[:, np.array(self.variance_groups) == group]
            prediction.factors[group] = np.exp(terms.sum(axis=1) / 2).T
        prediction.factors["novelty"] = novelty.T
        return prediction

    def _covariance(self, centred: Floats) -> Floats:
        """The covariance (slots, days, days) of the errors that the coefficients' own bring."""
        active = np.flatnonzero(self.scales)
        standard = centred[:, active] * (self.unit * self.scales[active, None])
        pairs = zip(self.factors, standard, strict=True)
        spread = np.array([dtrsm(1.0, upper.T, own, lower=1) for upper, own in pairs])
        return _COVARIANCE_FACTOR * (spread.transpose(0, 2, 1) @ spread)


def effect_of(chosen: Collection[str], groups: list[str], coef: Floats, columns: Floats) -> Floats:
    """The sum (slots, rows) of the terms of some groups."""
    return ((coef * np.isin(groups, list(chosen)))[:, None] @ columns)[:, 0]
