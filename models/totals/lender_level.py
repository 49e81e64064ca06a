"""Whether a lender's load has stepped to another level within the year that scales its forecast.

Its forecast follows the new level, so the year's energy must be taken at that level too.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, runs
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.spans import LEAST_DAYS, USUAL_DAYS


class Step(NamedTuple):
    """From the `day` on, the load is `ratio` times what it was."""

    day: int
    ratio: float


def steps_in(daily: pd.Series, year: int, is_labelled: bool) -> list[Step]:
    """The sudden changes in the last `year` days that led to the present level, the latest first.

    `daily` is the mean load by consecutive day numbers, and NaN on days that are not ordinary. A
    change must have lasted a week, unless the lender's forecast `is_labelled` as at a new level.
    """
    steps: list[Step] = []
    known = daily
    while step := _last_step(known, year, is_labelled and not steps):
        if step.day <= daily.index[-1] - year:
            break
        # A step is measured against the median of the four weeks before it, which hides a level
        # that held for fewer than three of them.
        if not steps or steps[-1].day - step.day >= USUAL_DAYS - 7:
            steps.append(step)
        known = daily.loc[: step.day - 1]
    return steps


def _last_step(daily: pd.Series, year: int, is_labelled: bool) -> Step | None:
    """The latest change in the last `year` days that still holds and is not seasonal."""
    usual = pd.concat([daily.shift(lag) for lag in range(7, USUAL_DAYS + 1, 7)], axis=1)
    table = pd.DataFrame({"load": daily, "usual": usual.median(axis=1)}).dropna()
    table = table[table["usual"] > 0]
    if table.empty:
        return None
    days = table.index.to_numpy()
    load, expected = table["load"].to_numpy(), table["usual"].to_numpy()
    sides = _side(load / expected)
    first, last = runs(np.diff(sides, prepend=0) != 0)
    has_lasted = (last - first + 1 >= LEAST_DAYS) | (is_labelled & (last == len(days) - 1))
    starts = np.unique(first[has_lasted & (sides != 0)])
    for start in starts[days[starts] > days[-1] - year][::-1]:
        day, week = int(days[start]), slice(start, start + LEAST_DAYS)
        before = daily.loc[days[-1] - year : day - 1].dropna()
        is_yearly = np.abs(days[starts] + year - day) <= 2 * LEAST_DAYS
        if (is_yearly & (sides[starts] == sides[start])).any() or not before.median() > 0:
            continue
        ratio = load[week].sum() / expected[week].sum()
        # The end of a break is a step too, but one back to the level of the rest of the year.
        latest = daily.loc[day:].dropna().iloc[-LEAST_DAYS:]
        like = before.groupby(before.index % 7).median().reindex(latest.index % 7).mean()
        if like > 0 and _side(np.array(latest.mean() / like)) == sides[start]:
            return Step(day, float(ratio))
    return None


def _side(ratios: Floats) -> Floats:
    """-1 or 1 for a clear fall or rise. With no weather to go by, that takes twice a `CHANGE`."""
    return 1.0 * (ratios * (1 - 2 * CHANGE) > 1) - (ratios < 1 - 2 * CHANGE)
