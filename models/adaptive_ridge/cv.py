"""The adaptive ridge with its penalties and number of iterations chosen by cross-validation."""

from collections.abc import Iterator, Sequence, Sized
from functools import partial
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv

from ridgecast.errors import InputError
from ridgecast.models.adaptive_ridge.base import AdaptiveRidgeBase
from ridgecast.models.adaptive_ridge.columns import Selection
from ridgecast.models.adaptive_ridge.iteration import Progress, run
from ridgecast.models.adaptive_ridge.options import (
    Iterations,
    check_iterations,
    require,
    require_choice,
)
from ridgecast.models.adaptive_ridge.penalties import build_penalties
from ridgecast.models.adaptive_ridge.predictive import Predictive
from ridgecast.models.adaptive_ridge.problem import Problem
from ridgecast.models.adaptive_ridge.steps import Array

_LOSSES = ("log_loss", "mean_squared_error", "median_squared_error")
# Candidates run side by side until one of their arrays holds this many numbers.
_STACK_SIZE = 250_000


class AdaptiveRidgeCV(AdaptiveRidgeBase):
    """`AdaptiveRidge`, refitted on all rows with the grid point of least cross-validated loss.

    It chooses as `GridSearchCV` would, but prepares each fold once, reads every k from one run
    and takes the candidates through the iterations side by side.

    Parameters
    ----------
    psis, omegas, lams, gammas : sequence
        The candidates for `psi`, `omega`, `lam` and `gamma`. Each is anything that
        `AdaptiveRidge` takes, so a single diagonal goes inside a list.
    n_iters : sequence of int or "converge", default=(1, 2, 5, 10)
        The candidates for `n_iter`.
    cv : int, splitter or iterable of splits, default=5
        As in scikit-learn. An int gives that many consecutive folds.
    loss : {"log_loss", "mean_squared_error", "median_squared_error"}, default="log_loss"
        Computed on each fold, then averaged. The squared errors are the paper's choices; they
        cannot see the variance, and may erase its model.

    The other parameters are those of `AdaptiveRidge`.

    Attributes
    ----------
    best_params_ : dict
        The chosen `psi`, `omega`, `lam`, `gamma` and `n_iter`.
    best_loss_ : float
    cv_results_ : dict
        A row for each grid point, ready for `pandas.DataFrame`: the five parameters,
        `mean_loss`, `std_loss`, and `split0_loss` and so on.

    The other attributes are those of `AdaptiveRidge`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.model_selection import TimeSeriesSplit
    >>> from ridgecast import AdaptiveRidgeCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 3))
    >>> y = 2 * X[:, 0] + np.exp(X[:, 1] / 2) * rng.normal(size=1000)
    >>> AdaptiveRidgeCV(gammas=[10, 10_000], cv=TimeSeriesSplit(3)).fit(X, y).best_params_["gamma"]
    10
    """

    def __init__(
        self,
        *,
        psis: Sequence[ArrayLike] = ("auto",),
        omegas: Sequence[ArrayLike] = ("auto",),
        lams: Sequence[ArrayLike] = (0.03, 0.1, 0.3, 1.0, 3.0),
        gammas: Sequence[ArrayLike] = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0),
        n_iters: Sequence[Iterations] = (1, 2, 5, 10),
        cv: Any = 5,
        loss: str = "log_loss",
        mean_features: Selection = None,
        variance_features: Selection = None,
        unpenalized: Selection = None,
        variance_step: str = "log",
        fit_intercept: bool = True,
        standardize: bool = True,
        robust: bool = False,
        noise: str = "normal",
        df: float = 5.0,
        delta: float | tuple[float, float] = 0.0,
        threshold: float = 1e-4,
        tol: float = 1e-6,
        max_iter: int = 300,
    ) -> None:
        self.psis = psis
        self.omegas = omegas
        self.lams = lams
        self.gammas = gammas
        self.n_iters = n_iters
        self.cv = cv
        self.loss = loss
        self.mean_features = mean_features
        self.variance_features = variance_features
        self.unpenalized = unpenalized
        self.variance_step = variance_step
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.robust = robust
        self.noise = noise
        self.df = df
        self.delta = delta
        self.threshold = threshold
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Search the grid, then fit on all rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts, in fitting and in the loss.
        groups : array-like of shape (n_samples,), default=None
            For a splitter that needs them.
        """
        X, y, weights = self._prepare(X, y, sample_weight)
        candidates = self._candidates()
        problem = self._problem(X, y, weights)
        folds = []
        for train, test in check_cv(self.cv).split(X, y, groups):
            if weights[test].any():
                fold = self._problem(X[train], y[train], weights[train])
                folds.append(self._fold_losses(fold, candidates, (X[test], y[test], weights[test])))
        if not folds:
            raise InputError("cv gave no split with a row to test on.")
        grid = [candidate | {"n_iter": k} for candidate, k in product(candidates, self.n_iters)]
        losses = np.reshape(folds, (len(folds), len(grid)))
        self.cv_results_ = {
            **{name: [point[name] for point in grid] for name in grid[0]},
            "mean_loss": losses.mean(axis=0),
            "std_loss": losses.std(axis=0),
            **{f"split{split}_loss": loss for split, loss in enumerate(losses)},
        }
        best = int(np.nanargmin(losses.mean(axis=0)))
        self.best_params_, self.best_loss_ = grid[best], float(losses[:, best].mean())
        self._fit(problem, self.best_params_)
        return self

    def _candidates(self) -> list[dict[str, Any]]:
        require_choice("loss", self.loss, _LOSSES)
        for name in ("psis", "omegas", "lams", "gammas", "n_iters"):
            values = getattr(self, name)
            valid = not isinstance(values, str) and isinstance(values, Sized) and len(values) > 0
            require(valid, name, values, "a list of one or more candidates")
        for n_iter in self.n_iters:
            check_iterations(n_iter)
        # The candidates are in the order of GridSearchCV, so ties are decided as they are there.
        return [
            {"psi": psi, "omega": omega, "lam": lam, "gamma": gamma}
            for gamma, lam, omega, psi in product(self.gammas, self.lams, self.omegas, self.psis)
        ]

    def _fold_losses(
        self, problem: Problem, candidates: list[dict[str, Any]], test: tuple[Array, Array, Array]
    ) -> Array:
        """The losses (candidates, entries of `n_iters`) on one fold's `test` rows."""
        losses = np.empty((len(candidates), len(self.n_iters)))
        stack = max(_STACK_SIZE // max(len(problem.y), self.n_features_in_**2), 1)
        for start in range(0, len(candidates), stack):
            penalties = build_penalties(candidates[start : start + stack], problem, self._columns)
            for progress in run(problem, penalties, self.n_iters):
                for column, due in self._due(progress):
                    predictive = Predictive.of(problem, progress.iterate.take(due))
                    losses[start + progress.candidates[due], column] = self._loss(predictive, *test)
        return losses

    def _due(self, progress: Progress) -> Iterator[tuple[int, Any]]:
        """The entries of `n_iters` that end at this iterate, and for which candidates."""
        for column, n_iter in enumerate(self.n_iters):
            if n_iter == progress.k:
                yield column, slice(None)
            elif n_iter == "converge" and progress.stopped.any():
                yield column, progress.stopped

    def _loss(self, predictive: Predictive, X: Array, y: Array, weights: Array) -> Array:
        X, Z = self._columns.split(X)
        if self.loss == "log_loss":
            return -predictive.log_density(X, Z, y) @ weights / weights.sum()
        squares = (y - predictive.mean(X)) ** 2
        if self.loss == "mean_squared_error":
            return squares @ weights / weights.sum()
        # The mean of the lower and the upper weighted median.
        median = partial(np.quantile, q=0.5, axis=1, weights=weights, method="inverted_cdf")
        lower, upper = median(squares), -median(-squares)
        return (lower + upper) / 2
