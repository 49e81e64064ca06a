"""The backtest page: scores beside the baselines, where the errors lie, and the worst days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ridgecast.evaluation.backtesting.result import Backtest, rows_of
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.breakdown import DAY_KINDS, breakdowns, errors, reliability
from ridgecast.evaluation.report.charts.axes import day_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line
from ridgecast.evaluation.report.charts.fan import fan_chart, interval_nearest
from ridgecast.evaluation.report.formats import Table, number, percent
from ridgecast.evaluation.report.page import Tile, render
from ridgecast.evaluation.report.peak_days import backtest_scores, thresholds_table
from ridgecast.evaluation.report.score_columns import (
    leads_table,
    score_table,
    totals_table,
    withheld_lines,
)
from ridgecast.evaluation.scores import score
from ridgecast.evaluation.shared_rows import days_ahead, local_days, overlapping, step_of
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, in_megawatts, in_unit, series_units

# How much the page shows, so that it stays short whatever the backtest's size.
WORST_DAYS = 10
WORST_DAYS_DRAWN = 2
WORST_SERIES = 30
LAST_DAYS = 7
TOTALS_DRAWN = 3

SeriesUnits = Mapping[str, DisplayUnit]


@dataclass(frozen=True)
class Section:
    """What is shown of each total, and of the other series together."""

    tiles: list[Tile]
    last_days: Chart
    overall: list[Chart]
    breakdowns: list[Chart]


def backtest_page(
    result: Backtest,
    *,
    title: str,
    baselines: Mapping[str, pd.DataFrame] = {},
    notices: Sequence[str] = (),
) -> str:
    """The page of a backtest of one series or many. `baselines` holds their backtest tables."""
    unit, units = DisplayUnit.of(rows_of(result, None)), series_units(result.table)
    table = in_megawatts(result.table)
    context = {name: result.context[name].to_numpy() for name in result.context}
    rows = table.assign(**context).dropna(subset=["actual", "mean"]).reset_index(drop=True)
    rows["day"], rows["ahead"] = local_days(rows["time"]), days_ahead(rows)
    sums = {total: rows[rows["series"] == total] for total in result.totals[:TOTALS_DRAWN]}
    table, rows = (each[~each["series"].isin(result.totals)] for each in (table, rows))
    notices = list(dict.fromkeys([*result.notes, *notices]))
    subtitle = _subtitle(table, len(rows))
    if rows.empty:
        notices.insert(0, "No interval has a known actual load, so nothing can be scored.")
        return render("base.html", title=title, subtitle=subtitle, notices=notices)

    model = table["model"].mode()[0]
    others = {name: in_megawatts(each) for name, each in baselines.items() if name != model}
    shared = overlapping({model: rows} | others)
    worst = _worst_days(rows, unit)
    peak_days = backtest_scores(result)
    return render(
        "backtest.html",
        title=title,
        subtitle=subtitle,
        notices=notices,
        totals=totals_table(result),
        total_sections={n: _section(own, units[n], units) for n, own in sums.items() if len(own)},
        leads=leads_table(rows_of(result, None)),
        section=_section(rows, unit, units),
        scores=score_table("Model", {name: score(part) for name, part in shared.items()}, unit),
        shared_count=len(shared[model]) if len(shared[model]) < len(rows) else None,
        withheld=withheld_lines(rows),
        peak_days=peak_days,
        thresholds=thresholds_table(result) if peak_days else None,
        worst=_worst_table(worst, rows, units),
        worst_charts=[_day_chart(day, units) for day in worst[:WORST_DAYS_DRAWN]],
        series=_series_table(rows, unit, units),
    )


def _section(rows: pd.DataFrame, unit: DisplayUnit, units: SeriesUnits) -> Section:
    overall = [chart for chart in (_daily_error(rows, unit), reliability(rows)) if chart]
    return Section(_tiles(rows, unit), _last_days(rows, units), overall, breakdowns(rows, unit))


def largest_series(rows: pd.DataFrame) -> pd.DataFrame:
    """The largest series' rows by evenly spaced time, from the nearest whole day ahead."""
    largest = rows["mean"].abs().groupby(rows["series"]).mean().idxmax()
    own = rows[rows["series"] == largest]
    ahead = days_ahead(own)
    nearest = ahead[ahead > 0].min() if ahead.any() else 0
    return _by_time(own[ahead == nearest])


def _by_time(rows: pd.DataFrame) -> pd.DataFrame:
    """Of several issues of an interval, the first."""
    rows = rows.sort_values(["time", "origin"]).drop_duplicates("time")
    return rows.set_index("time").asfreq(step_of(rows))


def _subtitle(table: pd.DataFrame, scored: int) -> str:
    times, series = table["time"], table["series"].nunique()
    return " · ".join(
        [
            f"{formats.period(times.min(), times.max())} ({times.dt.tz})",
            *([f"{series:,} series"] if series > 1 else []),
            f"{scored:,} of {counted(len(table), 'interval')} scored",
            ", ".join(table["model"].unique()),
            formats.weather(table["weather"]),
        ]
    )


