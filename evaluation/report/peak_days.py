"""The chances of peak days and their scores as tables, for the pages and the terminal alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from ridgecast.evaluation.backtesting.result import Backtest
from ridgecast.evaluation.peak_days import chance_rows, is_called, peak_scores
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.models.forecasts.daily_summary import CHANCE_PREFIX
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.phrases import counted

# About a screenful.
_MOST_CHANCES = 30
# The page of a backtest shows what would have been called at these thresholds too.
_OTHER_THRESHOLDS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


@dataclass(frozen=True)
class PeakDays:
    """A table, if there is anything to put in it, and the sentences that go below it."""

    table: Table | None
    lines: list[str]


def forecast_chances(forecasts: Sequence[Forecast]) -> PeakDays | None:
    """The chances of one origin's forecasts, the highest if there are many. None without rules."""
    days = [day for forecast in forecasts for day in forecast._days]
    if not (rules := dict.fromkeys(name for day in days for name in day.peak_chances)):
        return None
    rows = chance_rows(days)
    rows["called"] = is_called(rows)
    lines = _on_other_months([*rules], rows)
    if rows.empty:
        return PeakDays(None, lines)
    if len(rows) > _MOST_CHANCES:
        lines.append(
            f"Of {len(rows):,} chances, {rows['called'].sum():,} are called. These are the first "
            f"{_MOST_CHANCES}, called and likeliest first; --daily writes them all."
        )
        rows = rows.sort_values(["called", "chance"], ascending=False).head(_MOST_CHANCES)
    by_name, shown = {each._days[0].series: each for each in forecasts}, set(rows["series"])
    rows = with_peak_times(rows, pd.concat(by_name[name].daily() for name in shown))
    return PeakDays(chances_table(rows, len(forecasts) > 1), lines)


def chances_table(rows: pd.DataFrame, names_series: bool) -> Table:
    """For rows like those of `with_peak_times`."""
    columns = {"Series": list(rows["series"])} if names_series else {}
    columns |= {
        "Rule": list(rows["rule"]),
        "Day": [formats.day(day) for day in rows["day"]],
        "Call": [
            f"called, above {_share(row.threshold)}" * row.called for row in rows.itertuples()
        ],
        "Chance": [*map(chance_text, rows["chance"], rows["is_adjusted"])],
        "Likeliest at": [formats.clock(time) for time in rows["peak_time"]],
    }
    return Table.of(columns, len(columns) - 2)


def chance_text(chance: float, is_adjusted: bool) -> str:
    if isnan(chance):
        return formats.MISSING
    return formats.chance(chance) + " before adjustment" * is_adjusted


def with_peak_times(rows: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
    """One origin's `chance_rows`, with the `peak_time` that its daily table gives each.

    A row `is_adjusted` if that table lacks its chance, as an adjustment has changed the day's peak.
    """
    peaks = rows.merge(daily[daily["quantity"] == "peak"].drop(columns="origin"))
    lacks = [isnan(row[CHANCE_PREFIX + row["rule"]]) for row in peaks.to_dict("records")]
    is_adjusted = peaks["chance"].notna() & pd.Series(lacks, dtype=bool)
    return peaks[[*rows, "peak_time"]].assign(is_adjusted=is_adjusted)


def backtest_scores(result: Backtest) -> PeakDays | None:
    """The scores at each rule's own threshold. None without rules."""
    if not (rules := dict.fromkeys(name for day in result._days for name in day.peak_chances)):
        return None
    rows = chance_rows(result._days)
    scores = peak_scores(rows, pooled=_pooled(result))
    lines = _on_other_months([*rules], rows)
    # The days ahead differ in what they leave out only where load is late, so the most is told.
    gaps = scores.groupby(["series", "rule"], sort=False).max()
    for (series, rule), own in gaps.iterrows():
        whose = f"peaks.{rule}" + (f" of {series}" if _is_many(result) else "")
        if periods := own["periods_left_out"]:
            lines.append(
                f"{whose}: {counted(int(periods), 'period')} left out, whose peak days are not "
                "known. A period must have begun and ended within the data, with no gap that could "
                "hide a peak."
            )
        if days := own["days_without_chance"]:
            lines.append(f"{whose}: {counted(int(days), 'day')} left out, for want of a chance.")
    if (scores := scores[scores["days"] > 0]).empty:
        return PeakDays(None, lines)
    labels = _labels(scores, result)
    columns = labels | {
        "Periods": _counts(scores["periods"]),
        "Threshold": [_share(each) for each in scores["threshold"]],
        "Called": _parts(scores["called"], scores["days"]),
        "Caught": _parts(scores["caught"], scores["peak_days"]),
        "Sum of chances": [number(each, 1) for each in scores["sum_of_chances"]],
        "Brier": [number(each, 4) for each in scores["brier"]],
        "Skill": [number(each, 2) for each in scores["brier_skill"]],
    }
    return PeakDays(Table.of(columns, len(labels)), lines)


def thresholds_table(result: Backtest) -> Table | None:
    """For each row of `backtest_scores`, the peaks caught and days called at other thresholds."""
    rows, pooled = chance_rows(result._days), _pooled(result)
    columns = {}
    for threshold in _OTHER_THRESHOLDS:
        scores = peak_scores(rows, threshold, pooled)
        if (scores := scores[scores["days"] > 0]).empty:
            return None
        pairs = zip(scores["caught"], scores["called"], strict=True)
        columns[f"Above {_share(threshold)}"] = [f"{n:,} in {days:,}" for n, days in pairs]
    labels = _labels(scores, result)
    return Table.of(labels | {"Peak days": _counts(scores["peak_days"])} | columns, len(labels))


def _pooled(result: Backtest) -> dict[str, str]:
    """Totals are scored one by one, and the other series together under one label."""
    names = {day.series for day in result._days if day.peak_chances} - {*result.totals}
    return dict.fromkeys(names, "the series together") if len(names) > 1 else {}


def _is_many(result: Backtest) -> bool:
    return result._days[0].series != result._days[-1].series


def _labels(scores: pd.DataFrame, result: Backtest) -> dict[str, list[str]]:
    columns = {"Series": list(scores["series"])} if _is_many(result) else {}
    columns["Rule"] = list(scores["rule"])
    if scores["days_ahead"].nunique() > 1:
        columns["Days ahead"] = _counts(scores["days_ahead"])
    return columns


def _on_other_months(rules: list[str], rows: pd.DataFrame) -> list[str]:
    in_use = set(rows["rule"])
    return [
        f"peaks.{name}: no day forecast lies in its months." for name in rules if name not in in_use
    ]


def _share(probability: float) -> str:
    return f"{100 * probability:g}%"


def _counts(counts: pd.Series) -> list[str]:
    return [f"{count:,}" for count in counts]


def _parts(parts: pd.Series, wholes: pd.Series) -> list[str]:
    return [f"{part:,} of {whole:,}" for part, whole in zip(parts, wholes, strict=True)]
