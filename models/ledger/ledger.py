"""The ledger: what each member forecast from each origin, and the load that came."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import Design, forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.day_grid import day_rows
from ridgecast.models.members.contract import MainPrediction, Prediction


@dataclass(frozen=True)
class Ledger:
    """The forecasts of one model, with a row for each day's origin from `first_day` on.

    Numbers have the shape (origins, slots) and are NaN where there are none. Flags have the shape
    (origins,). Each forecast is out of sample, and none is calibrated yet.

    Attributes
    ----------
    members : each member's forecast by its name.
    scales : by name, the standard deviation that a member with a prior weight expects of its error.
    priors : by name, the weight (origins,) that such a member has before any errors are known.
    own_mean, own_scale : the blend of the members that Ridgecast fits itself, without the outside
        ones, and its standard deviation.
    mean, scale : the forecast that all the members make together, and its standard deviation.
    actual : the load that came, unless it was refused as an outlier. It is filled in from a
        history, so it includes load that an origin did not know yet.
    weather : by variable, the weather that was forecast for.
    excess : by how many °C the temperature lay outside the range of training.
    is_scored : the origins whose errors count towards weights and calibration.
    hindsight : the origins at which observed weather stood in for a weather forecast.
    level_start : (origins,) where a change of level was known, the cell at which the latest began.
        Cells are counted from 1970 here.
    is_restart : the origins at which the load before that change was set aside.
    level_error : (origins,) the standard deviation, in MW, of what a new level may yet do.
    """

    first_day: int
    own_mean: Floats
    own_scale: Floats
    mean: Floats
    scale: Floats
    actual: Floats
    excess: Floats
    is_scored: Flags
    hindsight: Flags
    level_start: Floats
    is_restart: Flags
    level_error: Floats
    members: dict[str, Floats] = field(default_factory=dict)
    scales: dict[str, Floats] = field(default_factory=dict)
    priors: dict[str, Floats] = field(default_factory=dict)
    weather: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def empty(cls, first_day: int, stop_day: int, slots: int) -> Self:
        origins = stop_day - first_day
        is_scored, hindsight, is_restart = np.zeros((3, origins), bool)
        level_start, level_error = np.full((2, origins), np.nan)
        own_mean, own_scale, mean, scale, actual, excess = np.full((6, origins, slots), np.nan)
        return cls(
            first_day,
            own_mean,
            own_scale,
            mean,
            scale,
            actual,
            excess,
            is_scored,
            hindsight,
            level_start,
            is_restart,
            level_error,
        )

    @property
    def stop_day(self) -> int:
        return self.first_day + len(self.mean)

    def rows(self, start_day: int, stop_day: int) -> slice:
        """The rows of the origins from `start_day` to before `stop_day`."""
        return day_rows(self.first_day, start_day, stop_day)

    def enter(
        self,
        design: Design,
        days: range,
        predictions: Mapping[str, Prediction],
        priors: Mapping[str, Floats],
    ) -> None:
        """Write down the members' `predictions` for some origins. `blend` then combines them.

        The `priors` (origins,) count only for members that give a scale.
        """
        own, of_design = self.rows(days.start, days.stop), design.rows(days.start, days.stop)
        for column in (*self.members.values(), *self.scales.values(), *self.priors.values()):
            column[own] = np.nan
        self.excess[own] = 0
        for name, prediction in predictions.items():
            mean = np.where(np.isfinite(prediction.mean), prediction.mean, np.nan)
            self._column(self.members, name)[own] = mean
            if isinstance(prediction, MainPrediction):
                self.excess[own] = prediction.excess
            if name in priors and prediction.scale is not None:
                self._column(self.scales, name)[own] = prediction.scale
                self.priors.setdefault(name, np.full(len(self.mean), np.nan))[own] = priors[name]
        self.is_scored[own] = design.is_scored[of_design]
        self.hindsight[own] = design.weather.hindsight[of_design]
        for variable in design.weather.curves:
            values = design.weather.on_target_day(variable, design.slots)
            self._column(self.weather, variable)[own] = values[of_design]

    def with_actuals(self, gridded: GriddedHistory, conditions: Conditions) -> Self:
        """The ledger with the load of its target days, as this history has it."""
        targets = np.arange(self.first_day, self.stop_day) + conditions.ahead
        load = gridded.by_cell(gridded.arrived)
        cells = gridded.grid.cells(targets)[:, forecast_slots(gridded, conditions)]
        return replace(self, actual=np.where(cells < 0, np.nan, load[cells.clip(0)]))

    def between(self, first_day: int, stop_day: int) -> Self:
        """A copy for another range of origins. Those that this ledger lacks are left blank."""
        source = self.rows(first_day, stop_day)
        destination = day_rows(first_day, self.first_day, min(self.stop_day, stop_day))

        def moved(values: np.ndarray) -> np.ndarray:
            blank = False if values.dtype == bool else np.nan
            copy = np.full((stop_day - first_day, *values.shape[1:]), blank)
            copy[destination] = values[source]
            return copy

        return replace(self._map(moved), first_day=first_day)

    def without(self, names: Collection[str]) -> Self:
        """The same arrays without some members of no prior weight. It must be blended anew."""
        return replace(self, members={k: v for k, v in self.members.items() if k not in names})

    def last_slots(self, count: int) -> Self:
        """A view of just this many of each target day's last slots."""
        return self._map(lambda values: values[:, -count:] if values.ndim == 2 else values)

    def _map(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        changed: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                changed[name] = change(values)
            elif isinstance(values, dict):
                changed[name] = {key: change(each) for key, each in values.items()}
        return replace(self, **changed)

    def _column(self, columns: dict[str, Floats], name: str) -> Floats:
        return columns.setdefault(name, np.full(self.mean.shape, np.nan))
