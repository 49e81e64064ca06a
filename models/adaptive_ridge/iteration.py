"""Equations 2.1 to 2.5 in turn, for several candidate penalties side by side.

A single fit is a stack of one. Cross-validation passes its whole grid, which then shares the
prepared data, the Gram matrix of Z and each pass over the rows.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ridgecast.models.adaptive_ridge import steps
from ridgecast.models.adaptive_ridge.noise import student_t_squared_scale
from ridgecast.models.adaptive_ridge.options import Iterations
from ridgecast.models.adaptive_ridge.penalties import Penalties
from ridgecast.models.adaptive_ridge.problem import Problem
from ridgecast.models.adaptive_ridge.steps import MAX_LOG_VARIANCE, Array


class Iterate(NamedTuple):
    """One iterate on the problem's working scale. Each field has a row for each candidate."""

    mean: Array  # α, then the intercept if there is one
    variance: Array  # β, then c
    residuals: Array
    log_shape: Array  # Zβ, without c
    squares: Array  # residuals² / exp(Zβ)
    precision: Array  # the row weights of the step that gave α, apart from the sample weights
    gram: Array  # that step's XᵀWX
    optimism: Array  # how many times a new row's squared error exceeds a training row's

    def take(self, candidates: NDArray[np.bool_] | slice) -> "Iterate":
        return Iterate(*(field[candidates] for field in self))


class Progress(NamedTuple):
    """The candidates still running after `k` iterations."""

    k: int
    candidates: NDArray[np.intp]
    iterate: Iterate
    converged: NDArray[np.bool_]  # this iteration moved the coefficients by at most `tol`
    stopped: NDArray[np.bool_]  # this iterate is the candidate's broken adaptive ridge


def run(problem: Problem, penalties: Penalties, stops: Sequence[Iterations]) -> Iterator[Progress]:
    """Every iterate from k = 0 to the last of `stops`."""
    options = problem.options
    last_fixed = max((stop for stop in stops if not isinstance(stop, str)), default=0)
    candidates = np.arange(len(penalties.lam))
    converged = stopped = np.zeros(len(candidates), dtype=bool)
    seeking = np.full(len(candidates), "converge" in stops)
    k, current = 0, _start(problem, penalties)
    while True:
        yield Progress(k, candidates, current, converged, stopped)
        if k >= last_fixed and not seeking.all():
            if not seeking.any():
                return
            current = current.take(seeking)
            penalties = Penalties(*(stack[seeking] for stack in penalties))
            candidates, seeking = candidates[seeking], seeking[seeking]
        k, previous, current = k + 1, current, _advance(problem, penalties, current)
        change = np.hstack([current.mean - previous.mean, current.variance - previous.variance])
        converged = np.linalg.norm(change, axis=1) <= options.tol
        stopped = seeking & (converged | (k >= options.max_iter))
        seeking = seeking & ~stopped


def _start(problem: Problem, penalties: Penalties) -> Iterate:
    """Equations 2.1 and 2.3."""
    count = len(penalties.psi)
    gram, moment = (_repeat(product, count) for product in problem.mean_products)
    mean = steps.ridge_step(gram, moment, penalties.psi)
    used = steps.degrees_of_freedom(gram, np.ones_like(mean), penalties.psi)
    optimism = _fitting_optimism(problem, used)
    residuals, squares = _residuals(problem, mean)

    response = _floored(problem, squares, np.log(squares) @ problem.shares[:, None])
    variance_gram = _repeat(problem.variance_gram, count)
    variance = steps.ridge_step(variance_gram, _log_moment(problem, response), penalties.omega)
    if problem.options.variance_step == "likelihood":
        variance = _likelihood_step(problem, response, variance, penalties.omega, adaptive=False)
    log_shape = _log_shape(problem, variance)
    squares *= np.exp(-log_shape)
    precision = np.ones_like(squares)
    return Iterate(mean, variance, residuals, log_shape, squares, precision, gram, optimism)


