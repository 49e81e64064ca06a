"""The weather's part of a design: each variable's curves for some origins, and their features."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.terms import temperature
from ridgecast.features.terms.air import air_columns
from ridgecast.features.terms.calendar import season, summer_time, trend
from ridgecast.features.terms.feature import Columns, plain
from ridgecast.features.terms.inputs import with_typical_days
from ridgecast.features.terms.sun import sun_columns
from ridgecast.features.terms.target_day import Measure, TargetDay
from ridgecast.features.weather.known import are_whole
from ridgecast.weather_variables import SUNSHINE

# By variable, the curves (stations, origins, cells).
Curves = dict[str, Floats]
Terms = Callable[[Measure, Floats, TargetDay], tuple[Columns, Columns]]

# Temperature has terms of its own, which the others are crossed with.
_TERMS: dict[str, tuple[Measure, Terms]] = {
    measure.variable: (measure, terms)
    for measure, terms in (
        (Measure("irradiance", "irradiance", 0, 1000), sun_columns),
        (Measure("cloud_cover", "clear sky", 100, 0), sun_columns),
        (Measure("humidity", "humidity", 60, 100), air_columns),
        (Measure("dew_point", "dew point", 12, 22), air_columns),
        (Measure("wind_speed", "wind", 12, 32), air_columns),
    )
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """The weather that a prediction is made for, at each of some consecutive origins.

    Attributes
    ----------
    curves : by variable, (stations, origins, cells) from the start of each origin's day to the
        end of its target day, and NaN where it is missing.
    hindsight : (origins,) where readings stand in for a forecast that was never stored.
    """

    curves: Curves
    hindsight: Flags

    def on_target_day(self, variable: str, slots: Ints) -> Floats:
        """The stations' mean (origins, slots) in the last `slots` of the target day."""
        return self.curves[variable][:, :, -len(slots) :].mean(axis=0)


def known_weather(
    gridded: GriddedHistory, conditions: Conditions, days: Ints, minute: int, as_of: int | None
) -> Scenario:
    """The weather as known at `minute` on each of the `days`, and at `as_of` on the last."""
    known, hindsight = {}, np.zeros(len(days), bool)
    for use in conditions.weather:
        curves = gridded.curves(use, days, conditions.ahead, minute, as_of, corrected=True)
        if use.source == "forecast":
            readings = gridded.weather[use.variable].observed_curves(days, conditions.ahead)
            stands_in = are_whole(readings) & ~are_whole(curves)
            curves, hindsight = (
                np.where(stands_in[:, None], readings, curves),
                hindsight | stands_in,
            )
        known[use.variable] = curves
    return Scenario(known, hindsight)


def weather_columns(
    gridded: GriddedHistory, conditions: Conditions, curves: Curves, days: Ints
) -> tuple[Columns, Columns]:
    """The weather features of the mean and of the variance."""
    grid, ahead = gridded.grid, conditions.ahead
    slots, rows, targets = grid.slots, days - grid.first_day, days[:, None] + ahead
    waves, others = season(targets, 1), [variable for variable in _TERMS if variable in curves]
    mean: Columns = {}
    variance: Columns = {}
    discomfort: Columns = {}
    if "temperature" in curves:
        starts = {h: means[rows - 1, -1] for h, means in gridded.running_temperature.items()}
        stations = np.nan_to_num(curves["temperature"])
        curve, rest = stations.mean(axis=0), gridded.calendar.rest[rows + ahead, None]
        has_sun = conditions.sources.get("irradiance", "past") != "past"
        mean = temperature.temperature_columns(curve, starts, slots, rest, waves, has_sun)
        mean |= temperature.station_columns(
            stations, gridded.weather["temperature"].stations, slots
        )
        variance = temperature.temperature_variance_columns(curve, starts, slots)
        discomfort = temperature.discomfort_columns(curve, starts, slots) if others else {}
    if not others:
        return mean, variance
    day = TargetDay(
        slots, waves, summer_time(days + ahead, grid.timezone), trend(targets), discomfort
    )
    for variable in others:
        for_mean, for_variance = _columns_of(gridded, variable, curves[variable], days, day)
        mean, variance = mean | for_mean, variance | for_variance
    return mean, variance


def past_sunshine(gridded: GriddedHistory, conditions: Conditions) -> Columns:
    """By cell, for the lags."""
    columns: Columns = {}
    for variable in filter(conditions.sources.__contains__, SUNSHINE):
        measure, _ = _TERMS[variable]
        columns |= measure.term("", measure.of(gridded.weather[variable].past.mean(axis=0)))
    return columns


def _columns_of(
    gridded: GriddedHistory, variable: str, stations: Floats, days: Ints, day: TargetDay
) -> tuple[Columns, Columns]:
    """A day that lacks it gets typical values and a mark, so it still teaches the other terms."""
    (measure, terms), weather = _TERMS[variable], gridded.weather[variable]
    missing = ~are_whole(stations)[:, None]
    if missing.any():
        typical = with_typical_days(gridded.by_day(weather.settled.mean(axis=0))).ravel()
        cells = gridded.grid.cells(days, stations.shape[2] // day.slots)
        stations = np.where(missing, typical[cells], stations)
    curve = stations.mean(axis=0)
    mean, variance = terms(measure, curve, day)
    for name, own in zip(weather.stations, stations, strict=True) if len(stations) > 1 else ():
        departure = day.around(measure.of(own) - measure.of(curve))
        mean |= measure.term(f" at station {name}, against the mean", departure)
    mark = plain(variable, {f"{measure.name}, missing": missing.astype(float)})
    return mean | mark, variance | mark
