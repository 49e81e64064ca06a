"""The checks of weather forecasts, made anew on the values that each origin knew.

Record weather must pass unharmed. So a value is never faulty just because it is unusual, but only
if it moves as weather cannot, or lies further out than any front could take it.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.features.time.interpolation import LONGEST_INTERPOLATION
from ridgecast.features.weather.daylight import BRIGHT, DUSK
from ridgecast.features.weather.units import as_fractions, in_celsius, is_leap
from ridgecast.local_time import DAY, HOUR
from ridgecast.weather_limits import LEAP, LIMITS, TIMES_USUAL
from ridgecast.weather_variables import DARK, Variable


class Fault(IntEnum):
    """What is wrong with a value. Those from `SPIKE` on are left out."""

    NONE = 0
    FLAT = auto()
    LEAP = auto()
    FAHRENHEIT = auto()
    FRACTION = auto()
    SPIKE = auto()
    DROPOUT = auto()
    STUCK = auto()
    FAR_OUT = auto()


class Precedent(NamedTuple):
    """What the days before its origin say of each value. Arrays are (values,), and NaN if unknown.

    Attributes
    ----------
    yesterday : the weather at the same time of the day before the origin.
    lowest, highest : its extremes in the last weeks.
    repeat_hours : how long the forecasts may usually repeat one value.
    is_day, is_night : for irradiance, where there has lately been broad daylight, or none.
    """

    yesterday: Floats
    lowest: Floats
    highest: Floats
    repeat_hours: Floats
    is_day: Flags
    is_night: Flags


def screen(
    variable: Variable, times: Ints, values: Floats, precedent: Precedent
) -> tuple[Floats, Ints]:
    """The `values` in the standard unit and with NaN for those left out, and the fault of each.

    All arrays are (values,), in the order of time. Values that are over a day apart are never
    compared, so those of many origins can be laid end to end.
    """
    faults = np.zeros(len(values), int)
    if not len(values):
        return values, faults
    is_flat, is_stuck = _repeats(variable, times, values, precedent.repeat_hours)
    faults[is_flat], faults[is_stuck] = Fault.FLAT, Fault.STUCK
    if variable.name == "irradiance":
        faults[(values <= DARK) & precedent.is_day] = Fault.DROPOUT
        faults[_is_flash(values) & precedent.is_night] = Fault.SPIKE
    else:
        is_doubtful, is_spike, is_dropout = _excursions(times, values, LIMITS[variable.name].spike)
        faults[is_doubtful] = Fault.LEAP
        faults[is_spike], faults[is_dropout] = Fault.SPIKE, Fault.DROPOUT

    kept = np.flatnonzero(faults < Fault.SPIKE)
    times, own, yesterday = times[kept], values[kept], precedent.yesterday[kept]
    if variable.unit == "%":
        is_fraction = as_fractions(times, own, yesterday)
        own = np.where(is_fraction, 100 * own, own)
        faults[kept[is_fraction]] = Fault.FRACTION
    elif variable.unit == "°C":
        own = in_celsius(times, own, yesterday)
        faults[kept[is_leap(times, own)]] = Fault.LEAP
        faults[kept[own != values[kept]]] = Fault.FAHRENHEIT
        beyond = np.maximum(precedent.lowest[kept] - own, own - precedent.highest[kept])
        faults[kept[beyond > 2 * LEAP]] = Fault.FAR_OUT
    values = values.copy()
    values[kept] = own
    return np.where(faults >= Fault.SPIKE, np.nan, values), faults


def repeat_hours(variable: Variable, times: Ints, values: Floats) -> Floats:
    """(values,) for how long each value has been repeated, or 0 where the weather can rest."""
    low, high = LIMITS[variable.name].moves_between
    first, _ = runs(_is_new(times, values))
    return (times - times[first]) / HOUR * ((values > low) & (values < high))


def _repeats(
    variable: Variable, times: Ints, values: Floats, usual_hours: Floats
) -> tuple[Flags, Flags]:
    """The repeats (values,) that last far longer than is usual, and those that are surely stuck.

    A forecast is smoother than readings, and may level off at a peak. So a run of under half a day
    counts only if it ends in a jump, which shows that the weather had moved on. Without a jump, a
    longer one may yet be right if the forecasts are so coarsely rounded that they often repeat.
    """
    least_hours = LIMITS[variable.name].stuck_hours
    is_new = _is_new(times, values)
    _, last = runs(is_new)
    hours = repeat_hours(variable, times, values)[last]
    is_long = ~is_new & (hours >= least_hours) & (hours > TIMES_USUAL * usual_hours)
    change = np.abs(np.diff(values, append=0)) * (np.diff(times, append=times[-1] + DAY) < DAY)
    jumps = change[last] > TIMES_USUAL * variable.revision
    is_flat = is_long & (jumps | (2 * hours * HOUR >= DAY))
    return is_flat, is_flat & (jumps | (usual_hours < least_hours))


def _is_new(times: Ints, values: Floats) -> Flags:
    """(values,) where a value does not repeat one shortly before it."""
    return np.append(True, (np.diff(values) != 0) | (np.diff(times) > LONGEST_INTERPOLATION))


def _excursions(times: Ints, values: Floats, spike: float) -> tuple[Flags, Flags, Flags]:
    """Doubtful values, spikes and dropouts (values,), which the forecast jumps to and back from.

    A spike is short enough to be bridged. A dropout is exactly 0, and may last any time. Either
    counts too if the forecast ends before it has come back. Any other excursion of under a day
    is doubtful if both its jumps are sudden.
    """
    apart = np.diff(times, prepend=times[0] - 2 * DAY, append=times[-1] + 2 * DAY)
    # (values + 1,) the change into each value and out of the last, or NaN next to a long gap.
    changes = np.diff(values, prepend=np.nan, append=np.nan)
    changes[apart > LONGEST_INTERPOLATION] = np.nan
    is_slow = np.abs(changes) <= spike / 2

    first, last = runs(~is_slow[:-1])
    into, out = changes[first], changes[last + 1]
    span = times[last] - times[first] + apart[first] + np.where(np.isnan(out), 0, apart[last + 1])
    comes_back = ~np.isnan(into) & ~(into * out > 0) & (span <= LONGEST_INTERPOLATION)
    # Without its end in sight, a short stretch may as well be the start of a front.
    comes_back &= ~np.isnan(out) | (first == last)
    is_spike = comes_back & (np.fmax(np.abs(into), np.abs(out)) > spike)
    is_sudden = np.maximum(apart[first], apart[last + 1]) <= HOUR
    is_doubtful = is_sudden & (into * out < -(spike**2)) & (span < DAY)

    is_slow = np.abs(changes) <= spike / 2 * np.maximum(apart / HOUR, 1)
    first, last = runs(changes[:-1] != 0)
    has_neighbour = ~np.isnan(changes[first]) | ~np.isnan(changes[last + 1])
    comes_back = has_neighbour & ~is_slow[first] & ~is_slow[last + 1] & np.isfinite(spike)
    return is_doubtful, is_spike, (values == 0) & comes_back


def _is_flash(irradiance: Floats) -> Flags:
    """(values,) a lone bright value between two dark ones."""
    is_dark = np.pad(irradiance <= DUSK, 1, constant_values=True)
    return (irradiance > BRIGHT) & is_dark[:-2] & is_dark[2:]
