"""Whether a lender's load has stepped to another level within the year that scales its forecast.

Its forecast follows the new level, so the year's energy must be taken at that level too. The
lender's own levels cannot serve, as they rest on its forecasts' errors, which do not reach back a
year.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, runs
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.spans import LEAST_DAYS, USUAL_DAYS


class Step(NamedTuple):
    """The load left its level on the day `began`, and has been `ratio` times it since `settled`."""

    began: int
    settled: int
    ratio: float


def steps_in(daily: pd.Series, year: int, is_labelled: bool) -> list[Step]:
    """The sudden changes in the last `year` days that led to the present level, the latest first.

    `daily` is the mean load by consecutive day numbers, and NaN on days that are not ordinary. A
    change must have lasted a week, unless the lender's forecast `is_labelled` as at a new level.
    """
    steps: list[Step] = []
    known = daily
    while step := _last_step(known, year, is_labelled and not steps):
        if step.began <= daily.index[-1] - year:
            break
        steps.append(step)
        known = daily.loc[: step.began - 1]
    return steps


def _last_step(daily: pd.Series, year: int, is_labelled: bool) -> Step | None:
    """The latest change in the last `year` days that still holds and is not seasonal."""
    usual = pd.concat([daily.shift(lag) for lag in range(7, USUAL_DAYS + 1, 7)], axis=1)
    table = pd.DataFrame({"load": daily, "usual": usual.median(axis=1)}).dropna()
    table = table[table["usual"] > 0]
    if table.empty:
        return None
    days, sides = table.index.to_numpy(), _side((table["load"] / table["usual"]).to_numpy())
    first, last = runs(np.diff(sides, prepend=0) != 0)
    has_lasted = (last - first + 1 >= LEAST_DAYS) | (is_labelled & (last == len(days) - 1))
    starts = np.unique(first[has_lasted & (sides != 0)])
    recent = starts[days[starts] > days[-1] - year]
    latest = daily.dropna().iloc[-LEAST_DAYS:]
    # A level that held for under four weeks never became usual, so the runs that began and ended
    # it are one change.
    for own in np.split(recent, 1 + np.flatnonzero(np.diff(recent) >= USUAL_DAYS))[::-1]:
        if not len(own):
            continue
        began, ended = int(days[own[0]]), int(days[last[own[-1]]])
        before = daily.loc[days[-1] - year : began - 1].dropna()
        if not before.median() > 0:
            continue
        step = _measured(daily, began, ended, is_labelled)
        latest, side = latest.loc[step.settled :], _side(np.array(step.ratio))
        is_yearly = np.abs(days[starts] + year - began) <= 2 * LEAST_DAYS
        if not side or (is_yearly & (sides[starts] == side)).any():
            continue
        # The end of a break is a step too, but one back to the level of the rest of the year.
        like = _on_like_days(before, latest).mean()
        if like > 0 and _side(np.array(latest.mean() / like)) == side:
            return step
    return None


def _measured(daily: pd.Series, began: int, ended: int, is_labelled: bool) -> Step:
    """The step of a load that was unusual from the day it `began` to the day that `ended` that.

    The load may have passed through other levels on its way. So the level that it reached is read
    off the week after those days, and then measured on its own first week, which is the nearest in
    season to the level before.
    """
    load = daily.loc[began : ended + LEAST_DAYS].dropna()
    usual = _on_like_days(daily.loc[began - USUAL_DAYS : began - 1], load)
    load, usual = load[usual > 0], usual[usual > 0]
    is_ongoing = is_labelled and ended + LEAST_DAYS >= daily.index[-1]
    least, ratios = 1 if is_ongoing else LEAST_DAYS, (load / usual).to_numpy()
    reached = np.median(ratios[-least:])
    is_elsewhere = np.abs(ratios - reached) > CHANGE * np.maximum(np.abs(ratios), abs(reached))
    first = 1 + np.flatnonzero(is_elsewhere[:-least]).max(initial=-1)
    week = slice(first, first + LEAST_DAYS)
    return Step(began, int(load.index[first]), load.iloc[week].sum() / usual.iloc[week].sum())


def _on_like_days(earlier: pd.Series, days: pd.Series) -> pd.Series:
    """For each of some `days`, the median of the `earlier` ones of its weekday."""
    return earlier.groupby(earlier.index % 7).median().reindex(days.index % 7).set_axis(days.index)


def _side(ratios: Floats) -> Floats:
    """-1 or 1 for a clear fall or rise. With no weather to go by, that takes twice a `CHANGE`."""
    return 1.0 * (ratios * (1 - 2 * CHANGE) > 1) - (ratios < 1 - 2 * CHANGE)
