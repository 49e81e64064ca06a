"""What `AdaptiveRidge` and `AdaptiveRidgeCV` share: one fit, and all that follows from it."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ridgecast.models.adaptive_ridge import inference
from ridgecast.models.adaptive_ridge.columns import Columns, Selection
from ridgecast.models.adaptive_ridge.iteration import Iterate, run
from ridgecast.models.adaptive_ridge.options import Options, check_iterations, require
from ridgecast.models.adaptive_ridge.penalties import build_penalties
from ridgecast.models.adaptive_ridge.predictive import Predictive, restore
from ridgecast.models.adaptive_ridge.problem import Problem
from ridgecast.models.adaptive_ridge.steps import Array


class AdaptiveRidgeBase(RegressorMixin, BaseEstimator):
    """Fitting and predicting. A subclass stores the parameters below, and those of `Options`."""

    mean_features: Selection
    variance_features: Selection
    unpenalized: Selection

    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the mean and, on request, the standard deviation of a new observation.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        return_std : bool, default=False

        Returns
        -------
        mean : ndarray of shape (n_samples,)
        std : ndarray of shape (n_samples,)
            Only with `return_std`.
        """
        check_is_fitted(self)
        X, Z = self._columns.split(validate_data(self, X, dtype=np.float64, reset=False))
        mean = self._predictive.mean(X)[0]
        return (mean, np.exp(self._predictive.log_std(Z)[0])) if return_std else mean

    def predict_quantiles(self, X: ArrayLike, levels: ArrayLike = (0.05, 0.5, 0.95)) -> Array:
        """Predict quantiles under the chosen `noise`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        levels : array-like of shape (n_levels,)
            Each strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_samples, n_levels)
        """
        mean, std = self.predict(X, return_std=True)
        quantiles = self._predictive.noise.quantiles(_probabilities("levels", levels))
        return mean[:, None] + np.outer(std, quantiles)

    def predict_interval(self, X: ArrayLike, coverage: float = 0.9) -> Array:
        """Predict the central interval that holds a new observation with chance `coverage`.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The lower and upper ends.
        """
        return self.predict_quantiles(X, _central_levels("coverage", coverage))

    def log_likelihood(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log density of `y` under the chosen `noise`: the negative of the log loss.

        To tune on it, pass ``scoring=AdaptiveRidge.log_likelihood``. `score` gives R².
        """
        check_is_fitted(self)
        X, y, weights = self._validate(X, y, sample_weight, reset=False)
        densities = self._predictive.log_density(*self._columns.split(X), y)[0]
        return float(np.average(densities, weights=weights))

    def summary(self, confidence: float = 0.95) -> pd.DataFrame:
        """The coefficients of the mean and of the log variance, with their uncertainty.

        Returns
        -------
        DataFrame
            Indexed by `part` ("mean" or "variance") and `feature`, with columns `coefficient`,
            `std_error`, `lower`, `upper` and `selected`. A coefficient that was not selected, or
            that collinearity leaves undetermined, has NaN for its error and interval.
        """
        check_is_fitted(self)
        critical = ndtri(_central_levels("confidence", confidence)[1])
        names = self._columns.names
        parts = {
            "mean": (self.coef_, self.intercept_, self.support_),
            "variance": (self.variance_coef_, self.variance_intercept_, self.variance_support_),
        }
        tables = {}
        for part, (slopes, intercept, support) in parts.items():
            features = [names[position] for position in getattr(self._columns, part)]
            errors = self._standard_errors[part]
            table = pd.DataFrame(
                {"coefficient": [*slopes, intercept], "selected": [*support, True]},
                index=[*features, "(intercept)"],
            )[: len(errors)]  # a mean without an intercept has no error for one
            table.insert(1, "std_error", np.where(table["selected"], errors, np.nan))
            table.insert(2, "lower", table["coefficient"] - critical * table["std_error"])
            table.insert(3, "upper", table["coefficient"] + critical * table["std_error"])
            tables[part] = table
        return pd.concat(tables, names=["part", "feature"])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_predictive")

    def _validate(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None, reset: bool
    ) -> tuple[Array, Array, Array]:
        least = 2 if reset else 1  # one row can be scored, but has no variance to fit
        values, target = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, reset=reset, ensure_min_samples=least
        )
        weights = _check_sample_weight(sample_weight, values, ensure_non_negative=True)
        return values, target.astype(np.float64), weights.astype(np.float64)

    def _prepare(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Array, Array, Array]:
        """Check the training data and the parameters, and forget any earlier fit."""
        self.__dict__.pop("_predictive", None)
        options = {field.name: getattr(self, field.name) for field in fields(Options)}
        self._options = Options(**options)
        data = self._validate(X, y, sample_weight, reset=True)
        unnamed = (f"x{position}" for position in range(self.n_features_in_))
        names = list(getattr(self, "feature_names_in_", unnamed))
        self._columns = Columns.select(
            names, self.mean_features, self.variance_features, self.unpenalized
        )
        return data

    def _problem(self, X: Array, y: Array, weights: Array) -> Problem:
        return Problem.of(*self._columns.split(X), y, weights, self._options)

    def _fit(self, problem: Problem, params: Mapping[str, Any]) -> None:
        """Fit with the given `psi`, `omega`, `lam`, `gamma` and `n_iter`."""
        check_iterations(params["n_iter"])
        penalties = build_penalties([params], problem, self._columns)
        means, variances = [], []
        for progress in run(problem, penalties, [params["n_iter"]]):
            means.append(progress.iterate.mean)
            variances.append(progress.iterate.variance)
        self.n_iter_, self.converged_ = progress.k, bool(progress.converged[0])
        self._store_path(*restore(problem, np.vstack(means), np.vstack(variances)))
        self._store_supports(problem, progress.iterate)
        self._standard_errors = {
            "mean": inference.mean_standard_errors(problem, progress.iterate, progress.k),
            "variance": inference.variance_standard_errors(problem, progress.iterate),
        }
        self._predictive = Predictive.of(problem, progress.iterate)
        self.variance_factor_ = float(np.exp(self._predictive.log_factor[0]))
        if params["n_iter"] == "converge" and not self.converged_:
            warnings.warn(
                f"The broken adaptive ridge still moved by more than tol={self._options.tol:g} "
                f"after {self.n_iter_} iterations, and its last iterate is used. It often cycles: "
                "a fixed n_iter is as accurate, or try variance_step='likelihood'.",
                ConvergenceWarning,
                stacklevel=3,
            )

    def _store_path(self, alpha: Array, intercept: Array, beta: Array, c: Array) -> None:
        self.coef_path_, self.coef_ = alpha, alpha[-1]
        self.intercept_path_, self.intercept_ = intercept, float(intercept[-1])
        self.variance_coef_path_, self.variance_coef_ = beta, beta[-1]
        self.variance_intercept_path_, self.variance_intercept_ = c, float(c[-1])

    def _store_supports(self, problem: Problem, iterate: Iterate) -> None:
        options, mean, variance = problem.options, iterate.mean[0], iterate.variance[0]
        typical_residual = np.exp(variance[-1] / 2) if options.standardize else 1.0
        slopes = mean[: problem.mean.n_features]
        self.support_ = np.abs(slopes) > options.threshold * typical_residual
        self.variance_support_ = np.abs(variance[:-1]) > options.threshold


def _probabilities(name: str, value: ArrayLike) -> Array:
    levels = np.ravel(np.asarray(value, dtype=float))
    require(bool(((levels > 0) & (levels < 1)).all()), name, value, "strictly between 0 and 1")
    return levels


def _central_levels(name: str, share: float) -> Array:
    require(np.ndim(share) == 0, name, share, "one number")
    return 0.5 + _probabilities(name, share) * [-0.5, 0.5]
