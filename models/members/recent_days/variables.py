"""The weather and the inputs by hour, as the regressors of the Gaussian process."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.design import Design
from ridgecast.features.outliers import range_width
from ridgecast.features.terms.temperature import COOLING, HEATING
from ridgecast.features.time.smoothing import exponential_mean, hourly_means
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.recent_days.prior import PRIOR, daytime


class Variables:
    """The variables of the origins in some `rows` of a design, each in the prior's unit.

    Attributes
    ----------
    groups : for each variable, the part of an explanation that it counts towards.
    """

    def __init__(self, design: Design, weather: Scenario, rows: slice) -> None:
        gridded, slots = design.gridded, design.gridded.grid.slots
        origins = design.days[rows] - gridded.grid.first_day
        # Both hold arrays by source: (days, slots) as it came, and (origins, slots) as expected.
        self._past: dict[str, Floats] = {}
        self._ahead: dict[str, Floats] = {}
        self.groups: list[str] = []
        if "temperature" in weather.curves:
            curve = weather.curves["temperature"][:, rows].mean(axis=0)
            # Load follows the last hours' temperature, and the last day's as walls store heat.
            for name, hours in (("fast temperature", 2), ("slow temperature", 24)):
                self._past[name] = means = gridded.running_temperature[hours]
                start = np.where(origins > 0, means[origins - 1, -1], curve[:, 0])
                self._ahead[name] = exponential_mean(curve, hours * slots / 24, start)[:, -slots:]
            self.groups += 4 * ["temperature"]
        if sun := [name for name in ("irradiance", "cloud_cover") if name in weather.curves][:1]:
            self._past[sun[0]] = gridded.by_day(gridded.weather[sun[0]].past.mean(axis=0))
            self._ahead[sun[0]] = weather.curves[sun[0]][:, rows, -slots:].mean(axis=0)
            self.groups += sun
        for name in design.conditions.inputs:
            self._past[f"input {name}"] = values = gridded.by_day(gridded.inputs[name])
            self._ahead[f"input {name}"] = values[origins + design.ahead]
            self.groups.append("inputs")
        self._is_input = np.array(self.groups, str) == "inputs"
        self._on_targets = _regressors(self._ahead, len(origins))

    def past(self, rows: Ints) -> Floats:
        """(days, 24, variables) on some days. A missing input keeps its last value."""
        values = _regressors({name: each[rows] for name, each in self._past.items()}, len(rows))
        flat = values.reshape(24 * len(rows), -1)
        last = np.maximum.accumulate(~np.isnan(flat) * np.arange(len(flat))[:, None])
        return np.nan_to_num(np.take_along_axis(flat, last, axis=0)).reshape(values.shape)

    def ahead(self, origin: int, seen: Floats) -> tuple[Floats, Floats, bool]:
        """One target day's variables (24, variables), given those `seen` (hours, variables).

        Also returns the factor (variables,) on the prior size of each effect, and whether the
        inputs stay near what was seen. An input has no natural unit, so its whole range may have
        as much effect as a working day.
        """
        values = self._on_targets[origin]
        if (is_missing := np.isnan(values)).any():
            values = np.where(is_missing, seen.mean(axis=0), values)
        if not self._is_input.any():
            return values, np.ones(len(self.groups)), True
        low, high = seen.min(axis=0), seen.max(axis=0)
        widths = range_width(
            np.minimum(low, values.min(axis=0)), np.maximum(high, values.max(axis=0))
        )
        sizes = np.where(self._is_input, PRIOR.daytime / np.where(widths > 0, widths, np.inf), 1)
        beyond = np.abs(values - values.clip(low, high)).max(axis=0)
        return values, sizes, bool((2 * beyond <= high - low)[self._is_input].all())


def _regressors(sources: dict[str, Floats], days: int) -> Floats:
    """(days, 24, variables), from the values (days, slots) of each source."""
    columns = []
    for name, by_slot in sources.items():
        values = hourly_means(by_slot)
        if name == "fast temperature":
            cold, heat = np.maximum(HEATING - values, 0), np.maximum(values - COOLING, 0)
            columns += [PRIOR.degree * values, PRIOR.degree * cold, PRIOR.heat * heat]
        elif name == "slow temperature":
            columns.append(PRIOR.degree * values)
        elif name == "irradiance":
            columns.append(PRIOR.sun * values / 1000)
        elif name == "cloud_cover":
            columns.append(PRIOR.sun * daytime() * (1 - values / 100) / 2)
        else:
            columns.append(values)
    return np.stack(columns, axis=2) if columns else np.empty((days, 24, 0))
