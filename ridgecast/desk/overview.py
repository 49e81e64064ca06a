"""All series side by side: the coming day, the last days' scores, and what needs a look."""

from datetime import date

import numpy as np
import pandas as pd

from ridgecast.desk.concerns import concerns
from ridgecast.desk.moves import comparable, earlier_issue
from ridgecast.desk.scoring import day_sums, first_day_of, scores_by, series_sums
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.desk.standing import days_of, has_todays_step
from ridgecast.local_time import day_date, day_number, nanoseconds
from ridgecast.operations.archive.tables import size_of

_COMING = ["origin", "day", "model", "peak", "peak_time", "energy", "exceedance", "change"]


def scores(snapshot: Snapshot, days: int) -> pd.DataFrame:
    """Each series' `scores_by` since so many days before the latest issue's, and its `concerns`.

    The series that most needs a look comes first.
    """
    first = first_day_of(snapshot, days)
    scored = snapshot.cache.get(
        ("scores", first), lambda: scores_by(series_sums(snapshot, first), "series"), size_of
    )
    table = _for_all_series(snapshot, scored)
    counts = ["count", "left_out", "adjusted_count"]
    table[counts] = table[counts].fillna(0).astype(int)
    return _most_urgent_first(table, snapshot, with_load=True)


def overview(snapshot: Snapshot, with_load: bool = True) -> pd.DataFrame:
    """A row for each series, the one that most needs a look first.

    Returns
    -------
    DataFrame
        `series` and `is_total`. Of the latest issue's first whole `day`: the `origin`, `model`,
        `peak`, `peak_time`, `energy`, `exceedance`, `is_adjusted`, and the means as a `shape`.
        `change` is that of its average load in %, against the issue before on its `change_day`.
        `last_wape`, `last_bias` (in % of the load) and `last_coverage` are of `last_day`, the
        latest that is scored before the issue's own. `wape`, `coverage` and `error_ratio` are of
        the last `drift.days`. The scores are NaN unless `with_load`. Last come the `concerns` and
        their highest `urgency`.
    """

    def gather() -> pd.DataFrame:
        parts = _coming_day(snapshot), _recent_scores(snapshot, with_load)
        table = _for_all_series(snapshot, *parts)
        table["is_adjusted"] = table["is_adjusted"].eq(True)
        return _most_urgent_first(table, snapshot, with_load)

    return snapshot.once(("overview", with_load), gather)


def headline_day(issue: AdjustedIssue) -> date:
    """The issue's first whole day, or else the rest of its own."""
    days, own = days_of(issue.table["time"]), day_number(issue.own.origin.date())
    return day_date(days[days > own].min() if (days > own).any() else own)


def _for_all_series(snapshot: Snapshot, *tables: pd.DataFrame) -> pd.DataFrame:
    """The columns of some tables by series side by side, with a row for every series."""
    names = pd.Index(list(snapshot.names), dtype="str", name="series")
    kinds = pd.DataFrame({"is_total": names.isin(list(snapshot.totals))}, names)
    return pd.concat([kinds, *(each.reindex(names) for each in tables)], axis=1).reset_index()


def _coming_day(snapshot: Snapshot) -> pd.DataFrame:
    columns = [*_COMING, "change_day", "is_adjusted", "shape"]
    if not (issue := snapshot.latest):
        return pd.DataFrame(columns=columns)
    day = headline_day(issue)
    rows = issue.table[days_of(issue.table["time"]) == day_number(day)]
    rows = rows.astype({"series": "str", "model": "str"}).reset_index(drop=True)
    groups, mean = rows.groupby("series", sort=False), rows["mean"].to_numpy()
    table = groups[["origin", "model"]].first().assign(day=day)
    table["shape"] = pd.Series({name: mean[own] for name, own in groups.indices.items()})
    moved = rows["adjustment"] != 0 if "adjustment" in rows else pd.Series(False, rows.index)
    table["is_adjusted"] = moved.groupby(rows["series"]).any()
    table = table.join(_change(snapshot, issue, rows))
    # An older archive has no daily table. The highest mean is no stand-in for the expected peak.
    if issue.daily is not None:
        of_day = issue.daily[issue.daily["day"] == day].astype({"series": "str"})
        peaks, energies = (
            of_day[of_day["quantity"] == quantity].set_index("series")
            for quantity in ("peak", "energy")
        )
        table = table.join(peaks[["peak_time", "exceedance"]])
        table = table.assign(peak=peaks["mean"], energy=energies["mean"])
    return table.reindex(columns=columns)


def _change(snapshot: Snapshot, issue: AdjustedIssue, rows: pd.DataFrame) -> pd.DataFrame:
    """By series, the `change` in % of the model's own average load, and the `change_day`."""
    before = earlier_issue(snapshot, issue.own.origin)
    if before is None or not has_todays_step(nanoseconds(before.table["time"]), snapshot):
        return pd.DataFrame(columns=["change", "change_day"])
    now = rows[["series", "time"]].assign(mean=rows.get("model_mean", rows["mean"]))
    now, then, day = comparable(now, before.table[["series", "time", "mean"]])
    mean, earlier = (each.groupby("series")["mean"].mean() for each in (now, then))
    size = then["mean"].abs().groupby(then["series"]).mean().replace(0, np.nan)
    return pd.DataFrame({"change": 100 * (mean - earlier) / size, "change_day": day})


def _recent_scores(snapshot: Snapshot, with_load: bool) -> pd.DataFrame:
    lately = ["wape", "coverage", "error_ratio"]
    columns = ["last_day", "last_wape", "last_bias", "last_coverage", *lately]
    if not (with_load and snapshot.origins):
        return pd.DataFrame(columns=columns, dtype=float)
    sums = day_sums(snapshot, first_day_of(snapshot, snapshot.config.drift.days))
    table = scores_by(sums, "series")[lately]
    before = sums[(sums["day"] < snapshot.origins[-1].date()) & (sums["count"] > 0)]
    if len(before):
        of_day = before[before["day"] == before["day"].max()].set_index("series")
        last = scores_by(of_day.reset_index(), "series")
        table = table.assign(
            last_day=of_day["day"],
            last_wape=last["wape"],
            last_bias=100 * of_day["error"] / of_day["load"].replace(0, np.nan),
            last_coverage=last["coverage"],
        )
    return table.reindex(columns=columns)


def _most_urgent_first(table: pd.DataFrame, snapshot: Snapshot, with_load: bool) -> pd.DataFrame:
    """Among series without concerns, those come first whose errors most exceed the expected."""
    found = concerns(snapshot, with_load)
    own = [found.get(name, []) for name in table["series"]]
    urgency = [each[0].urgency if each else 0.0 for each in own]
    table = table.assign(concerns=pd.Series(own, dtype=object), urgency=urgency)
    order = ["urgency", "error_ratio"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)
