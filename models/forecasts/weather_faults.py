"""What the checks of the weather forecasts have converted, left out or doubted."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather.screening import Fault
from ridgecast.local_time import DAY
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat
from ridgecast.weather_variables import VARIABLES

_LEFT_OUT = "was left out, and is bridged if the gap is short"
_WORDS = {
    Fault.FLAT: "keeps one value for so long that it may be stuck, and was used as it is",
    Fault.LEAP: "leaps as weather does not, and was used as it is. Check its values and its unit",
    Fault.FAHRENHEIT: "continues the weather only if its unit is °F, and was converted",
    Fault.FRACTION: "has fractions in place of per cent, and was converted to that unit",
    Fault.SPIKE: f"has a spike, which {_LEFT_OUT}",
    Fault.DROPOUT: f"drops to zero, which {_LEFT_OUT}",
    Fault.STUCK: f"is stuck at one value, which {_LEFT_OUT}",
    Fault.FAR_OUT: f"lies too far from the last weeks' weather to be right. That {_LEFT_OUT}",
}


def on_faulty_forecasts(
    gridded: GriddedHistory, days: Sequence[DayForecast]
) -> Iterator[tuple[int, Caveat]]:
    """Caveats, with their target days, about the weather forecasts that some origins knew."""
    ordered = sorted(days, key=lambda day: day.conditions.ahead)
    for ahead, group in groupby(ordered, key=lambda day: day.conditions.ahead):
        own = list(group)
        for variable in gridded.weather:
            for position, caveat in _on_variable(gridded, variable, ahead, own):
                yield own[position].target_day, caveat


def _on_variable(
    gridded: GriddedHistory, variable: str, ahead: int, days: list[DayForecast]
) -> Iterator[tuple[int, Caveat]]:
    """Caveats about one variable, each with its position among the `days`."""
    if (forecasts := gridded.weather[variable].forecasts) is None:
        return
    grid, label = gridded.grid, VARIABLES[variable].label
    rows = np.array([day.day for day in days]) - grid.first_day
    origins = np.array([day.origin for day in days])
    several = len(forecasts.issues) > 1
    subjects = {
        station: f"The {label} forecast" + f" of the station {station!r}" * several
        for station in forecasts.issues
    }
    for station, issues in forecasts.issues.items():
        for position, fault, time in issues.faults(rows, ahead, origins):
            text = f"{subjects[station]} {_WORDS[fault]}"
            yield position, Caveat(text, f"first: {grid.moment(time)}")
    # Other variables repeat themselves on clear days, or when they are coarsely rounded.
    if variable == "temperature":
        repeats = gridded.weather[variable].repeats_a_day(rows, ahead, origins)
        text = f"The {label} forecast repeats the day before, so it may be stuck"
        yield from ((position, Caveat(text)) for position in np.flatnonzero(repeats).tolist())
    # Nothing tells a calm day from another unit of speed well enough to convert it.
    if variable == "wind_speed":
        has_changed = gridded.weather[variable].has_changed_scale(rows, ahead, origins)
        text = f"The {label} forecast is far lower or higher than it has been. Check its unit"
        yield from ((position, Caveat(text)) for position in np.flatnonzero(has_changed).tolist())
    if not several:
        return

    curves = [each.curves(rows, ahead, origins) for each in forecasts.issues.values()]
    lacks = np.isnan(np.array(curves)[:, :, -grid.slots :])
    is_estimated = np.logical_or.reduce(lacks, axis=2) & ~lacks.all(axis=0).any(axis=-1)
    for (station, issues), estimated in zip(forecasts.issues.items(), is_estimated, strict=True):
        for position in np.flatnonzero(estimated & (issues.begins <= origins)).tolist():
            yield (
                position,
                Caveat(f"{subjects[station]} is missing, and is estimated from the rest"),
            )
    for station, begins in forecasts.joined():
        is_new = (begins <= origins) & (origins < begins + USUAL_DAYS * DAY)
        text = f"{subjects[station]} has begun only lately, so its bias is not yet known"
        yield from ((position, Caveat(text)) for position in np.flatnonzero(is_new).tolist())
