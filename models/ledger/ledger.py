"""The ledger: what each member forecast from each origin, and the load that came."""

from collections.abc import Callable, Mapping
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
    members : each member's forecast by its name. The main member comes first.
    main_scale : the standard deviation that the main member expected of its error. It is infinite,
        and no member has a forecast, where the load was at a level that the fit did not know.
    mean, scale : the forecast that the members make together, and its standard deviation.
    actual : the load that came, without its outliers. It is filled in from a history, so it
        includes load that an origin did not know yet.
    weather : by variable, the weather that was forecast for.
    excess : by how many °C the temperature lay outside the range of training.
    is_scored : the origins whose errors count towards weights and calibration.
    hindsight : the origins at which observed weather stood in for a weather forecast.
    """

    first_day: int
    main_scale: Floats
    mean: Floats
    scale: Floats
    actual: Floats
    excess: Floats
    is_scored: Flags
    hindsight: Flags
    members: dict[str, Floats] = field(default_factory=dict)
    weather: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def empty(cls, first_day: int, stop_day: int, slots: int) -> Self:
        origins = stop_day - first_day
        main_scale, mean, scale, actual, excess = np.full((5, origins, slots), np.nan)
        is_scored, hindsight = np.zeros((2, origins), bool)
        return cls(first_day, main_scale, mean, scale, actual, excess, is_scored, hindsight)

    @property
    def stop_day(self) -> int:
        return self.first_day + len(self.mean)

    @property
    def main_mean(self) -> Floats:
        return next(iter(self.members.values()))

    def rows(self, start_day: int, stop_day: int) -> slice:
        """The rows of the origins from `start_day` to before `stop_day`."""
        return day_rows(self.first_day, start_day, stop_day)

    def enter(
        self,
        design: Design,
        days: range,
        main: MainPrediction,
        predictions: Mapping[str, Prediction],
        at_new_level: Flags,
    ) -> None:
        """Write down the members' `predictions` for some origins. `blend` then combines them."""
        own, of_design = self.rows(days.start, days.stop), design.rows(days.start, days.stop)
        for name, prediction in predictions.items():
            is_void = at_new_level[:, None] | ~np.isfinite(prediction.mean)
            self._column(self.members, name)[own] = np.where(is_void, np.nan, prediction.mean)
        self.main_scale[own] = np.where(at_new_level[:, None], np.inf, main.scale)
        self.excess[own] = main.excess
        self.is_scored[own] = design.is_scored[of_design]
        self.hindsight[own] = design.weather.hindsight[of_design]
        for variable in design.weather.curves:
            values = design.weather.on_target_day(variable, design.slots)
            self._column(self.weather, variable)[own] = values[of_design]

    def with_actuals(self, gridded: GriddedHistory, conditions: Conditions) -> Self:
        """The ledger with the load of its target days, as this history has it."""
        targets = np.arange(self.first_day, self.stop_day) + conditions.ahead
        cells = gridded.grid.cells(targets)[:, forecast_slots(gridded, conditions)]
        return replace(self, actual=np.where(cells < 0, np.nan, gridded.load[cells.clip(0)]))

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
