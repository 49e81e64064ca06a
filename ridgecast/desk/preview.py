"""What an adjustment would do to the standing forecasts, before it is made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.standing import days_of
from ridgecast.local_time import day_number
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.operations.adjusting import Adjustment, adjusted
from ridgecast.operations.adjusting.wording import cautions
from ridgecast.operations.archive.tables import without_provenance
from ridgecast.origins import LONGEST_REACH


@dataclass(frozen=True)
class Preview:
    """The days that an adjustment reaches, of its series and then of the totals that hold it.

    Each day comes from the latest issue that has it. The tables are a forecast's and its daily one
    as they would be, in MW, and `before` is their mean as it is now.
    """

    rows: pd.DataFrame
    days: pd.DataFrame
    cautions: list[str]


def preview(snapshot: Snapshot, draft: Adjustment) -> Preview:
    last_day = (draft.end - pd.Timedelta(minutes=1)).date()
    wanted = set(range(day_number(draft.start.date()), day_number(last_day) + 1))
    rows, days = [], []
    for origin in _recent_origins(snapshot, draft):
        before = snapshot.issue(origin)
        own = before.own
        if draft.series not in own.places:
            continue
        if not (reached := wanted & set(days_of(before.rows(draft.series)["time"]).tolist())):
            continue
        wanted -= reached
        everything = [*snapshot.adjustments, draft]
        tables = without_provenance(own.table), own.daily
        table, daily = adjusted(*tables, own.totals, everything, own.config)
        table = table.assign(before=before.table["mean"])
        parts = set(own.totals.get(draft.series, [draft.series]))
        totals = [name for name, its in own.totals.items() if not parts.isdisjoint(its)]
        names = [name for name in dict.fromkeys([draft.series, *totals]) if name in own.places]
        of_names = stacked(table.iloc[own.places[name]] for name in names)
        rows.append(of_names[np.isin(days_of(of_names["time"]), list(reached))])
        if daily is not None and before.daily is not None:
            daily = daily.assign(before=before.daily["mean"])
            of_names = stacked(daily[daily["series"] == name] for name in names)
            days.append(of_names[of_names["day"].map(day_number).isin(reached)])
    return Preview(_in_order(rows, "time"), _in_order(days, "day"), cautions_on(snapshot, draft))


def cautions_on(snapshot: Snapshot, new: Adjustment) -> list[str]:
    own = snapshot.latest.own if snapshot.latest else None
    table, config = (own.table, own.config) if own else (None, snapshot.config)
    return cautions(new, table, snapshot.totals, snapshot.adjustments, config)


def _recent_origins(snapshot: Snapshot, draft: Adjustment) -> list[pd.Timestamp]:
    """The last origin of each day whose issue may still stand, the latest first."""
    if not snapshot.origins:
        return []
    earliest = max(snapshot.origins[-1], draft.start) - LONGEST_REACH
    by_day = {each.date(): each for each in snapshot.origins if earliest <= each < draft.end}
    return sorted(by_day.values(), reverse=True)


def _in_order(tables: list[pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables as one, in which the series keep their order and each runs by `column`."""
    if not tables:
        return pd.DataFrame()
    table = stacked(tables).sort_values(column, kind="stable")
    ranks = {name: rank for rank, name in enumerate(stacked(tables)["series"].unique())}
    order = np.argsort([ranks[name] for name in table["series"]], kind="stable")
    return table.take(order).reset_index(drop=True)
