"""One model's forecasts from origin after origin, refitted as it goes.

Backtests, training and live forecasts all take their numbers from here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import ModelSettings
from ridgecast.errors import HistoryError
from ridgecast.features.design import Design, build_design
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.day_grid import day_rows
from ridgecast.local_time import day_date
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.ledger.blending import MEMBERS, Members, blended, members_of
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.models.ledger.weighing import WEIGHT_DAYS, weigh
from ridgecast.models.members.catalogue import MODELS
from ridgecast.models.members.contract import (
    LEAST_ROWS,
    Fitted,
    Prediction,
    can_fit,
    training_rows,
    training_window,
)

_FIRST_SCALE = "first_scale"


@dataclass(frozen=True)
class RollingForecasts:
    """Uncalibrated forecasts for the origins from `first_day` on. Arrays are (days, slots).

    `is_scored` marks the days whose errors count, and `hindsight` those of them on which observed
    weather stood in for a forecast. Where the load was at a level that the fit did not know,
    there is no mean and the scale is infinite. A blend keeps the means of its `members`, and the
    first one's scale.
    """

    first_day: int
    mean: Floats
    scale: Floats
    excess: Floats
    is_scored: Flags
    hindsight: Flags
    weather: dict[str, Floats]
    members: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def empty(cls, first_day: int, stop_day: int, slots: int) -> Self:
        days = stop_day - first_day
        mean, scale, excess = np.full((3, days, slots), np.nan)
        is_scored, hindsight = np.zeros((2, days), bool)
        return cls(first_day, mean, scale, excess, is_scored, hindsight, {})

    @property
    def stop_day(self) -> int:
        return self.first_day + len(self.mean)

    @property
    def unblended(self) -> tuple[Floats, Floats]:
        """The mean and the scale as the fits gave them."""
        if not self.members:
            return self.mean, self.scale
        return self.members[MEMBERS[0]], self.members[_FIRST_SCALE]

    def between(self, first_day: int, stop_day: int) -> Self:
        """A copy for other origins, of which those that it lacks have no forecast."""
        other = self.empty(first_day, stop_day, self.mean.shape[1])
        ours = day_rows(self.first_day, first_day, stop_day)
        theirs = day_rows(first_day, self.first_day, min(self.stop_day, stop_day))
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                getattr(other, name)[theirs] = values[ours]
            elif isinstance(values, dict):
                for key, each in values.items():
                    other._column(getattr(other, name), key)[theirs] = each[ours]
        return other

    def last_slots(self, count: int) -> Self:
        """Without the members."""
        mean, scale, excess = (each[:, -count:] for each in (self.mean, self.scale, self.excess))
        weather = {name: values[:, -count:] for name, values in self.weather.items()}
        return replace(self, mean=mean, scale=scale, excess=excess, weather=weather, members={})

    def record(
        self, design: Design, settings: ModelSettings, day: int, prediction: Prediction
    ) -> Prediction:
        """Enter the prediction of the fit on `day`, blended if the settings say so."""
        members = members_of(design, settings, day, prediction) if settings.is_blend else None
        return self._enter(design, settings, day, prediction, members)

    def take_over(self, design: Design, settings: ModelSettings, block: Self) -> None:
        """Enter what a fit gave in another run. The blend's weights are this run's own."""
        members = None
        if settings.is_blend:
            means = np.stack([block.members[name] for name in MEMBERS], axis=2)
            members = Members(means, {}, np.ones(means.shape, bool))
        prediction = Prediction(*block.unblended, block.excess)
        self._enter(design, settings, block.first_day, prediction, members)

    def _enter(
        self,
        design: Design,
        settings: ModelSettings,
        day: int,
        prediction: Prediction,
        members: Members | None,
    ) -> Prediction:
        own = slice(day - self.first_day, day - self.first_day + len(prediction.mean))
        rows = design.rows(day, day + len(prediction.mean))
        days = day + np.arange(len(prediction.mean))
        is_new = design.levels.is_new(days, *training_window(design, settings, day))[:, None]
        self.is_scored[own], self.hindsight[own] = design.is_scored[rows], design.hindsight[rows]
        if members:
            self._column(self.members, _FIRST_SCALE)[own] = prediction.scale
            for name, mean in zip(MEMBERS, np.moveaxis(members.means, 2, 0), strict=True):
                self._column(self.members, name)[own] = np.where(is_new, np.nan, mean)
            weights = self._weights(design, day, days[-1] + 1)
            prediction = blended(prediction, members, weights, settings.variance_model)
        self.mean[own] = np.where(is_new, np.nan, prediction.mean)
        self.scale[own] = np.where(is_new, np.inf, prediction.scale)
        self.excess[own] = prediction.excess
        for variable, values in design.issued.weather.items():
            self._column(self.weather, variable)[own] = values[:, rows].T
        return prediction

    def _weights(self, design: Design, day: int, stop_day: int) -> Floats:
        start = max(day - WEIGHT_DAYS, self.first_day, design.first_day)
        past, rows = day_rows(self.first_day, start, stop_day), design.rows(start, stop_day)
        means = np.stack([self.members[name][past] for name in MEMBERS], axis=2)
        tells = self.is_scored[past] & ~design.holiday[rows]
        errors = np.where(tells, design.target[:, rows], np.nan).T[:, :, None] - means
        return weigh(errors, means[day - start :], design.days_to_learn, design.per_hour)

    def _column(self, columns: dict[str, Floats], name: str) -> Floats:
        return columns.setdefault(name, np.full(self.mean.shape, np.nan))


@dataclass(frozen=True)
class Track:
    """A model's forecasts, and by the day of each the fits that are still needed."""

    rolled: RollingForecasts
    fits: dict[int, Fitted]

    @property
    def last_fit(self) -> Fitted:
        return self.fits[max(self.fits)]


