"""Why a forecast is what it is."""

from dataclasses import dataclass
from itertools import cycle
from typing import Protocol

import numpy as np
import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import COLOURS, LINE_STYLES, Bars, Chart, Line
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.shared_rows import step_of
from ridgecast.units import DisplayUnit, in_unit
from ridgecast.weather_variables import VARIABLES

LEVEL = "Level and lags"
_COLOURS = {
    "temperature": "orange", "irradiance": "gold", "cloud_cover": "grey", "humidity": "green",
    "dew_point": "red", "wind_speed": "sky",
}  # fmt: skip
EFFECTS = {name: (VARIABLES[name].label.capitalize(), colour) for name, colour in _COLOURS.items()}
EFFECTS |= {"calendar": ("Calendar", "blue"), "inputs": ("Other inputs", "purple")}
EFFECTS |= {"adjustment": ("Adjustments", "ink")}
FACTORS = {
    "calendar": "Calendar",
    "temperature": "Temperature",
    "weather": "Other weather",
    "novelty": "Unfamiliar conditions",
    "recent_errors": "Recent errors",
    "adjustments": "Adjustments",
}
BLEND_FACTORS = FACTORS | {"novelty": "Novelty and disagreement"}
MEMBERS = {
    "long_memory": ("Long memory", "a ridge on all the training days", "blue"),
    "fast_drift": ("Fast drift", "that ridge, quick to follow a new level", "sky"),
    "short_memory": ("Short memory", "a small ridge on the last months", "orange"),
    "no_weather": ("No weather", "that small ridge, without weather", "gold"),
    "recent_profile": ("Recent profile", "the median of recent days of this kind", "grey"),
    "recent_days": ("Recent days", "means of the last days, which need little history", "green"),
    "pretrained": ("Pretrained", "the model of model.pretrained", "purple"),
}
# A factor nearer to 1 than this is not worth a word.
NOTABLE = 0.03
# By whether there is irradiance. Cloud alone does not tell when the sun has set.
_SUN_WORDS = {True: ("the sun", "a sunless day"), False: ("a clear sky", "an overcast day")}


class Explainable(Protocol):
    """The tables of a `Forecast`, which an archived one has too. Their load is in any unit."""

    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def explanation(self) -> pd.DataFrame | None: ...
    @property
    def uncertainty(self) -> pd.DataFrame | None: ...
    @property
    def weights(self) -> pd.DataFrame | None: ...
    @property
    def sun(self) -> pd.Series | None: ...
    @property
    def weather(self) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Blend:
    summary: str
    members: Table
    chart: Chart


@dataclass(frozen=True)
class Why:
    summary: list[str]
    parts: Table
    factors: Table | None
    charts: list[Chart]
    unit: str
    blend: Blend | None = None


def explain(forecast: Explainable, shown: DisplayUnit | None = None) -> Why | None:
    """The mean's parts, the spread's factors and any blend's weights; None without parts."""
    if forecast.explanation is None:
        return None
    shown = shown or DisplayUnit.of(forecast.table)
    unit = shown.load
    parts = in_unit(forecast.explanation, unit, all_load=True)
    effects = [effect for effect in EFFECTS if effect in parts and parts[effect].any()]
    parts = parts[["level", *effects]]
    axis = time_axis(parts.index)
    total = Line("Forecast", parts.sum(axis=1))
    level = Line(LEVEL, parts["level"], "ink dashed")
    charts = [Chart("Where the forecast starts from", axis, unit, [total, level])]
    if bars := [Bars(EFFECTS[key][0], parts[key], EFFECTS[key][1]) for key in effects]:
        charts.append(Chart("What is added to that", axis, unit, including=[0], bars=bars))
    summary = [_mean_summary(parts, unit)]
    if forecast.sun is not None:
        sun = in_unit(forecast.sun, unit)
        subject, without = _SUN_WORDS["irradiance" in forecast.weather]
        summary.append(_sun_summary(sun, subject, without, step_of(forecast.table), shown))
        sunless = Line(without.capitalize(), parts.sum(axis=1) + sun, "orange dashed")
        charts.append(Chart(f"What {subject} takes off", axis, unit, [total, sunless]))
    if forecast.uncertainty is None:
        return Why(summary, _parts_table(parts, unit), None, charts, unit)
    spread = _with_other_weather_joined(in_unit(forecast.uncertainty, unit))
    blend = None if forecast.weights is None else _blend(forecast.weights)
    spread = spread.rename(columns=BLEND_FACTORS if blend else FACTORS)
    factors = [
        Line(name, 100 * (spread[name] - 1), style)
        for name, style in zip(spread.columns[1:], LINE_STYLES, strict=False)
    ]
    usual = Line("Usual for the hour", spread["usual"], "ink dashed")
    charts += [
        Chart("Standard deviation", axis, unit,
              [Line("This forecast", spread.prod(axis=1)), usual], including=[0]),
        Chart("What widens or narrows it", axis, "%", factors, including=[-5, 5]),
    ]  # fmt: skip
    summary.append(_spread_summary(spread.drop(columns=FACTORS["adjustments"], errors="ignore")))
    if FACTORS["adjustments"] in spread:
        summary.append("That is before the adjustments, which change the spread too.")
    tables = _parts_table(parts, unit), _factors_table(spread, unit)
    return Why(summary, *tables, charts, unit, blend)


