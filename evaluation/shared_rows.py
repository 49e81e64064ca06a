"""Lining up forecast tables on the intervals that all of them cover."""

from collections.abc import Mapping

import pandas as pd

from ridgecast.quantiles import quantile_levels


def local_days(times: pd.Series) -> pd.Series:
    return times.dt.tz_localize(None).dt.normalize()


def days_ahead(table: pd.DataFrame) -> pd.Series:
    return (local_days(table["time"]) - local_days(table["origin"])).dt.days


def step_of(table: pd.DataFrame) -> pd.Timedelta:
    """The length of a table's intervals. A lone interval counts as an hour."""
    gaps = table["time"].drop_duplicates().sort_values().diff().dropna()
    return min(gaps.min(), pd.Timedelta(hours=1)) if len(gaps) else pd.Timedelta(hours=1)


def overlapping(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The scored rows that tables share, in one order, with the quantiles that they share.

    Rows match when series, interval and days ahead do. Tables join in the order given, and one
    that shares nothing with those before it is left out.
    """
    keyed: dict[str, pd.DataFrame] = {}
    shared = None
    for name, table in tables.items():
        rows = _keyed(table)
        common = rows.index if shared is None else shared.intersection(rows.index, sort=False)
        if len(common):
            keyed[name], shared = rows, common
    offered = [set(levels) for rows in keyed.values() if (levels := quantile_levels(rows))]
    unshared = set().union(*offered) - set.intersection(*offered) if offered else set()
    return {
        name: rows.reindex(shared).reset_index(drop=True).drop(columns=[*unshared], errors="ignore")
        for name, rows in keyed.items()
    }


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.dropna(subset=["actual", "mean"])
    start = rows["time"].dt.tz_convert(None).dt.as_unit("s")
    # An hour and its first half start together, but are not the same interval.
    keys = [rows["series"], start, start + step_of(table), days_ahead(rows)]
    return rows.set_index(keys).rename_axis(["series", "start", "end", "days_ahead"])