def _advance(problem: Problem, penalties: Penalties, previous: Iterate) -> Iterate:
    """Equations 2.4 and 2.5."""
    mean_delta, variance_delta = problem.options.deltas
    precision = _precision(problem, previous)
    gram, moment = _weighted_products(problem, precision * problem.weights)
    mean = steps.adaptive_step(gram, moment, previous.mean, penalties.lam, mean_delta)
    scales = steps.column_scales(previous.mean, penalties.lam, mean_delta)
    used = steps.degrees_of_freedom(gram, scales, penalties.lam)
    optimism = _fitting_optimism(problem, used) * _selection_optimism(problem, used)
    residuals, squares = _residuals(problem, mean)

    response = _floored(problem, squares, previous.log_shape + previous.variance[:, -1:])
    if problem.options.variance_step == "likelihood":
        variance = _likelihood_step(problem, response, previous.variance, penalties.gamma)
    else:
        moment = _log_moment(problem, response)
        variance = steps.adaptive_step(
            problem.variance_gram, moment, previous.variance, penalties.gamma, variance_delta
        )
    log_shape = _log_shape(problem, variance)
    squares *= np.exp(-log_shape)
    return Iterate(mean, variance, residuals, log_shape, squares, precision, gram, optimism)


def _precision(problem: Problem, previous: Iterate) -> Array:
    """The row weights D⁻²(β) of the paper, made robust and standardised if the options ask."""
    options = problem.options
    precision = np.exp(-previous.log_shape)
    if options.robust:
        level = student_t_squared_scale(previous.squares, problem.shares, options.df)
        precision *= steps.student_t_weights(previous.squares / level[:, None], options.df)
    else:
        level = previous.squares @ problem.shares
    if options.standardize:
        # Measured against the noise, Λ means the same whatever the signal-to-noise ratio.
        # The noise variance is taken as the geometric mean of the training errors' and new ones'.
        precision /= (level * np.sqrt(previous.optimism))[:, None]
    return precision


def _weighted_products(problem: Problem, weights: Array) -> tuple[Array, Array]:
    """XᵀWX and XᵀWy for each candidate's row of `weights`.

    In the first iteration, neighbours on a grid often have the same weights, and share the work.
    """
    repeated = [False, *(weights[1:] == weights[:-1]).all(axis=1)]
    products: list[tuple[Array, Array]] = []
    for row, same in zip(weights, repeated, strict=True):
        products.append(products[-1] if same else problem.mean.products(row, problem.y))
    grams, moments = zip(*products, strict=True)
    return np.array(grams), np.array(moments)


def _residuals(problem: Problem, mean: Array) -> tuple[Array, Array]:
    residuals = problem.y - mean @ problem.mean.matrix.T
    return residuals, np.maximum(residuals**2, problem.smallest_square)


def _floored(problem: Problem, squares: Array, log_typical: Array) -> Array:
    """Raise the squared residuals of rows that the mean can fit by itself.

    The only row of a rare category has no residual, which is no sign that it has no variance.
    """
    if not problem.options.standardize:
        return squares
    return np.maximum(squares, problem.leverage**2 * np.exp(log_typical))


def _log_moment(problem: Problem, squares: Array) -> Array:
    return (problem.weights * np.log(squares)) @ problem.variance.matrix


def _likelihood_step(
    problem: Problem, squares: Array, previous: Array, penalty: Array, adaptive: bool = True
) -> Array:
    options = problem.options
    step = partial(
        steps.likelihood_variance_step,
        problem.variance.matrix,
        problem.variance_gram,
        delta=options.deltas[1],
        df=options.df if options.robust else None,
        sample_weight=problem.weights,
        adaptive=adaptive,
    )
    return np.array([step(*each) for each in zip(squares, previous, penalty, strict=True)])


def _log_shape(problem: Problem, variance: Array) -> Array:
    log_shape = variance[:, :-1] @ problem.variance.matrix[:, :-1].T
    return np.clip(log_shape, -MAX_LOG_VARIANCE, MAX_LOG_VARIANCE, out=log_shape)


def _fitting_optimism(problem: Problem, used: Array) -> Array:
    """Generalised cross-validation's correction for `used` degrees of freedom."""
    return (problem.size / np.clip(problem.size - used, 0.5, problem.size)) ** 2


def _selection_optimism(problem: Problem, used: Array) -> Array:
    """The correction for having chosen the `used` best columns, were all of them noise.

    Without it a fit with more columns than rows would estimate a variance near zero.
    """
    n_columns = max(problem.mean.matrix.shape[1], 1)
    cut = ndtri(np.clip(used / n_columns, 1e-12, 1) / 2)
    # This is the expected sum of χ² - 1 over the columns whose χ² lies beyond the cut.
    excess = 2 * n_columns * np.abs(cut) * np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi)
    return np.exp(excess / problem.size)


def _repeat(array: Array, count: int) -> Array:
    return np.broadcast_to(array, (count, *array.shape))
