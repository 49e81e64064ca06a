"""Fitting one heteroscedastic adaptive ridge for each time of day.

These are the steps of `AdaptiveRidge`, taken for all slots together so that neighbouring slots
can share their penalties, their outlier weights and their variance.
"""

from itertools import compress

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.members.slot_ridge.fit import RidgeFit, effect_of
from ridgecast.models.members.slot_ridge.gram import MovingGram, weighted_gram
from ridgecast.models.members.slot_ridge.normal_equations import NormalEquations
from ridgecast.models.members.slot_ridge.relevance import SlotFit, feature_shares
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.members.slot_ridge.sunless import sunless_effect
from ridgecast.models.members.slot_ridge.variance import VarianceSteps
from ridgecast.models.members.training_window import training_rows
from ridgecast.weather_variables import VARIABLES

# Penalties are on standardised features, with the load's standard deviation as the unit.
# The paper's ψ is 1 for a long history, 2 at this many rows, and grows fast below that.
_FEW_ROWS = 300
# The paper's δ times the number of rows: a term that few rows cannot judge is not yet dropped.
_DELTA_ROWS = 0.03
_PLAIN_RIDGE_PENALTY = 300.0  # expects each term to move the load by 6% of its spread
_DEGREES_OF_FREEDOM = 5.0  # the tails of load errors, as in calibration
_PENALTY_POOLING_HOURS = 4.0  # a term that matters at noon matters in the morning too
_WEIGHT_POOLING_HOURS = 2.0  # an odd day is odd for hours, whereas noise is not
_LEVERAGE_HOURS_APART = 12  # leverage is dear, and much the same at all times of a day
_RELEVANCE_HOURS_APART = 3  # no variable matters for a shorter part of the day
_LARGEST_LEVERAGE = 0.9  # a holiday seen once fits itself, and its residual must stay finite


class SlotRidge:
    """The main member of the default model. Unless it is `adaptive`, it is a plain ridge."""

    def __init__(self, adaptive: bool = True) -> None:
        self._adaptive = adaptive
        self._fitter: _Fitter | None = None

    def fit(self, design: Design, day: int) -> RidgeFit:
        if self._fitter is None or self._fitter.design is not design:
            self._fitter = _Fitter(design, self._adaptive)
        return self._fitter.fit(day)


