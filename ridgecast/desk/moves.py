"""What has changed in a forecast since an earlier issue, and why."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.standing import days_of, has_todays_step
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.why import EFFECTS, LEVEL
from ridgecast.local_time import DAY, day_date, day_number, local_clock, nanoseconds
from ridgecast.operations.archive import Issue
from ridgecast.weather_variables import VARIABLES

# A total's move is put down to this many parts, and the rest.
_PARTS_NAMED = 5
# The archive keeps the parts of a mean to about this share of it.
_ROUNDING = 1e-7
# Weather that has changed by less than this, in its own unit, is not worth a word.
_LEAST_WEATHER_CHANGE = 0.05


@dataclass(frozen=True)
class Move:
    """How the model's own forecast of a day differs from an earlier issue's. Adjustments are out.

    If the earlier issue did not reach that day, its last day is compared.

    Attributes
    ----------
    mean, earlier_mean
        The average load in MW, over the times of day that both have.
    causes
        The difference in MW by cause: the parts of the explanation, or a total's series. They add
        up to it. Empty if either issue has no explanation.
    remarks
        Sentences on what else differs: the weather, the model's version, a fallback.
    """

    day: date
    earlier_day: date
    origin: pd.Timestamp
    earlier_origin: pd.Timestamp
    mean: float
    earlier_mean: float
    causes: dict[str, float]
    remarks: list[str]

    def times(self, factor: float) -> Self:
        """The same with its load multiplied, for another unit."""
        causes = {cause: load * factor for cause, load in self.causes.items()}
        return replace(
            self, mean=self.mean * factor, earlier_mean=self.earlier_mean * factor, causes=causes
        )


def earlier_issue(snapshot: Snapshot, origin: pd.Timestamp) -> Issue | None:
    earlier = (snapshot.archived(each) for each in reversed(snapshot.origins) if each < origin)
    return next(filter(None, earlier), None)


def move(snapshot: Snapshot, series: str, origin: pd.Timestamp, day: date) -> Move | None:
    """The move of a day since the issue before `origin`. None if there is nothing to compare."""
    if (before := earlier_issue(snapshot, origin)) is None:
        return None
    issues = snapshot.issue(origin).own, before
    now, then = (_own_rows(issue, series) for issue in issues)
    now = now[days_of(now["time"]) == day_number(day)]
    if not all(has_todays_step(nanoseconds(rows["time"]), snapshot) for rows in (now, then)):
        return None
    now, then, earlier_day = comparable(now, then)
    if now.empty:
        return None
    sides = list(zip(issues, (now["time"], then["time"]), strict=True))
    difference = now["mean"].mean() - then["mean"].mean()
    if series in issues[0].totals:
        parts, earlier_parts = (_means_of_parts(*side, series) for side in sides)
        causes = _by_part(parts, earlier_parts, difference)
    else:
        causes = _by_effect(*(_mean_of("explanation", *side, series) for side in sides))
    weather = _weather_remarks(*(_mean_of("weather", *side, series) for side in sides))
    remarks = [*weather, *_model_remarks(now.iloc[0], then.iloc[0])]
    means = float(now["mean"].mean()), float(then["mean"].mean())
    return Move(day, earlier_day, origin, before.origin, *means, causes, remarks)


def comparable(now: pd.DataFrame, then: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, date]:
    """Which rows of one day are compared with which of an earlier issue, and the day of those.

    Both keep only the times of day that the other has: an evening says nothing of a whole day.
    """
    if (is_shared := then["time"].isin(now["time"])).any():
        then = then[is_shared]
    days = days_of(then["time"])
    then = then[days == days.max()]
    own, other = (
        pd.MultiIndex.from_arrays(
            [rows["series"], rows["time"] if is_shared.any() else local_clock(rows["time"]) % DAY]
        )
        for rows in (now, then)
    )
    return now[own.isin(other)], then[other.isin(own)], day_date(days.max())


def _own_rows(issue: Issue, series: str) -> pd.DataFrame:
    return issue.table.iloc[issue.places.get(series, slice(0))]


def _mean_of(table: str, issue: Issue, times: pd.Series, series: str) -> pd.Series:
    """The mean over some times of each column of a series' "explanation" or "weather"."""
    values = getattr(issue.explained(series), table, None)
    return pd.Series(dtype=float) if values is None else values.reindex(times).mean().dropna()


def _means_of_parts(issue: Issue, times: pd.Series, total: str) -> pd.Series:
    table = issue.table
    rows = table[table["series"].isin(issue.totals.get(total, [])) & table["time"].isin(times)]
    return rows["mean"].groupby(rows["series"].astype("str")).sum() / len(times)


def _by_part(now: pd.Series, then: pd.Series, difference: float) -> dict[str, float]:
    moves = now.sub(then, fill_value=0)
    largest = moves[moves.abs().nlargest(_PARTS_NAMED).index]
    rest = difference - largest.sum()
    has_rest = not np.isclose(largest.sum(), difference, rtol=1e-6, atol=0)
    return largest.to_dict() | ({"The other parts": float(rest)} if has_rest else {})


def _by_effect(now: pd.Series, then: pd.Series) -> dict[str, float]:
    if now.empty or then.empty:
        return {}
    moves = now.sub(then, fill_value=0)
    names = {"level": LEVEL} | {key: label for key, (label, _) in EFFECTS.items()}
    moves = moves[moves.abs() > _ROUNDING * now.abs().max()]
    return {label: float(moves[key]) for key, label in names.items() if key in moves}


def _weather_remarks(now: pd.Series, then: pd.Series) -> list[str]:
    remarks = []
    for name, change in (now - then).dropna().items():
        if abs(change) >= _LEAST_WEATHER_CHANGE:
            variable, side = VARIABLES[name], "higher" if change > 0 else "lower"
            size = f"{formats.number(abs(change), 1)} {variable.unit}"
            remarks.append(f"The {variable.label} averages {size} {side}.")
    return remarks


def _model_remarks(now: pd.Series, then: pd.Series) -> list[str]:
    remarks, versions = [], (now["model_version"], then["model_version"])
    if not any(map(pd.isna, versions)) and versions[0] != versions[1]:
        remarks.append(f"The model is version {versions[0]}, and was version {versions[1]}.")
    if now["recipe"] != then["recipe"]:
        remarks.append("The settings have changed.")
    if now["model"] != then["model"]:
        remarks.append(f"It is labelled {now['model']}, and was labelled {then['model']}.")
    return remarks
