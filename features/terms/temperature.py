"""Features of the target day's temperature.

The load's response is a linear spline: a straight line plus a *hinge* at each knot. A hinge is zero
on the comfortable side of its knot, and grows by one for each degree on the other side.
"""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, Feature, crossed, plain
from ridgecast.features.time.smoothing import exponential_mean, shifted
from ridgecast.weather_variables import TEMPERATURE

# Heating knots lie at or below this temperature in °C, and cooling knots above it.
COMFORT = 16.0
# The knots are fixed, so a feature stays the same from one refit to the next and Gram matrices can
# be reused. Those that a climate never reaches drop out of the fit.
# The knots in °C of the temperature itself.
_FINE = (-8, 0, 6, 10, 14, 18, 22, 26, 30)
# The knots of its exponential means, up to a half-life of a day.
_MEDIUM = (-4, 4, 10, 15, 20, 25)
# The knots of the day's mean and of the slowest exponential mean.
_COARSE = (10, 18, 24)
# Heating begins below about this temperature in °C.
HEATING = 13
# Cooling begins above about this temperature in °C.
COOLING = 20
# The knots of a feature that has just one hinge on each side of comfort.
_BOTH_SIDES = (HEATING, COOLING)
# This many °C beyond those two knots, most of the heating or cooling is running.
_FULLY_ON = 8.0
# The half-lives in hours of the exponential means. The air in a room follows the weather within
# hours, and the fabric of a building within days.
HALF_LIVES = (2, 6, 24, 96)


def hinge(values: Floats, knot: float) -> Floats:
    """Degrees beyond a knot, on its side away from comfort."""
    return np.maximum(values - knot if knot > COMFORT else knot - values, 0)


def hinges(name: str, values: Floats, knots: tuple[float, ...]) -> Columns:
    """A feature for the hinge at each knot."""
    return {_hinge_feature(f"{name} {_side(knot)}"): hinge(values, knot) for knot in knots}


def spline(name: str, values: Floats, knots: tuple[float, ...]) -> Columns:
    """A straight line with a bend at each knot."""
    return _linear({name: values - COMFORT}) | hinges(name, values, knots)


def _side(knot: float) -> str:
    return f"{'above' if knot > COMFORT else 'below'} {knot:g} °C"


def _hinge_feature(name: str) -> Feature:
    # A knot that training passed by less than a reading's error must not get a steep slope.
    return Feature(name, "temperature", "temperature", TEMPERATURE.revision, linear_only=True)


def _linear(named: dict[str, Floats]) -> Columns:
    return plain("temperature", named)


def running_means(past: Floats, slots: int) -> dict[int, Floats]:
    """By half-life in hours, the exponential means (days, slots) of the `past` (cells,)."""
    by_day = past.reshape(-1, slots)
    means = {}
    for hours in HALF_LIVES:
        half_life = hours * slots / 24
        # Each day is averaged from zero, and then gets what it carries over from the day before.
        own_day = exponential_mean(by_day, half_life, 0.0)
        carried = 0.5 ** (np.arange(1, slots + 1) / half_life)
        starts = [past[0]]
        for end in own_day[:-1, -1].tolist():
            starts.append(end + starts[-1] * carried[-1])
        means[hours] = own_day + np.outer(starts, carried)
    return means