class _Fitter:
    """Fits on the windows of one design, reusing the Gram matrices from one to the next."""

    def __init__(self, design: Design, adaptive: bool) -> None:
        self.design, self._settings = design, design.history.settings.model
        self._adaptive_steps = self._settings.n_iter if adaptive else 0
        self._moving = MovingGram(design.for_fitting.mean.values, design.target)

    def fit(self, day: int) -> RidgeFit:
        design, settings, features = self.design, self._settings, self.design.for_fitting
        rows = training_rows(design, day)
        columns = features.mean.values[:, :, rows]
        found = (~np.isnan(design.target[:, rows])).astype(float)
        target, counts = np.nan_to_num(design.target[:, rows]), found.sum(axis=1)
        self._moving.move_to(rows)
        unit, scales = _load_unit(target, found), self._column_scales()

        def squared_residuals(coef: Floats) -> Floats:
            return found * (target - (coef[:, None] @ columns)[:, 0]) ** 2

        # Equation 2.1.
        psi = 1 + (_FEW_ROWS / counts.max()) ** 2
        equations = NormalEquations(self._moving.gram, self._moving.moment, scales)
        standard = equations.ridge(psi)
        squares = squared_residuals(equations.raw(standard))
        # The penalty's share keeps the noise from vanishing when features outnumber rows.
        noise = (squares.sum(axis=1) + psi * (standard**2).sum(axis=1)) / counts
        noise = np.maximum(noise, (1e-3 * unit) ** 2)

        # Equation 2.3, on leave-one-out residuals: a holiday's own term hides its real error.
        anchors, spread = anchor_slots(len(columns), _LEVERAGE_HOURS_APART * design.per_hour)
        leverage = np.array([equations.leverage(slot, columns[slot], psi) for slot in anchors])
        unexplained = 1 - spread @ np.minimum(leverage, _LARGEST_LEVERAGE)
        unbiased = (squares / unexplained).sum(axis=1) / counts
        shares = self._relevance(equations, standard, psi, np.maximum(unbiased, noise), scales)
        squares /= unexplained**2
        terms = slice(None if settings.variance_model else 1)
        steps = VarianceSteps(features.variance.values[:, terms, rows], found, design.per_hour)
        variances = steps.variances(steps.step(squares, noise))

        # Equation 2.4, reweighted by a coefficient's size at this slot and the nearby ones.
        weights = self._outlier_weights(squares / variances, found) / variances
        equations = NormalEquations(*weighted_gram(columns, target, weights), scales)
        sizes = shares * np.full(standard.shape, unit / np.sqrt(_PLAIN_RIDGE_PENALTY))
        for iteration in range(self._adaptive_steps):
            standard = equations.adaptive(sizes, settings.lam) if iteration else standard
            pooled = self._pooled(standard**2, _PENALTY_POOLING_HOURS)
            sizes = shares * np.sqrt(pooled + _DELTA_ROWS / counts.max() * unit**2)
        standard, factors = equations.adaptive_with_factors(sizes, settings.lam)
        coef = equations.raw(standard)

        # Equation 2.5. Over the share that leverage leaves, a squared residual is unbiased.
        variance = steps.step(squared_residuals(coef) / unexplained, noise, settings.gamma)
        groups = [each.group for each in features.mean.features]
        seen, saturation = np.array([np.nan]), None
        if "temperature" in features.weather:
            seen = features.weather["temperature"][:, rows][found > 0]
            saturation = Saturation.of(effect_of(VARIABLES, groups, coef, columns), found)
        return RidgeFit(
            day=day,
            names=features.mean.names,
            groups=groups,
            variance_names=features.variance.names[terms],
            variance_groups=[each.group for each in features.variance.features[terms]],
            coef=coef,
            centre=equations.centre,
            scales=scales,
            factors=(factors * unit).astype(np.float32),
            unit=unit,
            variance=variance,
            temperature_range=(seen.min(), seen.max()),
            daily_update=settings.daily_update,
            variance_model=settings.variance_model,
            saturation=saturation,
            sunless=self._sunless(coef, rows, found),
            is_blended=settings.is_blend,
        )

    def _relevance(
        self,
        equations: NormalEquations,
        standard: Floats,
        psi: float,
        noise: Floats,
        scales: Floats,
    ) -> Floats:
        """For each feature that varies, the share of its expected size that it keeps."""
        features = self.design.for_fitting
        tried = [name for name in features.weather if name != "temperature"]
        anchors, _ = anchor_slots(len(standard), _RELEVANCE_HOURS_APART * self.design.per_hour)
        fits = [
            SlotFit(standard[slot], equations.covariance(slot, psi), psi, noise[slot])
            for slot in (anchors if tried else ())
        ]
        return feature_shares(fits, list(compress(features.mean.features, scales)), tried)

    def _sunless(self, coef: Floats, rows: slice, found: Floats) -> Floats | None:
        matrix, weather = self.design.for_fitting.mean, self.design.for_fitting.weather
        if "irradiance" in weather:
            sunshine = weather["irradiance"][:, rows]
        elif "cloud_cover" in weather:
            sunshine = 100 - weather["cloud_cover"][:, rows]
        else:
            return None
        steep = np.array([feature.steep_at_zero for feature in matrix.features])
        effects = (coef[:, None, steep] @ matrix.values[:, steep, rows])[:, 0]
        return sunless_effect(effects, np.nan_to_num(sunshine), found * ~np.isnan(sunshine))

    def _pooled(self, values: Floats, hours: float) -> Floats:
        return neighbour_weights(len(values), hours * self.design.per_hour) @ values

    def _outlier_weights(self, standard_squares: Floats, found: Floats) -> Floats:
        surprise = self._pooled(standard_squares, _WEIGHT_POOLING_HOURS)
        surprise /= np.maximum(self._pooled(found, _WEIGHT_POOLING_HOURS), 1e-9)
        t_variance = _DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM - 2)
        return found * student_t_weights(surprise * t_variance, _DEGREES_OF_FREEDOM)

    def _column_scales(self) -> Floats:
        """One over each feature's standard deviation across the slots, and 0 if it is constant."""
        gram = self._moving.gram
        counts = gram[:, 0, :1]
        scatter = (gram.diagonal(axis1=1, axis2=2) - gram[:, 0] ** 2 / counts).sum(axis=0)
        varies = scatter > 1e-11 * self._moving.peak
        deviation = np.sqrt(np.where(varies, scatter, 1) / counts.sum())
        least = [feature.least_scale for feature in self.design.for_fitting.mean.features]
        return varies / np.maximum(deviation, least)


def _load_unit(target: Floats, found: Floats) -> float:
    """The load's standard deviation within slots, kept above zero for a constant load."""
    means = target.sum(axis=1, keepdims=True) / found.sum(axis=1, keepdims=True)
    deviation = np.sqrt((found * (target - means) ** 2).sum() / found.sum())
    return float(max(deviation, 1e-4 * np.abs(means).max()) or 1e-9)
