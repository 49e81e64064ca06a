"""A fitted slot ridge, and its forecasts as each day's load arrives."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg.blas import dtrsm

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.models.members.contract import (
    EXTRAPOLATION_DEGREES,
    LOOK_BACK_DAYS,
    Coefficients,
    Prediction,
)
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

    def predict(self, design: Design, stop_day: int, with_parts: bool = False) -> Prediction:
        first_unseen = self.day - design.days_to_learn + 1
        rows = design.rows(first_unseen - LOOK_BACK_DAYS, stop_day)
        days = design.first_day + np.arange(rows.start, rows.stop)
        own = self._evaluate(design, rows)
        centred, mean, noise = own.centred, own.mean, own.noise

        # The training rows are in the coefficients already, and only tell of the drift.
        seen = int((days < first_unseen).sum())
        sunshine = [name for name in SUNSHINE if name in design.issued.weather]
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
        prediction = self._prediction(design, own, updated, doubt + own.held**2, with_parts)
        if self.is_blended and self.daily_update:
            prediction = replace(prediction, with_fast_drift=drifting(FAST)[0].T)
        return prediction.at(days >= self.day)

    def respond(self, design: Design, rows: slice, with_parts: bool = False) -> Prediction:
        own = self._evaluate(design, rows)
        return self._prediction(design, own, own.mean, own.held**2, with_parts)

    def save(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def load(cls, saved: dict[str, Any]) -> Self:
        limits = saved.get("saturation")
        parts: dict[str, Any] = {
            "variance": VarianceFit(**saved["variance"]),
            "saturation": limits and Saturation(**limits),
        }
        return cls(**saved | parts)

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

    def _evaluate(self, design: Design, rows: slice) -> _Evaluated:
        columns = design.issued.mean.select(self.names, rows)
        centred = columns - self.centre[:, :, None]
        level = (self.coef * self.centre).sum(axis=1, keepdims=True)
        mean = level + (self.coef[:, None] @ centred)[:, 0]
        held, excess = np.zeros((2, *mean.shape))
        if self.saturation:
            held = self.saturation.held_back(effect_of(VARIABLES, self.groups, self.coef, columns))
        if "temperature" in design.issued.weather:
            temperature = design.issued.weather["temperature"][:, rows]
            excess = np.nan_to_num(abs(temperature - temperature.clip(*self.temperature_range)))
        terms = self.variance.terms(design.issued.variance.select(self.variance_names, rows))
        noise = np.exp(terms.sum(axis=1))
        return _Evaluated(columns, centred, mean - held, held, excess, terms, noise)

    def _prediction(
        self, design: Design, own: _Evaluated, mean: Floats, doubt: Floats, with_parts: bool
    ) -> Prediction:
        """For a `mean` whose own error has the variance `doubt`."""
        novelty = np.ones(mean.shape)
        if self.variance_model:
            novelty = np.sqrt(1 + doubt / own.noise) * (1 + own.excess / EXTRAPOLATION_DEGREES)
        prediction = Prediction(mean.T, (np.sqrt(own.noise) * novelty).T, own.excess.T)
        if not with_parts:
            return prediction
        weather = dict.fromkeys(["temperature", *design.issued.weather])
        for part in (*weather, "calendar", "inputs"):
            prediction.parts[part] = effect_of([part], self.groups, self.coef, own.centred).T
        prediction.parts["temperature"] -= own.held.T
        prediction.parts["level"] = prediction.mean - sum(prediction.parts.values())
        if self.sunless is not None:
            best = next(name for name in SUNSHINE if name in weather)
            whole = effect_of(SUNSHINE, self.groups, self.coef, own.columns)
            prediction.sun[best] = (self.sunless - whole).T
        for part in ("calendar", *weather):
            terms = own.variance_terms[:, np.array(self.variance_groups) == part]
            prediction.factors[part] = np.exp(terms.sum(axis=1) / 2).T
        prediction.factors["novelty"] = novelty.T
        return prediction

    def _covariance(self, centred: Floats) -> Floats:
        """The covariance (slots, days, days) of the errors that the coefficients' own bring."""
        active = np.flatnonzero(self.scales)
        standard = centred[:, active] * (self.unit * self.scales[active, None])
        pairs = zip(self.factors, standard, strict=True)
        spread = np.array([dtrsm(1.0, upper.T, own, lower=1) for upper, own in pairs])
        return _COVARIANCE_FACTOR * (spread.transpose(0, 2, 1) @ spread)


def effect_of(parts: Collection[str], groups: list[str], coef: Floats, columns: Floats) -> Floats:
    """The sum (slots, rows) of the terms of some groups."""
    return ((coef * np.isin(groups, list(parts)))[:, None] @ columns)[:, 0]
