"""Scoring one series' issued forecasts against the load that has since arrived."""

from dataclasses import dataclass

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.operations import Drift
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.models.safeguards.fallbacks import labels_fallback
from ridgecast.quantiles import quantile_levels

# Fewer days than this say more about the weather than about the model.
_FEWEST_DAYS = 7


@dataclass(frozen=True)
class Scored:
    """The archived rows that have an actual by now, and the signs of drift in them."""

    table: pd.DataFrame
    drift: list[str]


def score_issued(history: History, *, config: Config, issued: pd.DataFrame) -> Scored:
    actual = actual_load(history, config.settings, pd.DatetimeIndex(issued["time"]))
    table = issued.assign(actual=actual).dropna(subset="actual")
    # A fallback errs more for a known reason, which retraining would not mend.
    regular = table[~labels_fallback(table["model"])]
    enough = regular["time"].dt.date.nunique() >= _FEWEST_DAYS
    return Scored(table, signs_of_drift(regular, config.drift) if enough else [])


def signs_of_drift(table: pd.DataFrame, limits: Drift) -> list[str]:
    signs = []
    actual = table["actual"]
    error, usual = (actual - table["mean"]).abs().mean(), table["validation_mae"].mean()
    if error > limits.error_ratio * usual > 0:
        signs.append(f"errors are {error / usual:.1f} times those of the model's validation")
    levels = quantile_levels(table)
    low, high = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
    promised = levels[high] - levels[low]
    covered = actual.between(table[low], table[high]).mean()
    if covered < promised - limits.coverage_shortfall:
        signs.append(f"the {promised:.0%} interval has covered {covered:.0%} of the load")
    return signs
