"""The coming days' peaks and energy, and their chances of being peak days."""

import pandas as pd

from ridgecast.desk.overview import headline_day
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.evaluation.peak_days import is_called
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.days import days_table
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.peak_days import chance_text, with_peak_times
from ridgecast.models.forecasts.daily_summary import CHANCE_PREFIX
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit


def peak_chances(
    snapshot: Snapshot, issue: AdjustedIssue, series: str | None = None
) -> pd.DataFrame:
    """The model's chance for each series, rule and day, as `with_peak_times` gives them.

    A day is called by the config's threshold of today, and never for a rule that it has lost.
    """
    own = issue.own.daily
    rules = [] if own is None else [name for name in own if name.startswith(CHANCE_PREFIX)]
    if own is None or issue.daily is None or not rules:
        return pd.DataFrame(columns=["series", "day", "rule", "chance", "called"])
    peaks = own[own["quantity"] == "peak"]
    peaks = peaks if series is None else peaks[peaks["series"] == series]
    rows = peaks.melt(["series", "day"], rules, "rule", "chance").dropna(subset="chance")
    rows["rule"] = rows["rule"].astype("str").str.removeprefix(CHANCE_PREFIX)
    thresholds = {name: rule.threshold for name, rule in snapshot.config.peaks.items()}
    rows["threshold"] = rows["rule"].map(thresholds).astype(float)
    return with_peak_times(rows.assign(called=is_called(rows)), issue.daily)


def day_in_words(issue: AdjustedIssue) -> str:
    """The day that an issue's headline figures are of."""
    day = headline_day(issue)
    return "the rest of " * (day == issue.own.origin.date()) + formats.day(day)


def coming_days(
    days: pd.DataFrame, chances: pd.DataFrame, unit: DisplayUnit, is_brief: bool = False
) -> Table:
    """One series' `days_table` with its `peak_chances`. A brief one has no intervals."""
    if is_brief:
        days = days.drop(columns=list(quantile_levels(days)))
    table, dates = days_table(days, unit), days["day"].unique()
    headings, rows = list(table.headings), [list(row) for row in table.rows]
    for rule, own in chances.groupby("rule", sort=False):
        texts = {
            row.day: "called, " * row.called + chance_text(row.chance, row.is_adjusted)
            for row in own.itertuples()
        }
        headings.append(f"Peak day, {rule}")
        for row, day in zip(rows, dates, strict=True):
            row.append(texts.get(day, formats.MISSING))
    return Table(headings, rows)
