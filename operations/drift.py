"""Scoring issued forecasts against the load that has since arrived."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.operations import Drift
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.models.forecasts.fallbacks import labels_fallback
from ridgecast.models.totals.adding import is_member
from ridgecast.quantiles import quantile_levels

# Fewer days than this say more about the weather than about the model.
_FEWEST_DAYS = 7
# Among many sites some is always late, which must not keep their total from being judged.
_LARGEST_FALLBACK_SHARE = 0.1


@dataclass(frozen=True)
class Scored:
    """The archived rows that have an actual by now, and the signs of drift in them."""

    table: pd.DataFrame
    drift: list[str]


def score_issued(history: History, *, config: Config, issued: pd.DataFrame) -> Scored:
    actual = actual_load(history, config.settings, pd.DatetimeIndex(issued["time"]))
    table = issued.assign(actual=actual).dropna(subset="actual")
    return _judged(table, labels_fallback(table["model"]), config.drift)


def score_total(issued: pd.DataFrame, parts: Sequence[Scored], config: Config) -> Scored:
    """Against the sum of its parts' load, where the scored parts' means add up to its own.

    That leaves out the rows of which a part lacks its load, or that had other parts.
    """
    rows, keys = pd.concat([each.table for each in parts]), ["origin", "time"]
    pairs = zip(rows["series"], rows["time"].dt.date, strict=True)
    rows = rows[[is_member(config, series, day) for series, day in pairs]]
    rows = rows.assign(summed=rows["mean"], size=rows["mean"].abs())
    sums = rows.groupby(keys)[["actual", "summed", "size"]].sum()
    table = issued.join(sums.assign(is_weak=rests_on_fallbacks(rows, keys)), on=keys)
    table = table[(table["summed"] - table["mean"]).abs() <= 1e-9 * table["size"]]
    return _judged(table[[*issued.columns, "actual"]], table["is_weak"].astype(bool), config.drift)


def rests_on_fallbacks(parts: pd.DataFrame, keys: list[str]) -> pd.Series:
    """By `keys`, whether too much of the sum of these parts' rows comes from fallbacks."""
    size = parts["mean"].abs()
    sizes = parts[keys].assign(whole=size, weak=size * labels_fallback(parts["model"]))
    sums = sizes.groupby(keys).sum()
    return sums["weak"] > _LARGEST_FALLBACK_SHARE * sums["whole"]


def _judged(table: pd.DataFrame, is_fallback: pd.Series, limits: Drift) -> Scored:
    # A fallback errs more for a known reason, which retraining would not mend. Fallbacks that
    # last have an alarm of their own.
    regular = table[~is_fallback]
    enough = regular["time"].dt.date.nunique() >= _FEWEST_DAYS
    return Scored(table, signs_of_drift(regular, limits) if enough else [])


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
