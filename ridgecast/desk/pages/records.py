"""A series' views of the past and of the months ahead: accuracy, faults, models and outlook."""

import pandas as pd

from ridgecast.desk.pages.frame import Content, csv_address
from ridgecast.desk.pages.timeline import display_unit
from ridgecast.desk.scoring import scores_in_unit
from ridgecast.desk.series import accuracy, stored_data, versions
from ridgecast.desk.snapshot import Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import day_axis
from ridgecast.evaluation.report.charts.chart import Bars, Chart, Line
from ridgecast.evaluation.report.formats import Table, number, percent
from ridgecast.evaluation.report.outlook import beside_past_years, energy_and_peak, months_table
from ridgecast.evaluation.report.page import Tile
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, given_unit

_SPANS = (7, 28, 92, 366)
_MOST_FAULTS = 200
_HOURS_A_MONTH = 730
# With more days than this, a mark on each would hide the line.
_MOST_MARKED = 45


def accuracy_view(snapshot: Snapshot, name: str, days: int | None) -> Content:
    days, unit = days or snapshot.config.drift.days, display_unit(snapshot, name)
    by_day, overall = (
        scores_in_unit(table, unit.per_megawatt) for table in accuracy(snapshot, name, days)
    )
    content: Content = {"days": days, "spans": sorted({*_SPANS, days})}
    if not overall["count"].sum():
        return content | {"tiles": [], "download": None}
    whole = overall.iloc[0]
    rows = by_day.set_axis(pd.DatetimeIndex(by_day["day"])).asfreq("D")
    return content | {
        "tiles": _score_tiles(whole, unit),
        "charts": _score_charts(rows, unit),
        "verdict": _on_adjustments(whole, unit),
        "table": _scores_table(by_day.iloc[::-1], unit),
        "download": csv_address("accuracy", name, days=days),
    }


def _score_tiles(scores: pd.Series, unit: DisplayUnit) -> list[Tile]:
    left_out = f", {scores['left_out']:,} left out" if scores["left_out"] else ""
    bias = number(scores["bias"], formats.decimals(scores["mae"], 3), signed=True)
    tiles = [
        Tile("Error", percent(scores["wape"]), "MAE over the mean load"),
        Tile(
            "MAE",
            f"{number(scores['mae'])} {unit.load}",
            counted(scores["count"], "interval") + left_out,
        ),
        Tile("Bias", f"{bias} {unit.load}", "forecast less load"),
    ]
    if pd.notna(scores["interval"]):
        promise = f"of the load fell in the {scores['interval']:.3g}% interval"
        tiles.append(Tile("Coverage", percent(scores["coverage"], 0), promise))
    return tiles


def _score_charts(rows: pd.DataFrame, unit: DisplayUnit) -> list[Chart]:
    axis, marks = day_axis(rows.index), " marked" * (len(rows) <= _MOST_MARKED)
    own = rows["model_mae"].where(rows["adjusted_count"] > 0)
    errors = [
        Line("As issued", rows["mae"], f"blue{marks}"),
        Line("The model's own", own, "orange dashed marked"),
        Line("Expected from its intervals", rows["mae"] / rows["error_ratio"], "grey thin dashed"),
    ]
    bias = [Bars("Forecast less load", rows["bias"])]
    charts = [
        Chart("Each day's mean absolute error", axis, unit.load, errors, including=[0]),
        Chart("Each day's bias", axis, unit.load, bars=bias, including=[0]),
    ]
    if rows["interval"].notna().any():
        coverage = [
            Line("Load within the interval", rows["coverage"], f"blue{marks}"),
            Line("Promised", rows["interval"], "grey thin dashed"),
        ]
        charts.append(Chart("Each day's coverage", axis, "%", coverage, including=[0, 100]))
    return charts