def _tiles(rows: pd.DataFrame, unit: DisplayUnit) -> list[Tile]:
    scores = score(rows)
    error = number(scores["mae"] * unit.per_megawatt)
    tiles = [Tile("Mean absolute error", f"{error} {unit.load}", "of the mean forecast")]
    if "mape" in scores:
        tiles.append(Tile("MAPE", percent(scores["mape"], 2), "mean absolute percentage error"))
    if "pinball" in scores:
        tiles.append(Tile("Pinball loss", percent(scores["pinball"], 3), "of the mean load"))
    if interval := interval_nearest(rows):
        width = number((rows[interval.high] - rows[interval.low]).mean() * unit.per_megawatt)
        held = percent(100 * interval.holds(rows).mean())
        detail = f"{width} {unit.load} wide on average"
        tiles.append(Tile(f"Inside the {interval.name}", held, detail))
    return tiles


def _last_days(rows: pd.DataFrame, units: SeriesUnits) -> Chart:
    shown = largest_series(rows[rows["day"] > rows["day"].max() - pd.Timedelta(days=LAST_DAYS)])
    several = rows["series"].nunique() > 1
    whose = f" of the largest series, {shown['series'].iloc[0]}" if several else ""
    return _fan(f"The last {counted(shown['day'].nunique(), 'day')}{whose}", shown, units)


def _fan(title: str, rows: pd.DataFrame, units: SeriesUnits) -> Chart:
    return fan_chart(title, in_unit(rows, units[rows["series"].iloc[0]].load))


def _daily_error(rows: pd.DataFrame, shown: DisplayUnit) -> Chart:
    error, unit = errors(rows, shown)
    daily = error.abs().groupby(rows["day"]).mean().asfreq("D")
    lines = [
        Line("28-day average", daily.rolling(28, min_periods=14, center=True).mean()),
        Line("Each day", daily, "grey thin" if len(daily) > 31 else "grey thin marked"),
    ]
    return Chart("Mean absolute error by day", day_axis(daily.index), unit, lines, including=[0])


def _worst_days(rows: pd.DataFrame, unit: DisplayUnit) -> list[pd.DataFrame]:
    """The rows of the series' days with the largest errors, each from its worst origin."""
    keys = ["series", "day", "ahead"]
    sizes = errors(rows, unit)[0].abs().groupby([rows[key] for key in keys]).mean()
    ranked = sizes.sort_values(ascending=False).index.to_frame(index=False)
    chosen = ranked.drop_duplicates(["series", "day"]).head(WORST_DAYS)
    candidates = rows[rows["day"].isin(chosen["day"])]
    return [day for _, day in chosen.merge(candidates).groupby(keys, sort=False)]


def _worst_table(days: Sequence[pd.DataFrame], rows: pd.DataFrame, units: SeriesUnits) -> Table:
    first = pd.DataFrame([day.iloc[0] for day in days])
    columns = {"Day": [formats.day(day) for day in first["day"]]}
    if rows["series"].nunique() > 1:
        columns["Series"] = list(first["series"])
    columns["Kind"] = [DAY_KINDS[kind] for kind in first["day_kind"]]
    labels = len(columns)
    if rows["ahead"].nunique() > 1:
        columns["Days ahead"] = [str(ahead) for ahead in first["ahead"]]
    columns["Mean °C"] = [number(day["temperature"].mean(), 1) for day in days]
    columns |= _miss_columns(days, units)
    if interval := interval_nearest(rows):
        held = (100 * interval.holds(day).mean() for day in days)
        columns[f"Inside {interval.chance:g}%"] = [percent(share, 0) for share in held]
    return Table.of(columns, labels)


def _miss_columns(days: Sequence[pd.DataFrame], units: SeriesUnits) -> dict[str, list[str]]:
    rows = []
    for day in days:
        unit = units[series := day["series"].iloc[0]]
        miss = (day["mean"] - day["actual"]) * unit.per_megawatt
        rows.append((series, unit.load, miss.abs().mean(), miss.mean()))
    misses = pd.DataFrame(rows, columns=["series", "unit", "MAE", "Bias"])
    places = misses.groupby("series")["MAE"].transform(formats.decimals, digits=3).astype(int)
    columns: dict[str, list[str]] = {}
    for name in ("MAE", "Bias"):
        pairs = zip(misses[name], places, strict=True)
        cells = [number(value, own, signed=name == "Bias") for value, own in pairs]
        columns |= formats.with_units(name, cells, list(misses["unit"]))
    return columns


def _day_chart(day: pd.DataFrame, units: SeriesUnits) -> Chart:
    title = f"{day['series'].iloc[0]}, {formats.day(day['day'].iloc[0])}"
    return _fan(title, _by_time(day), units)


def _series_table(rows: pd.DataFrame, unit: DisplayUnit, units: SeriesUnits) -> Table | None:
    sizes = errors(rows, unit)[0].abs().groupby(rows["series"]).mean()
    if len(sizes) == 1:
        return None
    groups = rows.groupby("series")
    worst = sizes.sort_values(ascending=False).index[:WORST_SERIES]
    scores = {name: score(groups.get_group(name)) for name in worst}
    return score_table("Series", scores, [units[name] for name in worst])
