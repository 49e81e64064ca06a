"""Fitting one heteroscedastic adaptive ridge for each time of day.

These are the steps of `AdaptiveRidge`. Symbols and equation numbers are those of its paper, by Ho
and Masuda (see docs/estimator.md). The steps are taken for all slots together, so that neighbouring
slots can share their penalties, their outlier weights and their variance:

1. An unweighted ridge with a small penalty, the *pilot*, gives first coefficients and residuals.
2. A first model of the variance is fitted to those residuals.
3. The rows are weighted by one over their variance, and less if they are outliers. Each adaptive
   step then penalises a coefficient by one over the square of its last value.
4. The variance is fitted again, to the final residuals.

Penalties apply to standardised features, with the load's standard deviation as the unit.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.features.matrix import least_scales
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.members.slot_ridge.fit import RidgeFit, in_groups
from ridgecast.models.members.slot_ridge.gram import MovingGram
from ridgecast.models.members.slot_ridge.normal_equations import NormalEquations
from ridgecast.models.members.slot_ridge.relevance import SlotFit, feature_shares
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.members.slot_ridge.sunless import sunless_effect
from ridgecast.models.members.slot_ridge.variance import PLAIN_RIDGE_PENALTY, VarianceSteps
from ridgecast.models.members.training_window import training_rows
from ridgecast.models.robust import DEGREES_OF_FREEDOM, SPELL_HOURS
from ridgecast.weather_variables import VARIABLES

# The pilot's penalty, the paper's ψ, is 1 for a long history, 2 at this many rows, and grows fast
# below that.
_FEW_ROWS = 300
# The paper's δ times the number of rows. δ is added to each squared coefficient, so that a term is
# not dropped while there are too few rows to judge it.
_DELTA_TIMES_ROWS = 0.03
# Leverage is computed at slots this far apart. It is costly, and much the same all day.
_LEVERAGE_HOURS_APART = 12
# The cap on leverage. A holiday seen once has nearly 1, which would blow up its residual.
_LARGEST_LEVERAGE = 0.9


class SlotRidge:
    """The main member of the default model. Unless it is `adaptive`, it is a plain ridge."""

    def __init__(self, adaptive: bool = True) -> None:
        self._adaptive = adaptive
        self._fitter: _Fitter | None = None

    def fit(self, design: Design, day: int) -> RidgeFit:
        if self._fitter is None or self._fitter.design is not design:
            self._fitter = _Fitter(design, self._adaptive)
        return self._fitter.fit(day)


class _Pilot(NamedTuple):
    """What the later steps need from the first, unweighted ridge.

    Attributes
    ----------
    standardised : (slots, active features) its coefficients.
    noise : (slots,) its noise variance.
    residual_share : (slots, rows) one minus each row's leverage.
    loo_squares : (slots, rows) the squared leave-one-out residuals, and 0 without load.
    relevance : (active features,) the factor, up to 1, on each coefficient's expected size.
    """

    standardised: Floats
    noise: Floats
    residual_share: Floats
    loo_squares: Floats
    relevance: Floats


class _Fitter:
    """Fits on the windows of one design, reusing the Gram matrices from one to the next.

    In its methods, `target` (slots, rows) is the load with 0 where it is missing, and `found`
    (slots, rows) is 1 where there is load and 0 elsewhere.
    """

    def __init__(self, design: Design, adaptive: bool) -> None:
        self.design, self._settings = design, design.gridded.settings.model
        self._adaptive_steps = self._settings.n_iter if adaptive else 0
        self._features = design.for_fitting
        self._moving = MovingGram(self._features.mean.values, design.target)

    def fit(self, day: int) -> RidgeFit:
        design, settings, features = self.design, self._settings, self._features
        rows = training_rows(design, day)
        found = (~np.isnan(design.target[:, rows])).astype(float)
        target = np.nan_to_num(design.target[:, rows])
        self._moving.move_to(rows)
        unit, scales = load_unit(target, found), self._column_scales(rows)
        pilot = self._pilot(target, found, scales, unit)

        # Equation 2.3, on leave-one-out residuals, since a holiday's term hides its real error.
        terms = slice(None if settings.variance_model else 1)
        steps = VarianceSteps(features.variance.values[:, terms, rows], found, design.per_hour)
        variances = steps.variances(steps.step(pilot.loo_squares, pilot.noise))

        # Equation 2.4, reweighted by a coefficient's size at this slot and the nearby ones.
        weights = self._outlier_weights(pilot.loo_squares / variances, found) / variances
        columns = self._moving.columns
        equations = NormalEquations(columns.sums(target, weights, np.flatnonzero(scales)), scales)
        sizes = self._expected_sizes(equations, pilot, unit, found.sum(axis=1).max())
        standardised, factors = equations.adaptive_with_factors(sizes, settings.lam, unit)
        coef = equations.raw(standardised)

        # Reading the columns is slow, so one product gives the fitted load and the weather's part.
        groups = [feature.group for feature in features.mean.features]
        both = columns.times(np.stack([coef, coef * in_groups(groups, VARIABLES)], axis=1))
        fitted, weather_effect = both[:, 0], both[:, 1]

        # Equation 2.5. Divided by one minus its leverage, a squared residual is unbiased.
        squares = found * (target - fitted) ** 2 / pilot.residual_share
        variance = steps.step(squares, pilot.noise, settings.gamma)

        temperatures, saturation = np.array([np.nan]), None
        if "temperature" in features.weather:
            temperatures = features.weather["temperature"][:, rows][found > 0]
            saturation = Saturation.of(weather_effect, target, found)
        return RidgeFit(
            day=day,
            names=features.mean.names,
            groups=groups,
            variance_names=features.variance.names[terms],
            variance_groups=[feature.group for feature in features.variance.features[terms]],
            coef=coef,
            centre=equations.centre,
            scales=scales,
            factors=factors,
            unit=unit,
            variance=variance,
            temperature_range=(temperatures.min(), temperatures.max()),
            daily_update=settings.daily_update,
            variance_model=settings.variance_model,
            saturation=saturation,
            sunless=sunless_effect(features, coef, rows, found),
            is_blended=settings.is_blend,
        )

    def _pilot(self, target: Floats, found: Floats, scales: Floats, unit: float) -> _Pilot:
        """The ridge of equation 2.1."""
        columns, per_hour = self._moving.columns, self.design.per_hour
        counts = found.sum(axis=1)
        psi = 1 + (_FEW_ROWS / counts.max()) ** 2
        equations = NormalEquations(self._moving.sums(np.flatnonzero(scales)), scales)
        standardised = equations.ridge(psi)
        fitted = columns.times(equations.raw(standardised)[:, None])[:, 0]
        squares = found * (target - fitted) ** 2
        # Counting the penalty keeps the noise from vanishing when features outnumber rows.
        noise = (squares.sum(axis=1) + psi * (standardised**2).sum(axis=1)) / counts
        noise = np.maximum(noise, (1e-3 * unit) ** 2)

        anchors, interpolation = anchor_slots(len(target), _LEVERAGE_HOURS_APART * per_hour)
        leverage = np.array([equations.leverage(slot, columns.at(slot), psi) for slot in anchors])
        residual_share = 1 - interpolation @ np.minimum(leverage, _LARGEST_LEVERAGE)

        unbiased_noise = np.maximum((squares / residual_share).sum(axis=1) / counts, noise)
        tested = [name for name in self._features.weather if name != "temperature"]
        anchors, _ = anchor_slots(len(target), round(SPELL_HOURS * per_hour))
        fits = [
            SlotFit(standardised[slot], equations.covariance(slot, psi), psi, unbiased_noise[slot])
            for slot in (anchors if tested else ())
        ]
        active = list(compress(self._features.mean.features, scales))
        relevance = feature_shares(fits, active, tested)
        return _Pilot(standardised, noise, residual_share, squares / residual_share**2, relevance)

    def _expected_sizes(
        self, equations: NormalEquations, pilot: _Pilot, unit: float, rows: float
    ) -> Floats:
        """The size (slots, active features) that the last step expects of each coefficient.

        All the adaptive steps but the last are taken here. `rows` is the number of training rows.
        """
        coef, delta = pilot.standardised, _DELTA_TIMES_ROWS / rows * unit**2
        sizes = pilot.relevance * np.full(coef.shape, unit / np.sqrt(PLAIN_RIDGE_PENALTY))
        for step in range(self._adaptive_steps):
            if step:
                coef = equations.adaptive(sizes, self._settings.lam)
            sizes = pilot.relevance * np.sqrt(self._pooled(coef**2) + delta)
        return sizes

    def _pooled(self, values: Floats) -> Floats:
        """Each slot's `values` (slots, any), averaged with those of the hours around it.

        A term that matters at noon matters at ten too, and an unusual day lasts, unlike noise.
        """
        return neighbour_weights(len(values), SPELL_HOURS * self.design.per_hour) @ values

    def _outlier_weights(self, squares: Floats, found: Floats) -> Floats:
        """Student-t weights (slots, rows), from the squared residuals over their variances."""
        mean_squares = self._pooled(squares)
        mean_squares /= np.maximum(self._pooled(found), 1e-9)
        t_variance = DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2)
        return found * student_t_weights(mean_squares * t_variance, DEGREES_OF_FREEDOM)

    def _column_scales(self, rows: slice) -> Floats:
        """One over each feature's standard deviation within slots, and 0 if it is constant."""
        gram = self._moving.gram
        counts, sums = gram[:, 0, :1], gram[:, 0]
        centred_squares = (gram.diagonal(axis1=1, axis2=2) - sums**2 / counts).sum(axis=0)
        varies = centred_squares > 1e-11 * self._moving.largest_squares  # beyond rounding errors
        deviation = np.sqrt(np.where(varies, centred_squares, 1) / counts.sum())
        least = least_scales(self._features.mean.features, self._features.mean.values[:, :, rows])
        return varies / np.maximum(deviation, least)


def load_unit(target: Floats, found: Floats) -> float:
    """The load's standard deviation within slots, kept above zero for a constant load."""
    means = target.sum(axis=1, keepdims=True) / found.sum(axis=1, keepdims=True)
    deviation = np.sqrt((found * (target - means) ** 2).sum() / found.sum())
    return float(max(deviation, 1e-4 * np.abs(means).max()) or 1e-9)
