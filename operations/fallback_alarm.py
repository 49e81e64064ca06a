"""The alarm for forecasts that fall back day after day. The check for drift leaves those out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.models.forecasts.fallbacks import Fallback, labels_fallback, model_label
from ridgecast.operations.drift import LARGEST_FALLBACK_SHARE
from ridgecast.origins import DailyOrigins
from ridgecast.phrases import listed, spelled_out

# The alarm is raised after this many days. One fallback is a mishap, and two may be one outage.
_DAYS_IN_A_ROW = 3

# What the warning tells the user to do about each cause.
_ADVICE = {
    Fallback.LATE_LOAD: "The load comes late or faulty: check its source, and if it is always "
    "this late, set forecast.load_delay or a longer schedule.wait_for_load.",
    Fallback.NO_WEATHER: "Weather is lacking: check that its forecast is in before the issue "
    "time, and that its past covers 45 days.",
    Fallback.NO_INPUTS: "An input is lacking: check that its files reach the last target day.",
    Fallback.EARLY_ORIGIN: "The run starts before forecast.issue_time: move one of the two.",
    Fallback.NEW_LEVEL: "The load is at a new level: check its unit and its meter. If it is "
    "right, the model follows it, and the label ends after a week.",
    Fallback.IMPLAUSIBLE: "The model's forecasts are implausible: run `ridgecast ingest`, and "
    "look for faults in the weather and the inputs.",
    Fallback.NO_MODEL: "No accepted model fits: run `ridgecast train`, and read its decision.",
    Fallback.NAIVE: "The model loses to the naive baseline: run `ridgecast backtest` to see where.",
    Fallback.MISSING_PARTS: "A total lacks a part: restore its load, or give it a last_day under "
    "[membership].",
}


@dataclass(frozen=True)
class Streak:
    """The issue times at which a series keeps falling back, and why."""

    issue_times: tuple[str, ...]
    causes: tuple[Fallback, ...]


def find_streaks(
    issued: pd.DataFrame, totals: Mapping[str, Sequence[str]], config: Config
) -> dict[str, Streak]:
    """The series of the archived rows whose last forecasts at some issue time all fell back."""
    if issued.empty or not _is_alarming(issued["model"]).any():
        return {}
    forecasts, last_by = _forecasts(issued, totals), DailyOrigins.of(config).last_by
    due = {origin: last_by(origin) for origin in forecasts["origin"].unique()}
    forecasts["due"] = forecasts["origin"].map(due)
    forecasts["at"] = forecasts["origin"].map({key: f"{time:%H:%M}" for key, time in due.items()})
    # An issue may have been made more than once, and one regular forecast is enough for it.
    issues = forecasts.sort_values(["due", "fell_back"]).drop_duplicates(["series", "due"])
    last = issues.groupby(["series", "at"]).tail(_DAYS_IN_A_ROW)
    lasting = last[last.groupby(["series", "at"])["fell_back"].transform("sum") == _DAYS_IN_A_ROW]
    return {
        series: Streak(tuple(sorted(set(rows["at"]))), _causes(rows["model"]))
        for series, rows in lasting.groupby("series")
    }


def streak_warnings(streaks: Mapping[str, Streak]) -> list[str]:
    """The warnings. Series with the same issue times and causes share one."""
    alike = defaultdict(list)
    for series, streak in streaks.items():
        alike[streak].append(series)
    return [
        f"Fallbacks day after day in {listed(names)}: on the last {_DAYS_IN_A_ROW} days, the "
        f"forecasts of {listed(streak.issue_times)} were {spelled_out(streak.causes)} fallbacks, "
        f"which are not watched for drift. {' '.join(_ADVICE[each] for each in streak.causes)}"
        for streak, names in alike.items()
    ]


def _forecasts(issued: pd.DataFrame, totals: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """A row for each series and origin, with its labels in `model` and whether it `fell_back`."""
    keys = ["series", "origin"]
    # Most series never fall back, and need no closer look.
    affected = set(issued["series"][_is_alarming(issued["model"])].unique())
    labels = issued.loc[issued["series"].isin(affected), [*keys, "model"]].drop_duplicates()
    labels = labels.astype({"series": "str", "model": "str"})
    rows_of = issued.groupby("series").indices if affected & totals.keys() else {}
    fallbacks = labels[_is_alarming(labels["model"])].groupby(keys)["model"].agg("+".join)
    forecasts = labels[keys].drop_duplicates().join(fallbacks, on=keys).astype({"model": object})
    forecasts = forecasts.reset_index(drop=True).assign(fell_back=lambda f: f["model"].notna())
    for total in affected & totals.keys():
        rows = [row for name in totals[total] if (row := rows_of.get(name)) is not None]
        parts = issued[["origin", "mean", "model"]].take(np.concatenate([np.empty(0, int), *rows]))
        by_origin = _rests_on_fallbacks(parts)
        on_fallbacks = by_origin.index[by_origin]
        own = forecasts[forecasts["series"] == total]
        lacks_parts = own["model"].str.contains(Fallback.MISSING_PARTS, na=False)
        forecasts.loc[own.index, "fell_back"] &= own["origin"].isin(on_fallbacks) | lacks_parts
    return forecasts


def _is_alarming(labels: pd.Series) -> pd.Series:
    """Which rows are fallbacks for another reason than being new, which only time can mend."""
    return labels_fallback(labels) & (labels != model_label("", [Fallback.NEW_SERIES]))


def _rests_on_fallbacks(parts: pd.DataFrame) -> pd.Series:
    """By origin, whether too much of the sum of these parts' rows comes from such fallbacks."""
    size = parts["mean"].abs()
    sizes = parts[["origin"]].assign(whole=size, of_fallbacks=size * _is_alarming(parts["model"]))
    sums = sizes.groupby("origin").sum()
    return sums["of_fallbacks"] > LARGEST_FALLBACK_SHARE * sums["whole"]


def _causes(labels: pd.Series) -> tuple[Fallback, ...]:
    named = "+".join(labels)
    return tuple(cause for cause in _ADVICE if cause in named)
