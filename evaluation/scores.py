"""Scores of a backtest table. Rows without an actual load are left out."""

from itertools import combinations
from math import isclose

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.evaluation.shared_rows import lead_hours
from ridgecast.quantiles import quantile_levels

# A percentage error is noise when the load comes this close to zero, as a share of its mean size.
NEAR_ZERO = 0.02


def pinball_losses(table: pd.DataFrame) -> pd.Series:
    """Each row's pinball loss in the table's unit, averaged over the table's quantiles."""
    levels = quantile_levels(table)
    if not levels:
        return pd.Series(np.nan, table.index)
    # One quantile at a time, as a table of thousands of series has millions of rows.
    actual, losses = table["actual"].to_numpy(), np.zeros(len(table))
    for column, level in levels.items():
        errors = actual - table[column].to_numpy()
        losses = losses + np.maximum(level * errors, (level - 1) * errors)
    return pd.Series(losses / len(levels), table.index)


def score(table: pd.DataFrame) -> dict[str, float]:
    """The scores that the table's columns allow. `withheld` explains a missing one.

    Returns
    -------
    dict
        `count`; `mae` and `rmse` in the table's unit; `mape` in %; `pinball` in % of the mean
        absolute load; `log_loss`, the negative log density of a normal with the row's mean and
        variance; `variance_ratio`, squared error over variance; and for each central interval,
        such as the 90% one, `coverage_90` in % and `width_90` in the table's unit.
    """
    rows = _scored_rows(table)
    if rows.empty:
        return {"count": 0}
    actual = rows["actual"].to_numpy()
    errors = actual - rows["mean"].to_numpy()
    reasons, levels = withheld(rows), quantile_levels(rows)
    scores = {"mae": np.abs(errors).mean(), "rmse": np.sqrt((errors**2).mean())}
    if "mape" not in reasons:
        scores["mape"] = 100 * np.abs(errors / actual).mean()
    if "pinball" not in reasons:
        scores["pinball"] = 100 * pinball_losses(rows).mean() / np.abs(actual).mean()
    if "log_loss" not in reasons:
        variance = rows["variance"].to_numpy()
        scores["log_loss"] = 0.5 * (np.log(2 * np.pi * variance) + errors**2 / variance).mean()
        scores["variance_ratio"] = (errors**2 / variance).mean()
    for (low, level), (high, other) in combinations(levels.items(), 2):
        if isclose(level + other, 1, abs_tol=1e-9):
            nominal = f"{100 * (other - level):.6g}"
            lower, upper = rows[low].to_numpy(), rows[high].to_numpy()
            scores[f"coverage_{nominal}"] = 100 * ((lower <= actual) & (actual <= upper)).mean()
            scores[f"width_{nominal}"] = (upper - lower).mean()
    return {"count": len(rows)} | {name: float(value) for name, value in scores.items()}


def scores_by_lead(table: pd.DataFrame) -> pd.DataFrame:
    """A row of scores for each `lead`: an interval that ends within the first hour has lead 1."""
    scores = {lead: score(rows) for lead, rows in table.groupby(lead_hours(table))}
    result = pd.DataFrame.from_dict(scores, orient="index").rename_axis("lead")
    result.attrs = dict(table.attrs)
    return result


def withheld(table: pd.DataFrame) -> dict[str, str]:
    """The scores that have no meaning for this table, each with the reason."""
    rows = _scored_rows(table)
    if rows.empty:
        return dict.fromkeys(("mape", "pinball", "log_loss"), "no row has an actual load")
    reasons = {}
    sizes = rows["actual"].abs()
    typical = sizes.groupby(rows["series"]).transform("mean") if "series" in rows else sizes.mean()
    if (near_zero := rows["actual"] <= NEAR_ZERO * typical).any():
        reasons["mape"] = (
            f"the load is negative, zero or nearly zero in {near_zero.sum():,} of {len(rows):,} "
            "intervals, where a percentage error has no meaning"
        )
    if not quantile_levels(rows):
        reasons["pinball"] = "the table has no quantiles"
    elif not sizes.any():
        reasons["pinball"] = "the load is zero throughout"
    if "variance" not in rows or not (rows["variance"] > 0).all():
        reasons["log_loss"] = "the table has no variance"
    return reasons


def _scored_rows(table: pd.DataFrame) -> pd.DataFrame:
    for column in ("actual", "mean"):
        if not isinstance(table, pd.DataFrame) or column not in table:
            raise InputError(
                f"scoring needs a table with the column {column!r}, as `Backtest.table`."
            )
    found = table["actual"].notna()
    return table if found.all() else table[found]
