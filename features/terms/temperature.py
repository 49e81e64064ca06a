"""Features of the target day's temperature."""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, Feature, crossed, plain
from ridgecast.features.time.smoothing import exponential_mean, shifted

# Heating knots lie at or below this temperature in °C, and cooling knots above it.
COMFORT = 16.0
# A knot that training barely reached must not get a steep slope, so 1 °C is its least scale.
_KNOT_SCALE = 1.0
# Knots in °C. Fixed ones keep a feature the same from one refit to the next, so Gram matrices
# can be reused, and those that a climate never reaches drop out of the fit.
_FINE = (-8, 0, 6, 10, 14, 18, 22, 26, 30)
_MEDIUM = (-4, 4, 10, 15, 20, 25)
_COARSE = (10, 18, 24)
HEATING, COOLING = 13, 20
_BOTH_SIDES = (HEATING, COOLING)
_FULLY_ON = 8.0  # this many °C beyond those, most cooling or heating is running
# In hours: from the air in a room to the fabric of a building.
HALF_LIVES = (2, 6, 24, 96)


def hinge(values: Floats, knot: float) -> Floats:
    """Degrees beyond a knot, on its side away from comfort."""
    return np.maximum(values - knot if knot > COMFORT else knot - values, 0)


def hinges(name: str, values: Floats, knots: tuple[float, ...]) -> Columns:
    return {_bent(f"{name} {_side(knot)}"): hinge(values, knot) for knot in knots}


def spline(name: str, values: Floats, knots: tuple[float, ...]) -> Columns:
    """A straight line with a bend at each knot."""
    return _straight({name: values - COMFORT}) | hinges(name, values, knots)


def _side(knot: float) -> str:
    return f"{'above' if knot > COMFORT else 'below'} {knot:g} °C"


def _bent(name: str) -> Feature:
    return Feature(name, "temperature", "temperature", _KNOT_SCALE, linear_only=True)


def _straight(named: dict[str, Floats]) -> Columns:
    return plain("temperature", named)


def running_means(past: Floats, slots: int) -> dict[int, Floats]:
    """The exponential means of a whole history, by half-life in hours, each (days, slots)."""
    by_day = past.reshape(-1, slots)
    means = {}
    for hours in HALF_LIVES:
        half_life = hours * slots / 24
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
    """Mean-model features from curves of shape (origins, cells).

    `starts` holds the exponential means as each curve begins. `rest` and `season` are those
    of the target days. The shape of the day tells of sunshine, unless a model `has_sun` already.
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
    columns |= _straight({f"change over {h:+} h": shifted(day, slots, h) - day for h in (-1, 1, 3)})

    felt = hinges("2 h mean", smooth[2], _BOTH_SIDES)
    stored = hinges("24 h mean", smooth[24], _BOTH_SIDES)
    columns |= crossed(felt | stored, plain("calendar", {"day off": rest}))
    columns |= crossed(felt, spline("96 h mean", smooth[96], ()))
    for knot in _BOTH_SIDES:
        lasting = _straight({"24 h mean": hinge(smooth[24], knot)})
        columns |= crossed(hinges("temperature", day, (knot,)), lasting)
    columns |= crossed(felt, season)

    day_range = _straight({"day's range": high - low})
    hourly = day.reshape(len(day), 24, per_hour).mean(axis=2)
    sunshine = day_range | _straight(_warming(hourly))
    guesses = crossed(day_range, season) | sunshine | _cloud_signs(hourly)
    guesses |= crossed(sunshine, hinges("day's mean", mean, _BOTH_SIDES))
    rival = "irradiance" if has_sun else ""
    return columns | {replace(each, stands_in_for=rival): v for each, v in guesses.items()}


def temperature_variance_columns(curve: Floats, starts: dict[int, Floats], slots: int) -> Columns:
    """Variance-model features from the same curves."""
    day = curve[:, -slots:]
    felt = _felt(curve, starts, slots)
    change = day.mean(axis=1, keepdims=True) - starts[24][:, None]
    swings = {
        "day's range": np.ptp(day, axis=1, keepdims=True),
        "warmer than lately": np.maximum(change, 0),
        "colder than lately": np.maximum(-change, 0),
    }
    return hinges("2 h mean", felt, (6, 14, 18, 24)) | _straight(swings)


def discomfort_columns(curve: Floats, starts: dict[int, Floats], slots: int) -> Columns:
    """Heat and cold from 0 to 1, for other variables to be crossed with.

    They level off, or a record of temperature would be multiplied by one of sun or moisture.
    """
    felt = _felt(curve, starts, slots)
    knots = {"heat": COOLING, "cold": HEATING}
    return _straight({name: np.tanh(hinge(felt, at) / _FULLY_ON) for name, at in knots.items()})


def station_columns(curves: Floats, stations: list[str], slots: int) -> Columns:
    """Each station's departure from the mean of all, by which the fit weighs the stations."""
    columns: Columns = {}
    day = curves[:, :, -slots:]
    mean = day.mean(axis=0)
    for station, own in zip(stations, day, strict=True) if len(stations) > 1 else ():
        for knot in _BOTH_SIDES:
            feature = _bent(f"station {station} {_side(knot)}, against the mean")
            columns[feature] = hinge(own, knot) - hinge(mean, knot)
    return columns


def _felt(curve: Floats, starts: dict[int, Floats], slots: int) -> Floats:
    """The target day's 2 h mean."""
    return exponential_mean(curve, 2 * slots / 24, starts[2])[:, -slots:]


def _warming(hourly: Floats) -> dict[str, Floats]:
    """The daily swing, which tells of sunshine where no irradiance is given."""

    def between(first: int, stop: int) -> Floats:
        return hourly[:, first:stop].mean(axis=1, keepdims=True)

    return {
        "morning warming": between(8, 11) - between(4, 7),
        "midday warming": between(11, 15) - between(4, 7),
        "evening cooling": between(13, 16) - between(20, 23),
    }


def _cloud_signs(hourly: Floats) -> Columns:
    """Cloud keeps a night warm and a noon cool, and passing cloud makes the day's curve uneven."""
    unevenness = np.abs(np.diff(hourly[:, 7:19], 2)).mean(axis=1, keepdims=True)
    return {
        **_straight({"night cooling": hourly[:, [0]] - hourly[:, [5]]}),
        _bent("midday warming up to 3 °C"): np.minimum(_warming(hourly)["midday warming"], 3),
        **_straight({"daytime unevenness": unevenness}),
    }