def temperature_columns(
    curve: Floats,
    starts: dict[int, Floats],
    slots: int,
    rest: Floats,
    season: Columns,
    has_sun: bool,
) -> Columns:
    """The features of the mean, each (origins, slots) or (origins, 1).

    Parameters
    ----------
    curve : (origins, cells) from the start of each origin's day to the end of its target day.
    starts : by half-life, the exponential mean (origins,) just before each curve begins.
    rest : (origins, 1) how much of a day off each target day is.
    season : the seasonal sine and cosine (origins, 1) of the target days.
    has_sun : whether the model also knows the target day's irradiance. The features that guess at
        sunshine from the shape of the day are then marked as proxies for it.
    """
    per_hour = slots // 24
    day = curve[:, -slots:]
    smooth = {
        hours: exponential_mean(curve, hours * per_hour, starts[hours])[:, -slots:]
        for hours in HALF_LIVES
    }
    mean = day.mean(axis=1, keepdims=True)
    high, low = day.max(axis=1, keepdims=True), day.min(axis=1, keepdims=True)

    columns = spline("temperature", day, _FINE)
    for hours, values in smooth.items():
        columns |= spline(f"{hours} h mean", values, _MEDIUM if hours < 96 else _COARSE)
    columns |= spline("day's maximum", high, (12, 22, 28))
    columns |= spline("day's mean", mean, _COARSE)
    columns |= hinges("day's minimum", low, (8, 20))
    columns |= hinges("temperature 2 h later", shifted(day, slots, 2), _BOTH_SIDES)
    columns |= _linear({f"change over {h:+} h": shifted(day, slots, h) - day for h in (-1, 1, 3)})

    # Interactions: the response differs on days off, after a hot or cold spell, and by season.
    fast = hinges("2 h mean", smooth[2], _BOTH_SIDES)
    slow = hinges("24 h mean", smooth[24], _BOTH_SIDES)
    columns |= crossed(fast | slow, plain("calendar", {"day off": rest}))
    columns |= crossed(fast, spline("96 h mean", smooth[96], ()))
    for knot in _BOTH_SIDES:
        lasting = _linear({"24 h mean": hinge(smooth[24], knot)})
        columns |= crossed(hinges("temperature", day, (knot,)), lasting)
    columns |= crossed(fast, season)

    # A clear day has a wide range of temperature, so the shape of the day is a proxy for sunshine.
    day_range = _linear({"day's range": high - low})
    hourly = day.reshape(len(day), 24, per_hour).mean(axis=2)
    sunshine = day_range | _linear(_warming(hourly))
    proxies = crossed(day_range, season) | sunshine | _cloud_signs(hourly)
    proxies |= crossed(sunshine, hinges("day's mean", mean, _BOTH_SIDES))
    variable = "irradiance" if has_sun else ""
    return columns | {replace(each, proxy_for=variable): proxies[each] for each in proxies}


def temperature_variance_columns(curve: Floats, starts: dict[int, Floats], slots: int) -> Columns:
    """The features of the variance. The parameters are those of `temperature_columns`."""
    day = curve[:, -slots:]
    fast = _fast_mean(curve, starts, slots)
    change = day.mean(axis=1, keepdims=True) - starts[24][:, None]
    swings = {
        "day's range": np.ptp(day, axis=1, keepdims=True),
        "warmer than lately": np.maximum(change, 0),
        "colder than lately": np.maximum(-change, 0),
    }
    return hinges("2 h mean", fast, (6, 14, 18, 24)) | _linear(swings)


def discomfort_columns(curve: Floats, starts: dict[int, Floats], slots: int) -> Columns:
    """Heat and cold (origins, slots) from 0 to 1, for other variables to interact with.

    They level off, so that a record temperature is not multiplied by record sun or humidity.
    """
    fast = _fast_mean(curve, starts, slots)
    knots = {"heat": COOLING, "cold": HEATING}
    return _linear({name: np.tanh(hinge(fast, at) / _FULLY_ON) for name, at in knots.items()})


def station_columns(curves: Floats, stations: list[str], slots: int) -> Columns:
    """Each station's hinges less those of the stations' mean, by which the fit weighs the stations.

    `curves` has the shape (stations, origins, cells), and each feature is (origins, slots).
    """
    if len(stations) < 2:
        return {}
    columns: Columns = {}
    day = curves[:, :, -slots:]
    mean = day.mean(axis=0)
    for station, own in zip(stations, day, strict=True):
        for knot in _BOTH_SIDES:
            feature = _hinge_feature(f"station {station} {_side(knot)}, against the mean")
            columns[feature] = hinge(own, knot) - hinge(mean, knot)
    return columns


def _fast_mean(curve: Floats, starts: dict[int, Floats], slots: int) -> Floats:
    """(origins, slots) the exponential mean with a half-life of 2 hours on the target day."""
    return exponential_mean(curve, 2 * slots / 24, starts[2])[:, -slots:]


def _warming(hourly: Floats) -> dict[str, Floats]:
    """How much (origins, 1) the day warms and cools, from its hourly means (origins, 24)."""

    def between(first: int, stop: int) -> Floats:
        return hourly[:, first:stop].mean(axis=1, keepdims=True)

    return {
        "morning warming": between(8, 11) - between(4, 7),
        "midday warming": between(11, 15) - between(4, 7),
        "evening cooling": between(13, 16) - between(20, 23),
    }


def _cloud_signs(hourly: Floats) -> Columns:
    """Signs of cloud (origins, 1) in the hourly means (origins, 24).

    Cloud keeps a night warm and a noon cool, and passing cloud makes the day's curve uneven.
    """
    unevenness = np.abs(np.diff(hourly[:, 7:19], 2)).mean(axis=1, keepdims=True)
    return {
        **_linear({"night cooling": hourly[:, [0]] - hourly[:, [5]]}),
        _hinge_feature("midday warming up to 3 °C"): np.minimum(
            _warming(hourly)["midday warming"], 3
        ),
        **_linear({"daytime unevenness": unevenness}),
    }
