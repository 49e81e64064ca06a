"""The tuning matrices Ψ, Ω, Λ and Γ, from what the user gave."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ridgecast.errors import InputError
from ridgecast.models.adaptive_ridge.columns import Columns
from ridgecast.models.adaptive_ridge.options import require
from ridgecast.models.adaptive_ridge.problem import Design, Problem
from ridgecast.models.adaptive_ridge.steps import Array

# A given matrix may have lost half of its digits to rounding, beside its largest entry.
_TOLERANCE = np.sqrt(np.finfo(float).eps)


class Penalties(NamedTuple):
    """For each penalty a stack of full matrices, one for each candidate."""

    psi: Array
    omega: Array
    lam: Array
    gamma: Array


def build_penalties(
    candidates: Sequence[Mapping[str, Any]], problem: Problem, columns: Columns
) -> Penalties:
    """Each candidate maps the four names to "auto", a number, a diagonal or a matrix."""
    automatic = _automatic(problem)

    def stack(name: str) -> Array:
        of_variance = name in ("omega", "gamma")
        design = problem.variance if of_variance else problem.mean
        positions = columns.variance if of_variance else columns.mean
        matrices = []
        for candidate in candidates:
            value = candidate[name]
            if isinstance(value, str) and value == "auto":
                value = automatic[name]
            matrices.append(_as_matrix(name, value, design, problem.options.as_published))
        penalised = np.ones(design.matrix.shape[1])
        penalised[: design.n_features] = ~np.isin(positions, columns.unpenalized)
        return np.array(matrices) * np.outer(penalised, penalised)

    return Penalties(*map(stack, Penalties._fields))


def _automatic(problem: Problem) -> dict[str, float]:
    n, p, q = problem.size, problem.mean.n_features, problem.variance.n_features
    paper = {"psi": np.sqrt(n), "omega": np.sqrt(n), "lam": np.log(n) / 10, "gamma": np.log(n) / 10}
    if not problem.options.standardize:
        return paper
    # The variance of the variance step's response: of log χ², or of χ² itself.
    spread = np.pi**2 / 2 if problem.options.variance_step == "log" else 2.0
    # In the end a coefficient stays if its t² exceeds 4λ, or 4γ / spread.
    return {
        "psi": paper["psi"],
        "omega": spread * q,  # a prior under which Zβ has variance 1
        "lam": paper["lam"] + np.log(max(p, 1)) / 2 * p / (n + p),  # t² > 2 log p when p ≫ n
        "gamma": spread * np.log(n) / 4,  # t² > log n, as under BIC
    }


def _as_matrix(name: str, value: Any, design: Design, scalar_covers_intercept: bool) -> Array:
    size = design.matrix.shape[1]
    try:
        given = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        given = np.array(np.nan)
    require(bool(np.isfinite(given).all()), name, value, '"auto" or finite numbers')
    if given.ndim == 0:
        require(bool(given >= 0), name, value, "at least 0")
        given = np.full(size if scalar_covers_intercept else design.n_features, given)
    lengths = sorted({design.n_features, size})
    if given.shape not in [(length,) * ndim for length in lengths for ndim in (1, 2)]:
        raise InputError(
            f"{name} has shape {given.shape}, but its part of the model has {design.n_features} "
            f"columns: give a number, or a vector or square matrix of size "
            f"{' or, with the intercept last, '.join(map(str, lengths))}."
        )
    if given.ndim == 1:
        require(bool((given >= 0).all()), name, value, "at least 0")
        given = np.diag(given)
    elif given.size and not _is_positive_semidefinite(given):
        raise InputError(f"{name} must be symmetric and positive semi-definite.")
    matrix = np.zeros((size, size))
    matrix[: len(given), : len(given)] = (given + given.T) / 2
    return matrix


def _is_positive_semidefinite(matrix: Array) -> bool:
    slack = _TOLERANCE * np.abs(matrix).max()
    symmetric = np.abs(matrix - matrix.T).max() <= slack
    return bool(
        symmetric and np.linalg.eigvalsh(matrix)[0] >= -slack and matrix.diagonal().min() >= 0
    )