def rounded_to_total(parts: np.ndarray, places: int) -> np.ndarray:
    """Rows of parts, each rounded up or down so that they add up to their rounded total."""
    scaled = parts * 10.0**places
    floors = np.floor(scaled)
    short = np.round(scaled.sum(axis=1)) - floors.sum(axis=1)
    by_remainder = np.argsort(np.argsort(floors - scaled, axis=1), axis=1)
    return (floors + (by_remainder < short[:, None])) / 10.0**places


def _mean_summary(parts: pd.DataFrame, unit: str) -> str:
    total = parts.sum(axis=1)
    places, time = formats.decimals(total), total.idxmax()
    level, *effects = rounded_to_total(parts.loc[[time]].to_numpy(), places)[0]
    added = "".join(
        f", {EFFECTS[key][0].lower()} {number(effect, places, signed=True)}"
        for key, effect in zip(parts.columns[1:], effects, strict=True)
    )
    return (
        f"The forecast is highest on {formats.moment(time)}, at {number(total[time], places)} "
        f"{unit}: {LEVEL.lower()} {number(level, places)}{added}."
    )


def _sun_summary(
    sun: pd.Series, subject: str, without: str, step: pd.Timedelta, unit: DisplayUnit
) -> str:
    time, places = sun.idxmax(), formats.decimals(sun.dropna())
    that_day = in_unit(sun, unit.hourly)[sun.index.date == time.date()]
    energy = that_day.sum() * (step / pd.Timedelta(hours=1))
    return (
        f"{subject.capitalize()} takes off up to {number(sun[time], places)} {unit.load}, on "
        f"{formats.moment(time)}, and "
        f"{number(energy, formats.decimals(energy))} {unit.energy} that day, against {without}."
    )


def _with_other_weather_joined(spread: pd.DataFrame) -> pd.DataFrame:
    others = spread.columns.difference(["usual", *FACTORS])
    if len(others):
        spread = spread.assign(weather=spread[others].prod(axis=1))
    return spread[["usual", *filter(spread.__contains__, FACTORS)]]


def _spread_summary(spread: pd.DataFrame) -> str:
    # Geometric means, so that the factors of the day multiply to its total as the hours' do.
    factors = np.exp(np.log(spread.drop(columns="usual")).mean())
    change = factors.prod() - 1
    verdict = (
        f"{abs(change):.0%} {'more' if change > 0 else 'less'} uncertain than usual"
        if abs(change) >= NOTABLE
        else "about as uncertain as usual"
    )
    causes = [
        f"{name.lower()} {factor - 1:+.0%}"
        for name, factor in factors.sort_values(key=lambda x: -np.log(x).abs()).items()
        if abs(factor - 1) >= NOTABLE
    ]
    return f"It is {verdict}{': ' if causes else ''}{', '.join(causes)}."


def _parts_table(parts: pd.DataFrame, unit: str) -> Table:
    places = formats.decimals(parts.sum(axis=1))
    rows = []
    for time, row in zip(parts.index, rounded_to_total(parts.to_numpy(), places), strict=True):
        level, total = number(row[0], places), number(row.sum(), places)
        effects = [number(effect, places, signed=True) for effect in row[1:]]
        rows.append([formats.weekday_clock(time), level, *effects, total])
    names = [EFFECTS[key][0] for key in parts.columns[1:]]
    return Table(["Time", LEVEL, *names, f"Mean {unit}"], rows)


def _factors_table(spread: pd.DataFrame, unit: str) -> Table:
    places = formats.decimals(spread["usual"], digits=3)
    rows = []
    for time, row in zip(spread.index, spread.to_numpy(), strict=True):
        usual, total = number(row[0], places), number(row.prod(), places)
        factors = [f"×{factor:.2f}" for factor in row[1:]]
        rows.append([formats.weekday_clock(time), usual, *factors, total])
    return Table(["Time", "Usual SD", *spread.columns[1:], f"SD {unit}"], rows)


def _blend(weights: pd.DataFrame) -> Blend:
    shares, rows, bars = 100 * weights, [], []
    means = rounded_to_total(shares.mean().to_numpy()[None], 0)[0]
    # Any other member is someone else's forecast, under the name that the user gave it.
    taken = {MEMBERS[key][2] for key in shares if key in MEMBERS}
    spare = cycle([colour for colour in COLOURS if colour not in taken])
    for key, mean in zip(shares, means, strict=True):
        name, meaning, colour = MEMBERS.get(key) or (key, "a supplied forecast", next(spare))
        rows.append([name, meaning, f"{mean:.0f}%"])
        bars.append(Bars(name, shares[key], colour))
    return Blend(
        "The forecast is a weighted mean of these members. The weights follow their errors of the "
        "last weeks at each time of day. One that cannot forecast a day has no weight on it.",
        Table(["Member", "What it is", "Mean weight"], rows, 2),
        Chart("Each member's weight", time_axis(weights.index), "%", including=[0], bars=bars),
    )
