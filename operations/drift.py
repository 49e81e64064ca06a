"""Scoring a series' issued forecasts against the load that has since arrived."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config import Config
from ridgecast.config.operations import Drift
from ridgecast.evaluation.left_out import left_out_load, restored
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.local_time import DAY, local_clock, nanoseconds, zoned_times
from ridgecast.models.forecasts.fallbacks import labels_fallback
from ridgecast.quantiles import quantile_levels

# Drift is judged on at least this many days. Fewer say more about the weather than about the model.
_FEWEST_DAYS = 7
# A total counts as a fallback if more than this share of it comes from fallbacks. Among many sites
# some is always late, which must not keep their total from being judged.
LARGEST_FALLBACK_SHARE = 0.1


@dataclass(frozen=True)
class PastForecasts:
    """What is needed of some archived rows to judge drift. All arrays have the shape (rows,).

    `starts` are the instants at which the intervals begin, and `days` their local days. `low` and
    `high` are the outermost quantiles, between which the `promised` share of the load should lie.
    A row `is_announced` if a user had said beforehand that its load would be far from the model's.
    """

    starts: Ints
    days: Ints
    mean: Floats
    low: Floats
    high: Floats
    validation_mae: Floats
    is_fallback: Flags
    is_announced: Flags
    promised: float

    @classmethod
    def of(cls, table: pd.DataFrame, is_announced: Flags) -> Self:
        levels = quantile_levels(table)
        low, high = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        return cls(
            starts=nanoseconds(table["time"]),
            days=local_clock(table["time"]) // DAY,
            mean=table["mean"].to_numpy(),
            low=table[low].to_numpy(),
            high=table[high].to_numpy(),
            validation_mae=table["validation_mae"].to_numpy(float),
            is_fallback=labels_fallback(table["model"]).to_numpy(bool),
            is_announced=is_announced,
            promised=levels[high] - levels[low],
        )

    def take(self, rows: Ints | Flags) -> Self:
        arrays = {name: each[rows] for name, each in vars(self).items() if name != "promised"}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Scored:
    """The `actual` load of some past forecasts, (rows,), and the signs of drift in them.

    The load is NaN where it has not arrived, or has not passed the checks. `restored` is the same
    with the values that the checks left out, if there are any.
    """

    actual: Floats
    drift: list[str]
    restored: Floats | None = None


def score_forecasts(
    past: PastForecasts, history: History, unscreened: pd.Series, config: Config
) -> Scored:
    actual = actual_load(history, config, zoned_times(past.starts, config.timezone))
    left_out = left_out_load(history.load, unscreened, config)
    whole = restored(actual, past.starts, left_out) if len(left_out) else None
    return Scored(actual, signs_of_drift(past, actual, config.drift), whole)


def signs_of_drift(past: PastForecasts, actual: Floats, limits: Drift) -> list[str]:
    """A phrase for each way in which the forecasts have done worse than their model promised."""
    # A fallback errs more for a known reason, which retraining would not mend, and so does a
    # forecast of an announced shutdown. Fallbacks that last have an alarm of their own.
    counts = ~(past.is_fallback | past.is_announced | np.isnan(actual))
    past, actual = past.take(counts), actual[counts]
    if len(np.unique(past.days)) < _FEWEST_DAYS:
        return []
    signs = []
    error = np.abs(actual - past.mean).mean()
    usual = np.nanmean(past.validation_mae) if np.isfinite(past.validation_mae).any() else np.nan
    if error > limits.error_ratio * usual > 0:
        signs.append(f"errors are {error / usual:.1f} times those of the model's validation")
    covered = ((past.low <= actual) & (actual <= past.high)).mean()
    if covered < past.promised - limits.coverage_shortfall:
        signs.append(f"the {past.promised:.0%} interval has covered {covered:.0%} of the load")
    return signs
