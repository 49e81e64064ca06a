"""Standard errors by Theorems 1 and 2, for the one candidate of a finished fit.

They are those of the unpenalised step on all columns. The theorems bound the penalised step's
covariance by it, and the selected columns' own covariance ignores that they were selected.
"""

import numpy as np

from ridgecast.models.adaptive_ridge.iteration import Iterate
from ridgecast.models.adaptive_ridge.noise import student_t_squared_scale
from ridgecast.models.adaptive_ridge.problem import Design, Problem
from ridgecast.models.adaptive_ridge.steps import Array, pseudo_inverse, student_t_weights


def mean_standard_errors(problem: Problem, iterate: Iterate, k: int) -> Array:
    """The standard errors of α after `k` iterations, then that of its intercept if it has one."""
    gram, squares = iterate.gram[0], iterate.residuals[0] ** 2
    inverse = pseudo_inverse(gram)
    if k == 0:
        # Equation 3.3. The squared residuals estimate D² without relying on a first, rough β.
        noise_gram, _ = problem.mean.products(problem.weights * squares, problem.y)
        covariance = inverse @ noise_gram @ inverse
    else:
        # Equation 3.11. The weights lack the intercept c, so the residuals supply the scale.
        covariance = inverse * ((iterate.precision[0] * squares) @ problem.shares)
        if problem.options.robust:
            covariance *= _robust_mean_factor(problem, iterate)
    errors = _standard_errors(problem, problem.mean, gram, inverse, covariance)
    return errors * problem.response.scale[0]


def variance_standard_errors(problem: Problem, iterate: Iterate) -> Array:
    """The standard errors of β, then of c, by equation 3.5 or its likelihood counterpart."""
    shares, df, squares = problem.shares, problem.options.df, iterate.squares[0]
    slope: Array | float
    if problem.options.variance_step == "log":
        scores, slope = np.log(squares), 1.0
    elif problem.options.robust:
        squares, weights = _student_t_terms(problem, iterate)
        scores, slope = weights * squares, (weights**2 * squares) @ shares * df / (df + 1)
    else:
        scores, slope = squares, squares @ shares
    spread = ((scores - scores @ shares) / slope) ** 2 @ shares
    gram = problem.variance_gram
    inverse = pseudo_inverse(gram)
    return _standard_errors(problem, problem.variance, gram, inverse, spread * inverse)


def _robust_mean_factor(problem: Problem, iterate: Iterate) -> float:
    """An M-estimator's covariance over that of least squares with its weights held fixed."""
    shares, df = problem.shares, problem.options.df
    squares, weights = _student_t_terms(problem, iterate)
    slope = (weights * (df - squares) / (df + squares)) @ shares
    second_moments = ((weights**2 * squares) @ shares) / ((weights * squares) @ shares)
    return float(second_moments * (weights @ shares) / slope**2)


def _student_t_terms(problem: Problem, iterate: Iterate) -> tuple[Array, Array]:
    """The squared errors over the squared t scale, and their weights."""
    df = problem.options.df
    squares = iterate.squares[0] / student_t_squared_scale(iterate.squares, problem.shares, df)
    return squares, student_t_weights(squares, df)


def _standard_errors(
    problem: Problem, design: Design, gram: Array, inverse: Array, covariance: Array
) -> Array:
    """The standard errors in the user's units, and NaN for a coefficient of collinear columns."""
    projection = np.einsum("ij,ji->i", inverse, gram)
    spare = problem.size - projection.sum()
    if spare < 0.5:
        return np.full(len(gram), np.nan)
    determined = projection > 1 - 1e-3  # exactly 1, but for rounding
    variances = np.where(determined, covariance.diagonal(), np.nan)
    units = design.scale
    if len(gram) > design.n_features:  # the last column is the intercept's
        at_origin = np.append(-design.centre / design.scale, 1.0)
        variances[-1] = at_origin @ covariance @ at_origin
        units = np.append(units, 1.0)
    return np.sqrt(np.abs(variances) * problem.size / spare) / units
