"""Backtesting one series beside the naive baseline. This is the job that a worker runs."""

import math
import time
from dataclasses import dataclass

import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config import Settings
from ridgecast.evaluation.backtesting.one_series import (
    PartBacktest,
    Progress,
    backtest_alone,
    backtest_part,
)
from ridgecast.features.history import History
from ridgecast.operations.promotion import naive_settings
from ridgecast.progress import report_progress


@dataclass(frozen=True)
class Backtested:
    """A series' backtest, the naive baseline's table for the same days, and the time it took."""

    part: PartBacktest
    naive: pd.DataFrame | None
    seconds: float


def backtest_series(
    history: History, *, settings: Settings, targets: Ints, lone: bool, is_part: bool
) -> Backtested:
    """Backtest a series on the target days. A `lone` series reports its progress.

    Only one that `is_part` of a total, or has a membership, may begin late or end early.
    """

    def run(settings: Settings, progress: Progress | None = None) -> PartBacktest:
        if is_part:
            return backtest_part(history, settings, targets)
        result = backtest_alone(history, settings, targets, progress)
        return PartBacktest(result, -math.inf, int(targets[-1]))

    began = time.perf_counter()
    own = run(settings, report_progress if lone else None)
    seconds = time.perf_counter() - began
    naive = None if settings.model.name == "naive" else run(naive_settings(settings)).result
    return Backtested(own, naive and naive.table, seconds)