def _on_adjustments(scores: pd.Series, unit: DisplayUnit) -> str:
    if not scores["adjusted_count"]:
        return ""
    adjusted, own = scores["adjusted_mae"], scores["adjusted_model_mae"]
    verdict = "helped" if adjusted < own else "did harm" if adjusted > own else "made no difference"
    return (
        f"The adjustments {verdict}. On {counted(scores['adjusted_count'], 'adjusted interval')} "
        f"the MAE was {number(adjusted)} {unit.load}, against {number(own)} {unit.load} for the "
        "model's own forecast."
    )


def _scores_table(rows: pd.DataFrame, unit: DisplayUnit) -> Table:
    places = formats.decimals(rows["mae"], 3)
    columns = {
        "Day": [formats.day(day) for day in rows["day"]],
        "Error": [percent(each) for each in rows["wape"]],
        f"MAE {unit.load}": [number(each, places) for each in rows["mae"]],
        f"Bias {unit.load}": [number(each, places, signed=True) for each in rows["bias"]],
        "Coverage": [percent(each, 0) for each in rows["coverage"]],
        "Intervals": [f"{each:,}" for each in rows["count"]],
        "Left out": [f"{each:,}" for each in rows["left_out"]],
    }
    if (is_adjusted := rows["adjusted_count"] > 0).any():
        own = rows["model_mae"].where(is_adjusted)
        columns[f"Model's own MAE {unit.load}"] = [number(each, places) for each in own]
    return Table.of(columns)


def faults_view(snapshot: Snapshot, name: str) -> Content:
    stored = stored_data(snapshot, name)
    rows = stored.faults.head(_MOST_FAULTS)
    columns = {
        "From": [formats.moment(time) for time in rows["start"]],
        "To": [formats.moment(time) for time in rows["end"]],
        "Data": [kind.replace("_", " ") for kind in rows["kind"]],
        "Fault": [fault.replace("_", " ") for fault in rows["fault"]],
        "Treatment": list(rows["treatment"]),
        "Detail": list(rows["detail"]),
        "Values": [f"{count:,}" for count in rows["count"]],
    }
    return {
        "table": Table.of(columns, len(columns) - 1),
        "count": len(stored.faults),
        "error": stored.error,
        "is_stored": name in snapshot.stored,
        "download": len(rows) and csv_address("faults", name),
    }


def models_view(snapshot: Snapshot, name: str) -> Content:
    rows = versions(snapshot, name)
    columns = {
        "Version": [str(each) for each in rows["version"]],
        "Decision": [each.replace("-", " ") for each in rows["decision"]],
        "Trained until": [formats.moment(time) for time in rows["trained_until"]],
        "Decided": [formats.moment(time) for time in rows["time"]],
        "Reason": list(rows["reason"]),
    }
    own = snapshot.latest.own if snapshot.latest else None
    serving = own.table.iloc[own.places[name]].iloc[0] if own and name in own.places else None
    has_version = serving is not None and pd.notna(serving["model_version"])
    return {
        "table": Table.of(columns, len(columns)),
        "model": "" if serving is None else serving["model"],
        "model_version": serving["model_version"] if serving is not None and has_version else "",
        "download": len(rows) and csv_address("versions", name),
    }


def outlook_view(snapshot: Snapshot, name: str) -> Content:
    if (saved := snapshot.archive.outlook(name)) is None:
        return {"saved": None, "download": None}
    monthly = saved.monthly
    load = monthly.loc[monthly["quantity"] == "energy", "mean"] / _HOURS_A_MONTH
    unit = DisplayUnit.for_months(load, given_unit(snapshot.config.forecast))
    energy, peak = energy_and_peak([monthly, monthly.iloc[:0], saved.past_months], unit)
    return {
        "saved": saved,
        "age": (pd.Timestamp.now(snapshot.config.timezone).date() - saved.origin.date()).days,
        "charts": [beside_past_years(energy), beside_past_years(peak)],
        "table": months_table(energy, peak),
        "download": csv_address("outlook", name),
    }
