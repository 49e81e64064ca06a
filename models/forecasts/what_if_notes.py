"""Why a what-if's change cannot reach a forecast, and how far to trust one that does."""

from collections.abc import Iterator, Sequence

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.config.section import suggest
from ridgecast.features.categories import input_of, is_indicator
from ridgecast.features.changed_history import ChangedHistory
from ridgecast.features.conditions import has_history
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import weather_of
from ridgecast.features.time.spans import LEAST_DAYS
from ridgecast.features.what_if import Change
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.weather_variables import SUNSHINE, VARIABLES

# An input's effect is carried at most this many widths of its past range beyond that range.
_FURTHEST_WIDTHS = 3
# Values that lie outside their past range by this share of it get a note.
_NOTABLE_SHARE = 0.02
# Variables that say much the same, so that a model shares their effect out between them.
_ALIKE = (SUNSHINE, ("humidity", "dew_point"))


def why_missed(gridded: GriddedHistory, day: DayForecast, change: Change) -> str:
    """Why a change cannot reach the plain forecast of a `day`, or "" if it can."""
    if change.is_weather:
        if change.name not in gridded.best_sources:
            return f"the model does not use {change.subject}"
        # A model that goes by yesterday's weather has learnt the effect of that, not of today's.
        if change.name not in day.weather_used and not day.is_replaced:
            return (
                f"the forecast is a fallback without {change.subject} of the day ahead. It needs "
                f"[{VARIABLES[change.name].forecast}] to reach that day, and enough history"
            )
    elif change.input not in gridded.inputs:
        return _why_unknown(gridded, change)
    if day.is_replaced:
        return "the forecast is a fallback that rests on the last weeks' load alone"
    if not len(day.starts):
        return "the load is not logged on that day"
    return "" if change.is_weather else _why_input_missed(gridded, day, change)


def _why_unknown(gridded: GriddedHistory, change: Change) -> str:
    names = {input_of(name) for name in gridded.inputs}
    if change.input in names:
        return _category(change.input)
    hint = (
        suggest(change.input, {*gridded.best_sources, *names})
        if gridded.best_sources or names
        else ""
    )
    return f"the model has no weather or input named {change.name!r}. {hint}".rstrip(". ")


def _category(name: str) -> str:
    return f"the input {name!r} is a category, which has no more or less. Change it in the data"


def _why_input_missed(gridded: GriddedHistory, day: DayForecast, change: Change) -> str:
    if is_indicator(change.input):
        return _category(input_of(change.input))
    if change.input not in day.conditions.inputs:
        return f"the forecast is a fallback without {change.subject}"
    if change.is_nil:
        return ""
    past = _past(gridded, day, change)
    low, high = np.nanmin(past), np.nanmax(past)
    if low == high:
        return f"{change.subject} has always been {low:g}, so its effect is not known"
    furthest, beyond = _furthest(change.applied(_ahead(gridded, day, change)), low, high)
    if beyond > _FURTHEST_WIDTHS * (high - low):
        return (
            f"{change.subject} has only varied from {low:g} to {high:g}, which says nothing of the "
            f"load at {furthest:g}. Try a smaller change"
        )
    return ""


def on_the_change(
    plain: ChangedHistory,
    changed: ChangedHistory,
    day: DayForecast,
    change: Change,
    together: Sequence[Change],
) -> Iterator[str]:
    """Caveats about one of the changes that are made `together`, given the plain `day`."""
    past = _past(plain, day, change)
    low, high = np.nanmin(past), np.nanmax(past)
    before, after = (_ahead(each, day, change) for each in (plain, changed))
    if np.array_equal(before, after):
        yield f"{change.text} leaves {change.subject} as it is, at 0 or at its limit"
    elif _furthest(after, low, high)[1] > max(
        _furthest(before, low, high)[1], _NOTABLE_SHARE * (high - low)
    ):
        unit = f" {VARIABLES[change.name].unit}" if change.is_weather else ""
        yield (
            f"{change.text} takes {change.subject} outside the {low:.4g} to {high:.4g}{unit} that "
            "the model has seen, so the effect is doubtful"
        )
    if not has_history(plain, np.array([day.day]))[0]:
        yield (
            "with under eight weeks of load the effect is partly assumed, and even its sign may be "
            "wrong"
        )
    elif (np.abs(past - np.nanmedian(past)) > 0).any(axis=1).sum() < LEAST_DAYS:
        yield f"{change.subject} has varied on under {LEAST_DAYS} days, so the effect is doubtful"
    if change.is_weather and weather_of(plain.history, change.name)[0] is None:
        yield (
            f"{change.subject} has no readings, and an effect that is learnt from forecasts alone "
            "comes out too small"
        )
    unchanged = day.weather_used.keys() - {each.name for each in together}
    for alike in _ALIKE:
        for other in unchanged.intersection(alike) if change.name in alike else ():
            yield (
                f"the model also goes by the {VARIABLES[other].label}, which stays as it is, so it "
                f"may miss much of the effect of {change.subject}. Change both"
            )


def _past(gridded: GriddedHistory, day: DayForecast, change: Change) -> Floats:
    """The values (days, slots) of what is changed, on the training window's days that have load."""
    if change.is_weather:
        values = gridded.weather[change.name].at_day_end.mean(axis=0)
    else:
        values = gridded.inputs[change.input]
    stop = day.day - gridded.grid.first_day
    rows = np.arange(max(stop - gridded.window_days, 0), stop)
    with_load = rows[gridded.has_load[rows]]
    return gridded.by_day(values)[with_load if len(with_load) else rows]


def _ahead(gridded: GriddedHistory, day: DayForecast, change: Change) -> Floats:
    """The values (intervals,) of what is changed, at the times that are forecast."""
    slots = day.calibrator.slots[day.positions]
    if change.is_weather:
        assert isinstance(gridded, ChangedHistory)
        return gridded.ahead[change.name].mean(axis=0)[-gridded.grid.slots :][slots]
    by_day = gridded.by_day(gridded.inputs[change.input])
    return by_day[day.target_day - gridded.grid.first_day, slots]


def _furthest(values: Floats, low: float, high: float) -> tuple[float, float]:
    """The value that lies furthest outside a range, and how far."""
    beyond = np.abs(values - values.clip(low, high))
    return float(values[beyond.argmax()]), float(beyond.max())
