"""Backtesting one series beside the naive baseline. This is the job that a worker runs."""

import math
import time
from dataclasses import dataclass, replace

import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config import Config, Settings
from ridgecast.evaluation.backtesting.one_series import (
    PartBacktest,
    Progress,
    backtest_alone,
    backtest_part,
)
from ridgecast.evaluation.backtesting.peak_days import with_peak_days
from ridgecast.features.history import History
from ridgecast.local_time import day_date
from ridgecast.models.outlook.peak_chances import among
from ridgecast.operations.peak_histories import first_origin, with_all_weather
from ridgecast.operations.promotion import naive_settings
from ridgecast.progress import report_progress


@dataclass(frozen=True)
class Backtested:
    """A series' backtest, the naive baseline's table for the same days, and the time it took."""

    part: PartBacktest
    naive: pd.DataFrame | None
    seconds: float


def backtest_series(
    history: History,
    *,
    config: Config,
    settings: Settings,
    targets: Ints,
    lone: bool,
    is_part: bool,
) -> Backtested:
    """Backtest a series on the target days. A `lone` series reports its progress.

    Only one that `is_part` of a total, or has a membership, may begin late or end early. The
    `config` says only where more years of weather lie.
    """

    def run(settings: Settings, progress: Progress | None = None) -> PartBacktest:
        if is_part:
            return backtest_part(history, settings, targets)
        result = backtest_alone(history, settings, targets, progress)
        return PartBacktest(result, -math.inf, int(targets[-1]))

    began = time.perf_counter()
    own = run(settings, report_progress if lone else None)
    seconds = time.perf_counter() - began
    if own.result and settings.peaks:
        origin, histories = first_origin(config, day_date(targets[0])), {history.name: history}
        history_of = with_all_weather(among(histories), config, origin, own.result.notes)
        own = replace(own, result=with_peak_days(own.result, settings, history_of))
    naive = None if settings.model.name == "naive" else run(naive_settings(settings)).result
    return Backtested(own, naive and naive.table, seconds)
