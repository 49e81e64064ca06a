"""A fitted slot ridge, and its forecasts as each day's load arrives."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import Design
from ridgecast.features.matrix import Features
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import EXTRAPOLATION_DEGREES, MainPrediction
from ridgecast.models.members.slot_ridge.coefficients import Coefficients
from ridgecast.models.members.slot_ridge.daily_update import FAST, SLOW, UNBLENDED, ErrorModel
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.members.slot_ridge.variance import VarianceFit
from ridgecast.weather_variables import SUNSHINE, VARIABLES

# The name of the main member, which allows for a slow drift.
LONG_MEMORY = "long_memory"
# The name of the member that allows the same fit a fast drift. Only a blend has it.
FAST_DRIFT = "fast_drift"

# The coefficients' covariance is multiplied by this. As fitted, it overlooks that the penalties
# were chosen from the same data, and that loads change.
_COVARIANCE_FACTOR = 2.0
# The groups of terms whose effects may drift.
_DRIFTING_GROUPS = ("temperature", "calendar", "lags")


class _Evaluated(NamedTuple):
    """The regression on some rows of a design, before any daily update.

    Attributes
    ----------
    columns : (slots, features, rows) the raw features.
    centred : the features less their training means. Those of the weather are drawn towards these
        means as far as their effect has levelled off.
    mean : (slots, rows) the forecast in MW.
    rise : (slots, rows) by how many MW the weather's effect exceeds the highest in training.
    excess : (slots, rows) by how many °C the temperature lies outside its training range.
    variance_terms : (slots, variance features, rows) the terms of the log noise variance.
    noise : (slots, rows) the noise variance.
    """

    columns: Floats
    centred: Floats
    mean: Floats
    rise: Floats
    excess: Floats
    variance_terms: Floats
    noise: Floats


@dataclass(frozen=True)
class RidgeFit:
    """The regressions of all slots, as fitted at the origin of `day`.

    The names of the attributes are keys in saved models.

    Attributes
    ----------
    names, groups : the name and the group of each feature of the mean.
    variance_names, variance_groups : the name and the group of each feature of the log variance.
    coef : (slots, features) the coefficients of the raw features, with the intercept first.
    centre : (slots, features) each feature's weighted mean in training.
    scales : (features,) one over each feature's standard deviation. It is 0 for a feature that was
        constant, and the others are called active.
    factors : (slots, active, active) the upper Cholesky factor of the precision of the standardised
        coefficients, for a load in multiples of `unit`. A fresh fit has them in single precision.
    unit : the load's standard deviation within a slot, in MW.
    variance : the model of the noise variance.
    temperature_range : the lowest and the highest temperature in training, or NaN without any.
    daily_update, variance_model : the settings of those names.
    saturation : how the weather's effect levels off beyond all that training saw, if it does.
    sunless : (slots, 1) the sum of the terms of sunshine on a day without any, if there are such.
    is_blended : whether it is blended with other members.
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
        """The regression's forecasts, each corrected by the errors that its origin knew."""
        features, wait = design.features(weather), design.days_until_known
        first_new_day = self.day - wait + 1
        # The filter starts before the end of training, to find how far the level had drifted.
        rows = design.rows(first_new_day - RECENT_DAYS, days.stop)
        trained = int((design.days[rows] < first_new_day).sum())
        regression = self._evaluate(features, rows)
        errors = design.target[:, rows] - regression.mean
        found = ~np.isnan(errors[:, :trained])
        model = self._error_model(features, regression, found, design.day_off[rows])

        drift = SLOW if self.is_blended else UNBLENDED
        if self.daily_update:
            correction, variance = model.filtered(drift, errors, wait)
        else:
            correction, variance = np.zeros(errors.shape), model.variance(drift)
        variances = {"coefficients and drift": variance}
        if self.is_blended:
            # Days on which many are on leave are few, and differ from year to year by more than
            # their noise suggests. So the errors in their coefficients count twice.
            own = np.pad(model.from_coefficients.diagonal(axis1=1, axis2=2), ((0, 0), (trained, 0)))
            variances["on leave"] = design.on_leave[rows] * own

        wanted = np.s_[..., -len(days) :]
        regression = _Evaluated(*(values[wanted] for values in regression))
        variances = {name: values[wanted] for name, values in variances.items()}
        slow = self._prediction(features, regression, correction[wanted], variances)
        if not self.is_blended:
            return {LONG_MEMORY: slow}
        # Without daily updates the two drifts give the same forecast, so the fast one abstains.
        fast = model.filtered(FAST, errors, wait)[0][wanted] if self.daily_update else np.nan
        return {LONG_MEMORY: slow, FAST_DRIFT: replace(slow, mean=(regression.mean + fast).T)}

    def response(self, design: Design, days: range, weather: Scenario) -> MainPrediction:
        """The regression's forecasts without any daily update."""
        features = design.features(weather)
        regression = self._evaluate(features, design.rows(days.start, days.stop))
        return self._prediction(features, regression, correction=0.0, variances={})

    def explain(self) -> dict[str, Coefficients]:
        """The terms of the mean and of the log variance."""
        return {
            "mean": Coefficients.of_mean(
                self.names, self.groups, self.coef, self.scales, self.variance.usual_noise
            ),
            "variance": Coefficients.of_variance(
                self.variance_names, self.variance_groups, self.variance
            ),
        }

    def _evaluate(self, features: Features, rows: slice) -> _Evaluated:
        columns = features.mean.select(self.names, rows)
        centred = columns - self.centre[:, :, None]
        rise, excess = np.zeros((2, len(columns), columns.shape[2]))
        if self.saturation:
            effect = self._effect(VARIABLES, columns)
            rise = self.saturation.rise(effect)
            # Shrinking the features levels off the effect's error and drift along with the effect.
            overshoot = np.maximum(effect - self.saturation.highest, 0) - rise
            if (overshoot > 0).any():
                shares = overshoot / np.where(overshoot > 0, self._effect(VARIABLES, centred), 1)
                centred[:, in_groups(self.groups, VARIABLES)] *= 1 - shares[:, None]
        level = (self.coef * self.centre).sum(axis=1, keepdims=True)
        mean = level + (self.coef[:, None] @ centred)[:, 0]
        if "temperature" in features.weather:
            temperature = features.weather["temperature"][:, rows]
            excess = np.nan_to_num(abs(temperature - temperature.clip(*self.temperature_range)))
        terms = self.variance.terms(features.variance.select(self.variance_names, rows))
        noise = np.exp(terms.sum(axis=1))
        return _Evaluated(columns, centred, mean, rise, excess, terms, noise)

    def _error_model(
        self, features: Features, regression: _Evaluated, found: Flags, day_off: Flags
    ) -> ErrorModel:
        """The model of the regression's errors on its rows, of which the first were in training.

        `found` (slots, training days) is where those have load. `day_off` is (rows,).
        """
        centred, trained = regression.centred, found.shape[1]
        effects = np.stack([self._effect([group], centred) for group in _DRIFTING_GROUPS], axis=1)
        # Each effect is measured from its mean over those training days, as a drift in that mean
        # is a drift of the level.
        shares = found / np.maximum(found.sum(axis=1, keepdims=True), 1)
        effects -= effects[:, :, :trained] @ shares[:, :, None]
        return ErrorModel(
            noise=regression.noise,
            usual_noise=self.variance.usual_noise,
            day_off=day_off,
            sun=self._effect(features.weather.keys() & set(SUNSHINE), centred),
            effects=effects,
            from_coefficients=self._covariance(centred[:, :, trained:]),
        )

    def _prediction(
        self,
        features: Features,
        regression: _Evaluated,
        correction: Floats | float,
        variances: dict[str, Floats],
    ) -> MainPrediction:
        """The regression plus a `correction`, with its scale and its explanation.

        `variances` are the named terms of the corrected mean's error variance, without the noise.
        All arrays are (slots, rows).
        """
        novelty = np.ones(regression.mean.shape)
        if self.variance_model:
            variances = variances | self._extrapolation_variances(regression)
            novelty = np.sqrt(1 + sum(variances.values()) / regression.noise)
        mean, scale = regression.mean + correction, np.sqrt(regression.noise) * novelty
        prediction = MainPrediction(mean.T, scale=scale.T, excess=regression.excess.T)

        weather = dict.fromkeys(["temperature", *features.weather])
        for group in (*weather, "calendar", "inputs"):
            prediction.contributions[group] = self._effect([group], regression.centred).T
        if self.sunless is not None:
            best = next(name for name in SUNSHINE if name in weather)
            prediction.sun[best] = (self.sunless - self._effect(SUNSHINE, regression.columns)).T
        for group in ("calendar", *weather):
            terms = regression.variance_terms[:, in_groups(self.variance_groups, [group])]
            prediction.factors[group] = np.exp(terms.sum(axis=1) / 2).T
        prediction.factors["novelty"] = novelty.T
        return prediction

    def _extrapolation_variances(self, regression: _Evaluated) -> dict[str, Floats]:
        """The terms (slots, rows) of the variance that come from weather beyond that of training.

        Where the load rises to a record, the size of the rise is in doubt but not its sign. So zero
        lies two standard deviations below it, and that term takes over from the one in degrees. If
        the spread outgrew the mean, more heat would make a record seem less likely.
        """
        widening = (1 + regression.excess / EXTRAPOLATION_DEGREES) ** 2 - 1
        if self.saturation:
            usual = self._effect(VARIABLES, self.centre[:, :, None])
            span = np.maximum(self.saturation.highest - usual, 1e-12)
            widening *= 1 - (self._effect(VARIABLES, regression.centred) / span).clip(0, 1)
        return {
            "record effect": (regression.rise / 2) ** 2,
            "record temperature": regression.noise * widening,
        }

    def _covariance(self, centred: Floats) -> Floats:
        """The covariance (slots, rows, rows) that the coefficients' errors give the forecasts.

        For two rows x and z of standardised features, it is a multiple of xᵀ(UᵀU)⁻¹z.
        """
        active, rows = np.flatnonzero(self.scales), centred.shape[2]
        scales = self.unit * self.scales[active, None]
        covariance = np.empty((len(centred), rows, rows))
        for slot, upper in enumerate(self.factors):
            standardised = centred[slot][active] * scales
            # This solves whitened @ upper = standardised.T.
            whitened = dtrsm(1.0, upper.T, standardised.T, side=1, lower=1, trans_a=1)
            np.multiply(whitened @ whitened.T, _COVARIANCE_FACTOR, out=covariance[slot])
        return covariance

    def _effect(self, chosen: Collection[str], columns: Floats) -> Floats:
        """The sum (slots, rows) of the terms of the `chosen` groups."""
        return ((self.coef * in_groups(self.groups, chosen))[:, None] @ columns)[:, 0]


def in_groups(groups: list[str], chosen: Collection[str]) -> Flags:
    """Which features (features,) belong to one of the `chosen` groups, given the group of each."""
    return np.array([group in chosen for group in groups])
