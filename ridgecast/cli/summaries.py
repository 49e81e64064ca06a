"""What `train`, `forecast` and `run` print, and `backtest` of peak days."""

import pandas as pd

from ridgecast.cli.console import print_table, say, warn
from ridgecast.config import Config
from ridgecast.evaluation.left_out import left_out_lines
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.fan import interval_nearest
from ridgecast.evaluation.report.days import on_adjustment, peaks_and_energies
from ridgecast.evaluation.report.peak_days import PeakDays
from ridgecast.evaluation.report.score_columns import score_columns
from ridgecast.flows.forecast import ForecastReport, Outputs
from ridgecast.flows.monitor import MonitorReport
from ridgecast.flows.train import TrainReport
from ridgecast.operations.versions import Decision
from ridgecast.phrases import counted
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit, given_unit, in_unit, series_units

_MOST_INTERVALS = 100  # a day of quarter hours, even when the clocks go back
_MOST_LINES = 30  # about a screenful
_MOST_QUANTILES = 7  # about as many as fit a terminal's width


def show_track_record(report: MonitorReport, config: Config) -> None:
    def record(scores: dict[str, float]) -> str:
        count = int(scores["count"])
        lines = [f"{_scores(scores, config)}, on {counted(count, 'value')}."] if count else []
        return " ".join(lines + left_out_lines(scores, given_unit(config.forecast)))

    say(*screenful([f"{name}, lately: {record(own)}" for name, own in report.totals.items()]))
    if report.scores:
        say(f"Forecasts issued lately: {record(report.scores)}")


def show_training(report: TrainReport, config: Config) -> None:
    say("", f"Trained as of {formats.moment(report.origin)}", style="bold")
    rows = report.decisions.to_dict("records")
    if len(rows) <= _MOST_LINES:
        say(*report.lines(Decision.PROMOTED, Decision.APPROVED))
    if rejections := report.lines(Decision.REJECTED):
        warn(
            *screenful(rejections),
            "If the data is right, `ridgecast train --force` overrules this.",
        )
    if len(rows) > 1:
        counts = report.decisions["decision"].value_counts()
        say(f"{len(rows)} series: {', '.join(f'{n} {name}' for name, n in counts.items())}.")
    elif scores := _scores(rows[0], config):
        say(f"Validation: {scores}.")
    warn(*screenful(report.notes))


def show_forecast(report: ForecastReport, outputs: Outputs) -> None:
    table, lone = report.table, len(report.versions) + len(report.totals) == 1
    say(*report.quality, "")
    if table.empty:
        warn(*screenful(report.notes))
        return
    origin = table["origin"].iloc[0]
    subject = table["series"].iloc[0] if lone else f"{len(report.versions)} series"
    subject += f" and {counted(len(report.totals), 'total')}" if report.totals else ""
    units = series_units(table)
    shared, *others = {unit.load for unit in units.values()}
    subject += "" if others else f" in {shared}"
    say(f"Forecast of {subject}, issued {formats.moment(origin)} ({origin.tz})", style="bold")
    version = next(iter(report.versions.values())) if lone else None
    models = ", ".join(table["model"].unique()) + (f", version {version}" if version else "")
    say(f"Model: {models}; {formats.weather(table['weather'])}", "")
    first = table["series"].iloc[0]
    own = table[table["series"] == first]
    if (lone or first in report.totals) and len(own) <= _MOST_INTERVALS:
        say(*([] if lone else [f"{first}, in {units[first].load}"]), style="bold")
        _print_intervals(in_unit(own, units[first].load))
        say("")
    _print_days(report.daily, units, lone, report.totals)
    show_peak_days(report.peak_days)
    warn(*screenful(report.notes))
    files = {"Table": outputs.table, "Days": outputs.daily, "Paths": outputs.paths}
    places = files | {"Report": report.page, "MLflow run": report.run_id}
    say("", *(f"{name}: {place}" for name, place in places.items() if place))
    say(*report.published.lines)


def show_peak_days(peak_days: PeakDays | None) -> None:
    if peak_days:
        say("", "Peak days", style="bold")
        if table := peak_days.table:
            print_table(table.headings, table.rows, table.labels)
        say(*screenful(peak_days.lines))


def _print_intervals(table: pd.DataFrame) -> None:
    quantiles = list(quantile_levels(table))
    if len(quantiles) > _MOST_QUANTILES:
        stride = (len(quantiles) - 1) / (_MOST_QUANTILES - 1)
        quantiles = [quantiles[round(i * stride)] for i in range(_MOST_QUANTILES)]
    columns = ["mean", *quantiles]
    if "adjustment" in table and table["adjustment"].any():
        columns.append("adjustment")
    print_table(["time", *columns], formats.interval_rows(table, columns))


def _print_days(
    daily: pd.DataFrame, units: dict[str, DisplayUnit], lone: bool, totals: list[str]
) -> None:
    interval = interval_nearest(daily)
    shown = {unit: pd.concat(peaks_and_energies(daily, unit)) for unit in set(units.values())}
    lines = []
    is_shown = lone | (daily["quantity"] == "peak") | daily["series"].isin(totals)
    for index, series in daily.loc[is_shown, "series"].head(_MOST_LINES).items():
        unit = units[series]
        row = shown[unit].loc[index]
        is_peak, places = row["quantity"] == "peak", formats.decimals(row["mean"])
        line = f"{row['quantity'].capitalize()} of " + ("" if lone else f"{row['series']}, ")
        line += "the rest of " * (row["day"] == row["origin"].date())
        line += f"{formats.day(row['day'])}: {formats.number(row['mean'], places)}"
        line += f" {unit.load if is_peak else unit.energy}"
        if interval:
            span = formats.span(row[interval.low], row[interval.high], places)
            line += f" ({interval.name} {span})"
        if is_peak:
            line += f", likeliest at {formats.clock(row['peak_time'])}"
        line += on_adjustment(row)
        if is_peak and pd.notna(row["exceedance"]):
            line += f"; chance of passing capacity {formats.chance(row['exceedance'])}"
        lines.append(f"{line}.")
    say(*screenful(lines, int(is_shown.sum())))


def _scores(scores: dict[str, float], config: Config) -> str:
    error = "mape" if "mape" in scores else "mae"
    unit = DisplayUnit.suiting(scores.get("mae", 0), given_unit(config.forecast))
    columns = score_columns([scores], [error, "pinball", "coverage"], unit)
    return ", ".join(f"{heading} {cell}" for heading, (cell,) in columns.items())


def screenful(lines: list[str], count: int | None = None) -> list[str]:
    """A screenful of lines. `count` is how many there are in all, if not all are given."""
    more = (count or len(lines)) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"… and {more:,} more."] if more > 0 else lines
