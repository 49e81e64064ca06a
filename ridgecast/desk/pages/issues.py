"""A series' views of one issue: its values, what has changed, the weather and the explanation."""

from bisect import bisect_left, bisect_right
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.desk.moves import Move, move
from ridgecast.desk.overview import headline_day
from ridgecast.desk.pages.days import coming_days, peak_chances
from ridgecast.desk.pages.frame import Content, csv_address
from ridgecast.desk.pages.timeline import display_unit, load_chart, with_gaps, with_load
from ridgecast.desk.requests import blaming_the_request, day_in, origin_in
from ridgecast.desk.series import issues_for, origin_for, weather_of
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line
from ridgecast.evaluation.report.days import day_tiles, values_table
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.report.why import explain, rounded_to_total
from ridgecast.origins import resolve_day
from ridgecast.units import DisplayUnit, in_unit
from ridgecast.weather_variables import VARIABLES

# The lines of a day's last issues, the latest first. The table lists the earlier ones too.
_ISSUE_STYLES = ("blue", "orange dashed", "green dotted", "purple thin dashed", "grey thin")
_PARTS_NAMED = 10


def chosen_issue(snapshot: Snapshot, name: str, origin: str, day: str) -> Content:
    """The issue from `origin`, or the last by the end of `day`, or else the latest."""
    origins = snapshot.origins
    if origin not in ("", "latest"):
        at = origin_for(snapshot, name, origin_in(origin, snapshot))
    elif day:
        with blaming_the_request("day"):
            count = bisect_right(origins, resolve_day(day), key=pd.Timestamp.date)
        at = origins[max(count - 1, 0)]
    else:
        at = origins[-1]
    place = bisect_left(origins, at)
    return {
        "issue": snapshot.issue(at),
        "origin": at,
        "earlier": origins[place - 1] if place else None,
        "later": origins[place + 1] if place + 1 < len(origins) else None,
    }


def issue_figures(snapshot: Snapshot, issue: AdjustedIssue, name: str) -> Content | None:
    """An issue's headline figures, days and notes. None if it lacks the series."""
    if issue.rows(name).empty:
        return None
    facts = issue.own.facts(name)
    notes = [*issue.adjustment_notes(name), *facts.notes, *filter(None, [facts.streak])]
    figures: Content = {"notes": list(dict.fromkeys(notes)), "tiles": [], "days": None}
    if (days := issue.days(name)) is None or days.empty:
        return figures
    unit, explained = display_unit(snapshot, name), issue.own.explained(name)
    peak_times = explained.peak_times if explained else None
    if peak_times is not None and "adjustment" in days:
        # The chances of the peak's time are known only for the model's own forecast.
        is_adjusted = peak_times["time"].dt.date.isin(days.loc[days["adjustment"] != 0, "day"])
        peak_times = peak_times.assign(probability=peak_times["probability"].mask(is_adjusted))
    table = coming_days(days, peak_chances(snapshot, issue, name), unit)
    return figures | {"tiles": day_tiles(days, peak_times, unit), "days": table}


def forecast_view(snapshot: Snapshot, name: str, issue: AdjustedIssue) -> Content:
    rows, unit, origin = issue.rows(name), display_unit(snapshot, name), issue.own.origin
    if "adjustment" in rows and not rows["adjustment"].any():
        rows = rows.drop(columns=["model_mean", "adjustment"])
    return {
        "figures": issue_figures(snapshot, issue, name),
        "models": ", ".join(rows["model"].unique()),
        "weather": formats.weather(rows["weather"]),
        "chart": load_chart(snapshot, name, "The forecast", with_load(snapshot, name, rows)),
        "values": values_table(in_unit(rows, unit.load), unit),
        "download": csv_address("forecast", name, origin=origin),
    }


def explanation_view(snapshot: Snapshot, name: str, issue: AdjustedIssue) -> Content:
    explained = issue.own.explained(name)
    why = explained and explain(explained, display_unit(snapshot, name))
    return {
        "why": why,
        "is_kept": explained is not None,
        "is_adjusted": bool(issue.adjustment_notes(name)),
        "largest": _largest_parts(snapshot, issue, name),
        "download": why and csv_address("explanation", name, origin=issue.own.origin),
    }


