"""Accuracy, calibration and the ablation, on the four sets with observed temperature."""

from dataclasses import replace

import pandas as pd

from benchmarks.accuracy.datasets import SETS, Dataset
from ridgecast import Backtest, score

BASELINES = {
    "naive": "Same hour last week",
    "vanilla": "Hong's vanilla regression",
    "gradient-boosting": "scikit-learn gradient boosting",
}
ABLATIONS = {
    "Default": {},
    "No temperature": {"features": ["calendar", "lags"]},
    "No lags": {"features": ["calendar", "temperature"]},
    "No calendar": {"features": ["temperature", "lags"]},
    "No blend": {"blend": False},
    "No blend, and a plain ridge": {"name": "ridge"},
    "No blend, and pooled calibration": {"blend": False, "calibration": "pooled"},
    "No daily update": {"daily_update": False},
    "Constant variance per hour": {"variance_model": False},
    "No calibration": {"calibration": False},
}
_SHIFT_DATES = ("02-15", "05-15", "08-15", "11-15")


def scores_of(variants: dict[str, dict]) -> pd.DataFrame:
    """Scores by (variant, set) for some model settings."""
    scores = {
        (label, dataset.name): dataset.backtest(model=model).scores
        for label, model in variants.items()
        for dataset in SETS
    }
    return pd.DataFrame(scores).T


def covered(table: pd.DataFrame) -> pd.Series:
    """100 where the 90% interval holds the actual value and 0 where not, for rows with one."""
    rows = table.dropna(subset="actual")
    return 100.0 * rows["actual"].between(rows["q0.05"], rows["q0.95"])


def calibration(dataset: Dataset) -> dict[str, float]:
    result = dataset.backtest()
    table, inside = result.table, covered(result.table)
    by_hour = inside.groupby(table["time"].dt.hour).mean()
    warmth = result.context["temperature"].groupby(table["time"].dt.date).transform("mean")
    daily, date = result.daily(), table["time"].dt.strftime("%m-%d")
    by_quantity = covered(daily).groupby(daily["quantity"]).mean()
    return {
        "All hours": inside.mean(),
        "Lowest hour of the day": by_hour.min(),
        "Highest hour of the day": by_hour.max(),
        "Holidays": inside[result.context["day_kind"] == "holiday"].mean(),
        "22 December to 6 January": inside[(date >= "12-22") | (date <= "01-06")].mean(),
        "Hottest 5% of days": inside[warmth >= warmth.quantile(0.95)].mean(),
        "Coldest 5% of days": inside[warmth <= warmth.quantile(0.05)].mean(),
        "Daily peak": by_quantity["peak"],
        "Daily energy": by_quantity["energy"],
        **_after_shifts(dataset),
    }


def _after_shifts(dataset: Dataset) -> dict[str, float]:
    """Coverage after the level moves by 10% for good: up and down, on four dates of the year."""
    load, year = dataset.history().load, dataset.start[:4]
    tables = []
    for date in _SHIFT_DATES:
        shift = pd.Timestamp(f"{year}-{date}", tz=dataset.timezone)
        # The shift falls just after a refit, when the model has the longest wait for the next.
        span = replace(
            dataset, start=str(shift.date()), end=str((shift + pd.Timedelta(days=28)).date())
        )
        for factor in (0.9, 1.1):
            shifted = dataset.history(load=load.where(load.index < shift, load * factor))
            tables.append(_with_week(span.backtest(shifted), shift))
    weeks = pd.concat(tables, ignore_index=True).groupby("week")
    return {
        f"Week {week} after a 10% shift": score(weeks.get_group(week))["coverage_90"]
        for week in (1, 2, 3)
    }


def _with_week(result: Backtest, shift: pd.Timestamp) -> pd.DataFrame:
    return result.table.assign(week=(result.table["time"] - shift).dt.days // 7 + 1)
