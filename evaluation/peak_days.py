"""Which days were peak days, and how well their chances foretold that."""

from collections.abc import Collection, Iterable, Mapping
from math import nan

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.features.history import History
from ridgecast.local_time import day_date
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.outlook.total_history import is_expected

# Missing load may have been as high as any at that time of day within this many days of it.
_NEARBY_DAYS = 7
_COLUMNS = {
    "series": object,
    "rule": object,
    "origin": int,
    "day": object,
    "days_ahead": int,
    "period": int,
    "chance": float,
    "threshold": float,
    "constant": float,
    "is_peak": float,
}
_SCORES = [
    "periods", "periods_left_out", "days", "days_without_chance", "peak_days", "sum_of_chances",
    "brier", "brier_skill", "threshold", "called", "caught",
]  # fmt: skip


class ActualPeaks:
    """The peak of each day of a history up to `stop_day`, and how far gaps leave it in doubt."""

    def __init__(self, history: History, settings: Settings, stop_day: int) -> None:
        gridded = lay_out(history, settings, stop_day)
        grid, found = gridded.grid, ~np.isnan(gridded.actual)
        self._first_day = grid.first_day
        after_last = np.flatnonzero(found)[-1] + 1
        # The data reaches the end of each day before this one.
        self._stop_day = grid.first_day + int(np.append(grid.day_of, len(grid.days))[after_last])
        self._peaks = _daily_highest(np.where(found, gridded.actual, -np.inf), grid.day_of)

        by_day = pd.DataFrame(gridded.by_day(gridded.by_cell(gridded.actual)))
        nearby = by_day.rolling(2 * _NEARBY_DAYS + 1, min_periods=1, center=True).max()
        at_most = nearby.fillna(np.inf).to_numpy().ravel()[grid.cell_of]
        is_due = is_expected(gridded)
        is_missing = is_due & ~found
        # (days,) the highest that a day's missing load may have been. Of a day that lacks half of
        # its load, nothing can be said.
        self._unseen = _daily_highest(np.where(is_missing, at_most, -np.inf), grid.day_of)
        missing, due = (np.bincount(grid.day_of, each) for each in (is_missing, is_due))
        self._unseen[2 * missing >= np.maximum(due, 1)] = np.inf

    def highest(self, period: tuple[int, int], count: int) -> set[int] | None:
        """The peak days of a period, or None if load that is not known could change them."""
        first, stop = period
        if first < self._first_day or stop > self._stop_day:
            return None
        rows = slice(first - self._first_day, stop - self._first_day)
        peaks, unseen = self._peaks[rows], self._unseen[rows]
        # Of days with the same peak, the earlier one counts.
        highest, others = np.split(np.argsort(-peaks, kind="stable"), [count])
        if (unseen[others] >= peaks[highest[-1]]).any():
            return None
        return {first + int(row) for row in highest}


def _daily_highest(values: Floats, day_of: Ints) -> Floats:
    """The highest (days,) of each day's values (intervals,)."""
    highest = np.full(day_of.max() + 1, -np.inf)
    np.maximum.at(highest, day_of, values)
    return highest


def chance_rows(days: Iterable[PredictedDay]) -> pd.DataFrame:
    """A row for each rule and each forecast of a day in its months.

    `period` is the number of the period's first day, and `constant` the chance that each of its
    days would have if nothing were known. `is_peak` is 1, 0, or NaN where that is not known.
    """
    rows = []
    for day in days:
        when = day.origin, day_date(day.target_day), day.target_day - day.day
        for name, (rule, chance, is_peak) in day.peak_chances.items():
            # A day on which the load is not logged has no peak.
            if len(day.starts) and (period := rule.period_of(day.target_day)):
                first, stop = period
                known = rule.threshold, rule.count / (stop - first), is_peak
                rows.append((day.series, name, *when, first, chance, *known))
    return pd.DataFrame(rows, columns=[*_COLUMNS]).astype(_COLUMNS)


def is_called(rows: pd.DataFrame) -> pd.Series:
    return rows["chance"] > rows["threshold"]


def peak_scores(
    rows: pd.DataFrame, threshold: float | None = None, pooled: Mapping[str, str] = {}
) -> pd.DataFrame:
    """The scores of `chance_rows`, by series, rule and days ahead.

    A day counts once for each number of days ahead, at its first issue time. `threshold` takes the
    place of each rule's own. Series to which `pooled` gives one label are scored together.
    """
    first = rows.sort_values("origin", kind="stable")
    first = first.drop_duplicates(["series", "rule", "day", "days_ahead"]).sort_index()
    if threshold is not None:
        first = first.assign(threshold=threshold)
    labels = first["series"].map(lambda name: pooled.get(name, name))
    scores = [
        {"series": label, "rule": rule, "days_ahead": ahead} | _scores(own)
        for (label, rule), of_rule in first.groupby([labels, "rule"], sort=False)
        for ahead, own in of_rule.groupby("days_ahead")
    ]
    return pd.DataFrame(scores, columns=["series", "rule", "days_ahead", *_SCORES])


def peak_metrics(rows: pd.DataFrame, totals: Collection[str]) -> dict[str, float]:
    """Each rule's scores on the nearest whole day ahead, named like `peaks_monthly_brier`.

    They are of all series together. Totals would count each load twice, and so count only for a
    rule that is for nothing else.
    """
    metrics: dict[str, float] = {}
    for rule, own in rows.groupby("rule", sort=False):
        is_total, ahead = own["series"].isin(totals), own["days_ahead"]
        nearest = ahead[ahead > 0].min() if ahead.any() else 0
        chosen = own[(ahead == nearest) & (~is_total | is_total.all())]
        for scores in peak_scores(chosen, pooled=dict.fromkeys(own["series"], "")).to_dict(
            "records"
        ):
            metrics |= {f"peaks_{rule}_{key}": scores[key] for key in _SCORES}
    return metrics


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    known = rows.dropna(subset="is_peak")
    scored = known.dropna(subset="chance")
    outcome, called = scored["is_peak"], is_called(scored)
    brier, of_constant = (((scored[key] - outcome) ** 2).mean() for key in ("chance", "constant"))
    return {
        "periods": _periods(scored),
        "periods_left_out": _periods(rows) - _periods(known),
        "days": len(scored),
        "days_without_chance": len(known) - len(scored),
        "peak_days": int(outcome.sum()),
        "sum_of_chances": scored["chance"].sum(),
        "brier": brier,
        "brier_skill": 1 - brier / of_constant if of_constant > 0 else nan,
        "threshold": rows["threshold"].iloc[0],
        "called": int(called.sum()),
        "caught": int(outcome[called].sum()),
    }


def _periods(rows: pd.DataFrame) -> int:
    return len(rows.drop_duplicates(["series", "period"]))
