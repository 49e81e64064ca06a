"""A history as it is in a what-if: the same up to one origin, and changed after it.

The weather is changed last of all, in the curves that a model is about to be given. Changed in the
data, it would be screened as a fault, corrected as a bias, or taken for a rewritten history.
"""

from collections.abc import Sequence

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.model_conditions import Conditions, WeatherUse
from ridgecast.features.weather.known import are_whole
from ridgecast.features.what_if import Change
from ridgecast.weather_variables import DARK, VARIABLES


class ChangedHistory(GriddedHistory):
    """The `plain` history for one model, with some `changes` after the instant `origin` of a `day`.

    Attributes
    ----------
    ahead : by variable, the origin's curves (stations, cells), with the changes made.
    limits : in words, each physical limit that has held a change back.
    """

    def __init__(
        self,
        plain: GriddedHistory,
        conditions: Conditions,
        day: int,
        origin: int,
        changes: Sequence[Change] = (),
    ) -> None:
        known = {
            use.variable: _newest(plain, conditions, use, day, origin) for use in conditions.weather
        }
        vars(self).update(vars(plain))
        self._day, self.ahead, self.inputs = day, dict(known), dict(plain.inputs)
        self.limits: list[str] = []
        is_to_come = np.arange(plain.grid.size) >= plain.grid.ended_cells(np.array([origin]))
        in_curve = is_to_come[plain.grid.cells(np.array([day]), conditions.ahead + 1)[0]]
        for change in changes:
            if change.is_weather:
                curves = known[change.name]
                wanted = np.where(in_curve, change.applied(curves), curves)
                self.ahead[change.name] = self._possible(change, curves, wanted)
            else:
                values = self.inputs[change.input]
                self.inputs[change.input] = np.where(is_to_come, change.applied(values), values)
        if all(
            conditions.sources.get(name, "past") != "past" for name in ("temperature", "dew_point")
        ):
            self._keep_air_unsaturated(known)

    def curves(
        self,
        use: WeatherUse,
        days: Ints,
        ahead: int,
        minute: int,
        as_of: int | None,
        corrected: bool,
    ) -> Floats:
        """Earlier origins keep the weather that they knew, also for the time after this origin."""
        curves = super().curves(use, days, ahead, minute, as_of, corrected)
        return np.where((days == self._day)[:, None], self.ahead[use.variable][:, None], curves)

    def _possible(self, change: Change, known: Floats, wanted: Floats) -> Floats:
        """The `wanted` curves within their limits. What was `known` may be past those already."""
        variable = VARIABLES[change.name]
        if variable.name == "irradiance":
            wanted = np.where(known <= DARK, wanted.clip(np.minimum(known, 0), known), wanted)
            if change.shift > 0:
                self.limits.append("the irradiance is raised only while the sun is up")
        low, high = variable.true_range
        possible = wanted.clip(np.minimum(known, low), np.maximum(known, high))
        for limit, is_held in ((low, wanted < possible), (high, wanted > possible)):
            if is_held.any():
                self.limits.append(f"{change.subject} stops at {limit:,} {variable.unit}")
        return possible

    def _keep_air_unsaturated(self, known: dict[str, Floats]) -> None:
        """Air that cools below its dew point sheds water, which takes the dew point down too."""
        before, after = (
            curves["dew_point"] - curves["temperature"].mean(axis=0)
            for curves in (known, self.ahead)
        )
        if (surplus := np.maximum(after - np.maximum(before, 0), 0)).any():
            self.ahead["dew_point"] = self.ahead["dew_point"] - surplus
            self.limits.append("the dew point is held down to the temperature")


def _newest(
    gridded: GriddedHistory, conditions: Conditions, use: WeatherUse, day: int, origin: int
) -> Floats:
    """The curves (stations, cells) that the origin knew, or if faulty those of the issue time."""
    when = np.array([day]), conditions.ahead, conditions.issue_minute
    curves = gridded.curves(use, *when, origin, corrected=True)
    if not are_whole(curves)[0]:
        curves = gridded.curves(use, *when, None, corrected=True)
    return curves[:, 0]
