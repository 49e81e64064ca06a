"""Lining up forecast tables on the intervals that all of them cover."""

from collections.abc import Mapping

import pandas as pd

from ridgecast.quantiles import quantile_levels


def local_days(times: pd.Series) -> pd.Series:
    return times.dt.tz_localize(None).dt.normalize()


def days_ahead(table: pd.DataFrame) -> pd.Series:
    return (local_days(table["time"]) - local_days(table["origin"])).dt.days


def lead_hours(table: pd.DataFrame) -> pd.Series:
    """The hours from each row's origin to the end of its interval, rounded up."""
    return -((table["origin"] - table["time"] - step_of(table)) // pd.Timedelta(hours=1))


def has_several_issues(table: pd.DataFrame) -> bool:
    """Whether an interval was forecast more than once on one day."""
    keys = table[["series", "time"]].assign(ahead=days_ahead(table))
    return bool(keys.duplicated().any())


def step_of(table: pd.DataFrame) -> pd.Timedelta:
    """The length of a table's intervals. A lone interval counts as an hour."""
    gaps = table["time"].drop_duplicates().sort_values().diff().dropna()
    return min(gaps.min(), pd.Timedelta(hours=1)) if len(gaps) else pd.Timedelta(hours=1)


def overlapping(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The scored rows that tables share, in one order, with the quantiles that they share.

    Rows match when series, interval and days ahead do, and the origin too if any table has several
    in a day. Tables join in the order given, and one that shares nothing with those before it is
    left out.
    """
    keyed: dict[str, pd.DataFrame] = {}
    shared, by_origin = None, any(map(has_several_issues, tables.values()))
    for name, table in tables.items():
        rows = _keyed(table, by_origin)
        common = rows.index if shared is None else shared.intersection(rows.index, sort=False)
        if len(common):
            keyed[name], shared = rows, common
    offered = [set(levels) for rows in keyed.values() if (levels := quantile_levels(rows))]
    unshared = set().union(*offered) - set.intersection(*offered) if offered else set()
    return {
        name: rows.reindex(shared).reset_index(drop=True).drop(columns=[*unshared], errors="ignore")
        for name, rows in keyed.items()
    }


def _keyed(table: pd.DataFrame, by_origin: bool) -> pd.DataFrame:
    rows = table.dropna(subset=["actual", "mean"])
    start = rows["time"].dt.tz_convert(None).dt.as_unit("s")
    # An hour and its first half start together, but are not the same interval.
    ahead = (rows["time"] - rows["origin"]).dt.total_seconds() if by_origin else days_ahead(rows)
    keys = [rows["series"], start, start + step_of(table), ahead]
    return rows.set_index(keys).rename_axis(["series", "start", "end", "ahead"])
