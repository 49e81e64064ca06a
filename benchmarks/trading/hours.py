"""Hourly issues, against models that are made for one issue time."""

import time
from dataclasses import replace

import pandas as pd

from benchmarks.accuracy.datasets import NSW, TOKYO, Dataset
from ridgecast import Forecaster, score
from ridgecast.evaluation.shared_rows import days_ahead

SETS = {
    "Tokyo 2019": TOKYO,
    "NSW 2025": NSW,
    "NSW 2025, on forecasts": replace(NSW, on_forecasts=True),
}
# By the issue's hour and the days ahead.
RIVALS = {"Rest of the day from 15:00": (15, 0), "Tomorrow from 10:00": (10, 1)}
_REPEATS = 3


def table() -> pd.DataFrame:
    columns = {name: _measure(dataset) for name, dataset in SETS.items()}
    return pd.DataFrame(columns).rename_axis('With `"hourly"`')


def _measure(dataset: Dataset) -> dict[str, str]:
    hourly = dataset.backtest(issue_time="hourly", days=[0, 1])
    rows, cells = hourly.table, {}
    for label, (hour, ahead) in RIVALS.items():
        own = rows[(rows["origin"].dt.hour == hour) & (days_ahead(rows) == ahead)]
        rival = dataset.backtest(issue_time=f"{hour}:00", days=[ahead]).scores["pinball"]
        loss = score(own)["pinball"]
        cells[f"{label}: pinball %, and against a model for that time"] = (
            f"{loss:.3f} ({loss / rival - 1:+.1%})"
        )
    # A clock change gives a 49th hour, once a year.
    by_lead = hourly.by_lead().loc[:48]
    cells["Pinball % at 1, 6 and 24 hours"] = ", ".join(
        f"{by_lead['pinball'][lead]:.3f}" for lead in (1, 6, 24)
    )
    coverage = by_lead["coverage_90"]
    cells["90% coverage, over the leads of 1 to 48 hours"] = (
        f"{coverage.min():.1f} to {coverage.max():.1f}"
    )
    ratios = (
        _training(dataset, "hourly", days) / _training(dataset, "15:00", days)
        for days in ([0], [1], [0, 1])
    )
    cells["Training CPU against 15:00 alone, with `days` 0, 1 and both"] = ", ".join(
        f"{ratio:.1f}" for ratio in ratios
    )
    return cells


def _training(dataset: Dataset, issue_time: str, days: list[int]) -> float:
    history, seconds = dataset.history(), []
    for _ in range(_REPEATS):
        began = time.process_time()
        Forecaster(dataset.settings(issue_time=issue_time, days=days)).fit(history, dataset.start)
        seconds.append(time.process_time() - began)
    return min(seconds)
