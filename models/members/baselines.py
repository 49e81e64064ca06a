"""Models to compare with. They share the ridge's features, refits and calibration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.features.matrix import Features
from ridgecast.features.terms.lags import LAST_WEEK, WEEK_MEAN
from ridgecast.features.terms.temperature import COMFORT
from ridgecast.features.weather_design import Scenario
from ridgecast.models.adaptive_ridge.steps import ridge_step
from ridgecast.models.members.contract import MainPrediction
from ridgecast.models.members.training_window import training_rows

# A function that gives the mean (slots, origins) for some rows of a design's features.
Predictor = Callable[[Design, Features, slice], Floats]


@dataclass(frozen=True)
class BaselineFit:
    """A fitted baseline. Its `scale` (slots,) is the root mean square of its training errors."""

    name: str
    predictor: Predictor
    scale: Floats

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, MainPrediction]:
        return {self.name: self.response(design, days, weather)}

    def response(self, design: Design, days: range, weather: Scenario) -> MainPrediction:
        rows = design.rows(days.start, days.stop)
        mean = self.predictor(design, design.features(weather), rows).T
        scale = np.broadcast_to(self.scale, mean.shape)
        return MainPrediction(mean, scale=scale, excess=np.zeros(mean.shape))


@dataclass(frozen=True)
class Baseline:
    """A main member that learns nothing between its fits. `fitter` fits it to a design's rows."""

    name: str
    fitter: Callable[[Design, slice], Predictor]

    def fit(self, design: Design, day: int) -> BaselineFit:
        rows = training_rows(design, day)
        predictor, target = self.fitter(design, rows), design.target[:, rows]
        errors = target - predictor(design, design.for_fitting, rows)
        scale = np.sqrt(np.nanmean(errors**2, axis=1))
        least = 1e-6 * np.nanmax(abs(target)) or 1e-12  # Errors are divided by the scale.
        return BaselineFit(self.name, predictor, np.maximum(scale, least))


def naive(design: Design, rows: slice) -> Predictor:
    """The load at the same time a week earlier."""
    return lambda _, features, rows: features.mean.select([LAST_WEEK.name], rows)[:, 0]


def vanilla(design: Design, rows: slice) -> Predictor:
    """Hong's benchmark: trend, month, weekday by hour, and a cubic in temperature by both."""
    last_day = design.first_day + rows.stop

    def matrix(design: Design, features: Features, rows: slice) -> sparse.csr_array:
        days = design.first_day + design.ahead + np.arange(rows.start, rows.stop)
        slots = len(design.slots)
        day, slot = np.tile(days, slots), np.repeat(np.arange(slots), len(days))
        month = day.astype("M8[D]").astype("M8[M]").astype(int) % 12
        ones = np.ones(len(day))
        # Each term is a value, the level of the factor that it is crossed with, and their number.
        terms = [(ones, day % 7 * slots + slot, 7 * slots), (ones, month, 12)]
        terms.append(((day - last_day) / 365.25, 0 * day, 1))
        if "temperature" in features.weather:
            degrees = np.nan_to_num(features.weather["temperature"][:, rows].ravel() - COMFORT) / 10
            for power in (1, 2, 3):
                terms += [(degrees**power, month, 12), (degrees**power, slot, slots)]
        blocks = [
            sparse.csr_array((values, (np.arange(len(day)), levels)), shape=(len(day), count))
            for values, levels, count in terms
        ]
        return sparse.hstack(blocks, format="csr")

    target = design.target[:, rows].ravel()
    found = np.flatnonzero(~np.isnan(target))
    x, level = matrix(design, design.for_fitting, rows)[found], target[found].mean()
    # The slight penalty settles the collinear dummies, and months that training never saw.
    coef = ridge_step((x.T @ x).toarray(), x.T @ (target[found] - level), 0.01)
    return lambda *where: level + (matrix(*where) @ coef).reshape(len(design.slots), -1)


def gradient_boosting(design: Design, rows: slice) -> Predictor:
    """One boosted model for all slots, of the departure from last week's mean at that time."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    taken = [feature for feature in design.for_fitting.mean.features if not feature.linear_only]
    names = [feature.name for feature in taken]
    is_load = np.array([feature.variable == "load" for feature in taken])

    def table(features: Features, rows: slice) -> tuple[Floats, Floats]:
        values = features.mean.select(names, rows).transpose(0, 2, 1)
        level = features.mean.select([WEEK_MEAN.name], rows)[:, 0]
        slot = np.repeat(np.arange(len(level)), level.shape[1])
        values = values - is_load * level[:, :, None]
        return np.column_stack([values.reshape(len(slot), -1), slot]), level

    x, level = table(design.for_fitting, rows)
    target = (design.target[:, rows] - level).ravel()
    found = ~np.isnan(target)
    booster = HistGradientBoostingRegressor(
        max_iter=250, learning_rate=0.08, early_stopping=False, random_state=0
    )
    # On a busy machine its threads wait for each other, which makes a fit ten times slower. A
    # caller's limit does not reach them, as their library is loaded only just above.
    with threadpool_limits(1, "openmp"):
        booster.fit(x[found], target[found])

    def predictor(_: Design, features: Features, rows: slice) -> Floats:
        x, level = table(features, rows)
        with threadpool_limits(1, "openmp"):
            return level + booster.predict(x).reshape(level.shape)

    return predictor