def weather_view(snapshot: Snapshot, name: str, issue: AdjustedIssue) -> Content:
    origin, charts = issue.own.origin, []
    used = f"Used: {formats.weather(issue.rows(name)['weather'])}"
    for variable, own in weather_of(snapshot, name, origin).groupby("variable", sort=False):
        own = own.assign(time=pd.to_datetime(own["time"], utc=True).dt.tz_convert(origin.tz))
        rows = own.astype({"value": float}).pivot(index="time", columns="kind", values="value")
        # Hourly readings would be lone dots among the times of a finer forecast.
        known = rows.notna()
        rows = rows.interpolate("time", limit_area="inside").where(_is_near(known))
        rows = with_gaps(rows.reindex(columns=["observed", "used"]))
        lines = [Line("Observed", rows["observed"], "ink"), Line(used, rows["used"], "red dashed")]
        about = VARIABLES[variable]
        charts.append(Chart(about.label.capitalize(), time_axis(rows.index), about.unit, lines))
    return {
        "charts": charts,
        "is_kept": issue.own.daily is not None,
        "largest": _largest_parts(snapshot, issue, name),
        "download": charts and csv_address("weather", name, origin=origin),
    }


def _largest_parts(snapshot: Snapshot, issue: AdjustedIssue, name: str) -> dict[str, str]:
    """A total's largest parts in an issue, each with its average load in the total's unit."""
    unit, means, places = display_unit(snapshot, name), issue.table["mean"], issue.own.places
    parts = [part for part in issue.own.totals.get(name, []) if part in places]
    loads = pd.Series({part: means.iloc[places[part]].mean() for part in parts}, dtype=float)
    largest = loads[loads.abs().nlargest(_PARTS_NAMED).index] * unit.per_megawatt
    digits = formats.decimals(largest)
    return {part: f"{number(load, digits)} {unit.load}" for part, load in largest.items()}


def _is_near(known: pd.DataFrame) -> pd.DataFrame:
    """Whether each column has a value within half an hour of each time."""
    return known.rolling("61min", center=True).max() > 0


def changes_view(snapshot: Snapshot, name: str, day_text: str) -> Content:
    """Every issue's forecast of one day, and why the last one differs from the one before."""
    day = day_in(day_text or None, "day", headline_day(snapshot.require_latest()))
    rows, unit = issues_for(snapshot, name, day), display_unit(snapshot, name)
    content: Content = {"day": day, "earlier": day - timedelta(1), "later": day + timedelta(1)}
    if rows.empty:
        return content | {"chart": None, "download": None}
    means = rows.pivot(index="time", columns="origin", values="mean") * unit.per_megawatt
    # A total's parts, and so its load, may differ from one issue to the next.
    loads = with_load(snapshot, name, rows).pivot(columns="origin", values="actual")
    loads *= unit.per_megawatt
    lines = [Line("Actual", loads.ffill(axis=1).iloc[:, -1], "ink")] + [
        Line(f"Issued {formats.weekday_clock(origin)}", means[origin], style)
        for origin, style in zip(means.columns[::-1], _ISSUE_STYLES, strict=False)
    ]
    title = f"The model's forecasts of {formats.day(day)}"
    found = move(snapshot, name, means.columns[-1], day)
    return content | {
        "chart": Chart(title, time_axis(means.index), unit.load, lines),
        "issues": _issues_table(means, loads, day, unit),
        "move": found and _move(found.times(unit.per_megawatt), unit),
        "download": csv_address("issues", name, day=day),
    }


def _issues_table(means: pd.DataFrame, loads: pd.DataFrame, day: date, unit: DisplayUnit) -> Table:
    """`means` and `loads` have a column for each issue."""
    means, places = means.iloc[:, ::-1], formats.decimals(means)
    columns = {
        "Issued": [formats.moment(at) + ", for the rest" * (at.date() == day) for at in means],
        f"Average {unit.load}": [number(each, places) for each in means.mean()],
        f"Highest {unit.load}": [number(each, places) for each in means.max()],
        "At": [formats.clock(time) for time in means.idxmax()],
    }
    if (errors := (means - loads[means.columns]).abs().mean()).notna().any():
        columns[f"MAE {unit.load}"] = [number(each, places) for each in errors]
    return Table.of(columns)


def _move(found: Move, unit: DisplayUnit) -> Content:
    places = formats.decimals([found.mean, found.earlier_mean])
    sizes = np.array([list(found.causes.values())])
    largest = np.abs(sizes).max(initial=0) or 1
    causes = [
        (cause, f"{number(size, places, signed=True)} {unit.load}", size / largest)
        for cause, size in zip(found.causes, rounded_to_total(sizes, places)[0], strict=True)
    ]
    difference = found.mean - found.earlier_mean
    return {
        "facts": found,
        "mean": f"{number(found.mean, places)} {unit.load}",
        "earlier_mean": f"{number(found.earlier_mean, places)} {unit.load}",
        "difference": f"{number(difference, places, signed=True)} {unit.load}",
        "causes": sorted(causes, key=lambda cause: -abs(cause[2])),
    }
