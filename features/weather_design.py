"""The weather in a design: each variable's curves for some origins, and their features."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.model_conditions import Conditions
from ridgecast.features.sharing import shared
from ridgecast.features.terms import temperature
from ridgecast.features.terms.air import air_columns
from ridgecast.features.terms.calendar import season, summer_time, trend
from ridgecast.features.terms.feature import Columns, plain
from ridgecast.features.terms.inputs import with_typical_days
from ridgecast.features.terms.sun import sun_columns
from ridgecast.features.terms.target_day import Measure, TargetDay
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.weather.known import Weather, are_whole
from ridgecast.weather_variables import SUNSHINE

# By variable, the curves (stations, origins, cells).
Curves = dict[str, Floats]
# Makes the features of the mean and of the variance from a variable's curves (origins, cells).
Terms = Callable[[Measure, Floats, TargetDay], tuple[Columns, Columns]]

# The scale and the features of each variable. Temperature is not here, as it has features of its
# own, with which these interact.
TERMS: dict[str, tuple[Measure, Terms]] = {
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
    """The weather as known at `minute` on each of the `days`, and at `as_of` on the last.

    Where no weather forecast was stored for an origin, the readings of the day stand in for it.
    """
    known, hindsight = {}, np.zeros(len(days), bool)
    for use in conditions.weather:
        curves = gridded.curves(use, days, conditions.ahead, minute, as_of, corrected=True)
        if use.source == "forecast":
            readings = gridded.weather[use.variable].observed_curves(days, conditions.ahead)
            stands_in = are_whole(readings) & ~are_whole(curves)
            curves = np.where(stands_in[:, None], readings, curves)
            hindsight |= stands_in
        known[use.variable] = curves
    return Scenario(known, hindsight)


def weather_columns(
    gridded: GriddedHistory, conditions: Conditions, curves: Curves, days: Ints
) -> tuple[Columns, Columns]:
    """The weather features of the mean and of the variance, for the origins on some `days`."""
    weather = {variable: gridded.weather[variable] for variable in curves}
    has_sun = conditions.sources.get("irradiance", "past") != "past"
    running = gridded.running_temperature if "temperature" in curves else {}
    # The history's first day has no day before it, and starts from its own first value.
    last_cells = np.maximum((days - gridded.grid.first_day) * gridded.grid.slots - 1, 0)
    starts = {half_life: means.ravel()[last_cells] for half_life, means in running.items()}
    targets = days + conditions.ahead
    rest = gridded.calendar.rest[targets - gridded.grid.first_day, None]
    return _weather_columns(gridded.grid, weather, curves, starts, days, targets, rest, has_sun)


@shared
def _weather_columns(
    grid: DayGrid,
    weather: dict[str, Weather],
    curves: Curves,
    starts: dict[int, Floats],
    days: Ints,
    targets: Ints,
    rest: Floats,
    has_sun: bool,
) -> tuple[Columns, Columns]:
    """Do the work of `weather_columns`, from arguments that many series have in common.

    `days` and `targets` (origins,) are the days of the origins and those that they forecast. See
    `temperature_columns` for `starts`, `rest` and `has_sun`.
    """
    slots, waves = grid.slots, season(targets[:, None], 1)
    others = [variable for variable in TERMS if variable in curves]
    mean: Columns = {}
    variance: Columns = {}
    discomfort: Columns = {}
    if "temperature" in curves:
        stations = np.nan_to_num(curves["temperature"])
        curve = stations.mean(axis=0)
        mean = temperature.temperature_columns(curve, starts, slots, rest, waves, has_sun)
        mean |= temperature.station_columns(stations, weather["temperature"].stations, slots)
        variance = temperature.temperature_variance_columns(curve, starts, slots)
        discomfort = temperature.discomfort_columns(curve, starts, slots) if others else {}
    if not others:
        return mean, variance
    day = TargetDay(
        slots, waves, summer_time(targets, grid.timezone), trend(targets[:, None]), discomfort
    )
    for variable in others:
        for_mean, for_variance = _columns_of(
            weather[variable], variable, curves[variable], days, day
        )
        mean, variance = mean | for_mean, variance | for_variance
    return mean, variance


def past_sunshine(gridded: GriddedHistory, conditions: Conditions) -> Columns:
    """The stations' mean (cells,) of each measure of sunshine in use, as context for the lags."""
    columns: Columns = {}
    for variable in filter(conditions.sources.__contains__, SUNSHINE):
        measure, _ = TERMS[variable]
        columns |= measure.term("", measure.of(gridded.weather[variable].past.mean(axis=0)))
    return columns


def _columns_of(
    weather: Weather, variable: str, stations: Floats, days: Ints, day: TargetDay
) -> tuple[Columns, Columns]:
    """The features of the mean and of the variance for a variable other than temperature.

    `stations` holds its curves (stations, origins, cells). An origin that lacks them gets typical
    values and an indicator, so that the other coefficients can still be learnt from it.
    """
    measure, terms = TERMS[variable]
    missing = ~are_whole(stations)[:, None]
    if missing.any():
        typical = with_typical_days(weather.at_day_end.mean(axis=0).reshape(-1, day.slots)).ravel()
        cells = weather.grid.cells(days, stations.shape[2] // day.slots)
        stations = np.where(missing, typical[cells], stations)
    curve = stations.mean(axis=0)
    mean, variance = terms(measure, curve, day)
    if len(stations) > 1:
        for name, own in zip(weather.stations, stations, strict=True):
            departure = day.around(measure.of(own) - measure.of(curve))
            mean |= measure.term(f" at station {name}, against the mean", departure)
    indicator = plain(variable, {f"{measure.name}, missing": missing.astype(float)})
    return mean | indicator, variance | indicator