def training_design(
    gridded: GriddedHistory, conditions: Conditions, fit_day: int, stop_day: int
) -> Design:
    """A design that reaches back far enough for a fit on `fit_day`."""
    start = fit_day - gridded.days_to_learn(conditions) - gridded.window_days
    return build_design(gridded, conditions, start, stop_day)


def roll(
    gridded: GriddedHistory,
    conditions: Conditions,
    timetable: Timetable,
    days: Ints,
    on_fit: Callable[[int], None] = lambda day: None,
    earlier: RollingForecasts | None = None,
) -> Track:
    """The forecasts that the origins `days` need.

    The fits behind `earlier` forecasts on the same timetable are not made again, but for the last.
    """
    model, stop_day = gridded.settings.model, int(days[-1]) + 1
    blocks = [
        (start, stop)
        for start, stop in timetable.blocks(stop_day)
        if ((days >= start) & (days - MEMORY_DAYS < stop)).any()
    ]
    design = training_design(gridded, conditions, blocks[0][0], stop_day)
    learner = MODELS[model.name].learner(design, model)
    rolled = RollingForecasts.empty(timetable.warm_up.start, stop_day, len(design.slots))
    fits: dict[int, Fitted] = {}
    # The matrices are too small for BLAS threads to pay, and workers would compete for the cores.
    with threadpool_limits(1, "blas"):
        for start, stop in blocks:
            if not can_fit(design, training_rows(design, model, start)):
                if ((days >= start) & (days < stop)).any():
                    raise HistoryError(
                        f"{gridded.history.name}: before {day_date(start)}, some time of day has "
                        f"load on fewer than {LEAST_ROWS} usable days. Fill the gaps, or add "
                        "earlier data."
                    )
            elif earlier and stop < earlier.stop_day:
                rolled.take_over(design, model, earlier.between(start, stop))
            else:
                if start <= timetable.anchor or len(gridded.issue_minutes) == 1:
                    fits.clear()  # they are large, and only later origins go back to them
                fits[start] = learner.fit(start)
                rolled.record(design, model, start, fits[start].predict(design, stop))
            on_fit(start)
    return Track(rolled, fits)
