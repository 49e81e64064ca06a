"""The single steps of the adaptive ridge, on Gram matrices.

Equation numbers are those of Ho and Masuda (arXiv:2402.13642). For a design X, weights W and a
response y, `gram` is XᵀWX and `moment` is XᵀWy. A penalty is a scalar, the vector of a diagonal
or a full matrix; a zero leaves its column unpenalised. The forecaster takes these steps thousands
of times a fit, so they check nothing. The linear steps also take stacks of problems along a first
axis, with a stack of full matrices as the penalty.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

Array = NDArray[np.float64]
Penalty = float | Array

# Less than this share of a value is rounding error. A column is collinear if the others leave no
# more of its sum of squares.
ROUNDING = 1e-13
# A cap on |Zβ|. It keeps exp(Zβ), and the Gram matrices weighted by it, within floating point.
MAX_LOG_VARIANCE = 200.0
# A coefficient below this is zero: its square would be subnormal, which is slow.
_VANISHED = np.sqrt(np.finfo(float).smallest_normal)
# A scoring step may move a log variance this far undamped.
_TRUSTED_REACH = 3.0
_MAX_HALVINGS = 20  # by then a step is a millionth of its size, and not worth taking


def ridge_step(gram: Array, moment: Array, penalty: Penalty) -> Array:
    """The ridge coefficients of equations 2.1 and 2.3."""
    return _solve(_add_penalty(np.array(gram, dtype=float), penalty), moment)


def adaptive_step(
    gram: Array, moment: Array, previous: Array, penalty: Penalty, delta: float = 0.0
) -> Array:
    """The next coefficients by equation 2.4 or 2.5.

    Each column is multiplied by its `previous` coefficient's size, so nothing is divided and an
    exact zero stays zero. A positive `delta` is added to the squared coefficients first.
    """
    scales = column_scales(previous, penalty, delta)
    system = _add_penalty(_rescale(gram, scales), penalty)
    return _unscale(_solve(system, scales * moment), scales)


def student_t_weights(squared_errors: Array, df: float) -> Array:
    """Row weights under Student-t noise, from squared residuals over the squared t scale."""
    return (df + 1) / (df + squared_errors)


def likelihood_variance_step(
    design: Array,
    gram: Array,
    squared_residuals: Array,
    previous: Array,
    penalty: Penalty,
    delta: float = 0.0,
    *,
    df: float | None = None,
    sample_weight: Array | float = 1.0,
    adaptive: bool = True,
    n_steps: int = 3,
) -> Array:
    """The next log-variance coefficients by Fisher scoring, in place of equation 2.5.

    `design` is Z with its column of ones and `gram` is ZᵀWZ for the sample weights alone.
    `exp(design @ result)` is the variance of normal noise, or with `df` the squared scale of
    Student-t noise. The penalty is reweighted by `previous` unless `adaptive` is false.
    """
    scales = column_scales(previous, penalty, delta) if adaptive else np.ones(len(previous))
    system = _add_penalty(_rescale(gram, scales), penalty)
    information = 1.0 if df is None else df / (df + 3)

    def evaluate(ratios: Array) -> tuple[float, Array]:
        """The penalised deviance, and the working response of the next scoring step."""
        log_variance = design @ (scales * ratios)
        errors = squared_residuals * np.exp(np.minimum(-log_variance, MAX_LOG_VARIANCE))
        misfit = errors if df is None else (df + 1) * np.log1p(errors / df)
        if df is not None:
            errors *= student_t_weights(errors, df)
        deviance = 2 / information * np.sum(sample_weight * (log_variance + misfit))
        shrinkage = ratios @ (penalty @ ratios if np.ndim(penalty) == 2 else penalty * ratios)
        return float(deviance + shrinkage), log_variance + (errors - 1) / information

    ratios = np.divide(previous, scales, out=np.zeros(len(scales)), where=scales > 0)
    loss, working = evaluate(ratios)
    for _ in range(n_steps):
        step = _solve(system, scales * ((sample_weight * working) @ design)) - ratios
        # The step is linear in the squared residuals and the optimum logarithmic, so one large
        # residual would carry it far beyond.
        reach = np.abs(design @ (scales * step)).max()
        if reach > _TRUSTED_REACH:
            step *= (_TRUSTED_REACH + np.log1p(reach - _TRUSTED_REACH)) / reach
        for _ in range(_MAX_HALVINGS):
            new_loss, new_working = evaluate(ratios + step)
            if new_loss <= loss + 1e-12 * abs(loss):
                ratios, loss, working = ratios + step, new_loss, new_working
                break
            step /= 2
    return _unscale(ratios, scales)


def column_scales(previous: Array, penalty: Penalty, delta: float = 0.0) -> Array:
    """The diagonal of the paper's T^(-1/2), with 1 for an unpenalised column."""
    scales = np.sqrt(previous * previous + delta) if delta else np.abs(previous)
    diagonal = np.diagonal(penalty, axis1=-2, axis2=-1) if np.ndim(penalty) >= 2 else penalty
    return np.where(diagonal == 0, 1.0, scales)


def degrees_of_freedom(gram: Array, scales: Array, penalty: Penalty) -> Array:
    """The trace of a step's hat matrix, given its column scales."""
    rescaled = _rescale(gram, scales)
    return np.trace(_solve(_add_penalty(rescaled.copy(), penalty), rescaled), axis1=-2, axis2=-1)


def pseudo_inverse(system: Array) -> Array:
    """A generalised inverse that judges collinearity whatever the columns' units."""
    lengths = np.sqrt(np.diagonal(system))
    lengths = np.where(lengths > 0, lengths, 1.0)
    products = np.outer(lengths, lengths)
    return np.linalg.pinv(system / products, ROUNDING, hermitian=True) / products


def _rescale(gram: Array, scales: Array) -> Array:
    rescaled = gram * scales[..., None, :]
    rescaled *= scales[..., :, None]
    return rescaled


def _add_penalty(system: Array, penalty: Penalty) -> Array:
    if np.ndim(penalty) >= 2:
        system += penalty
    else:
        system.flat[:: len(system) + 1] += penalty
    return system


def _solve(system: Array, moment: Array) -> Array:
    if not moment.size:
        return np.zeros(moment.shape)
    if system.ndim == 3:
        return np.array([_solve(*pair) for pair in zip(system, moment, strict=True)])
    # The transpose is the same matrix, already in LAPACK's memory order.
    factor, solution, failed = dposv(system.T, moment, lower=1)
    if failed or (factor.diagonal() ** 2 < ROUNDING * system.diagonal()).any():
        return pseudo_inverse(system) @ moment
    return solution


def _unscale(ratios: Array, scales: Array) -> Array:
    coef = scales * ratios
    coef[np.abs(coef) < _VANISHED] = 0.0
    return coef
