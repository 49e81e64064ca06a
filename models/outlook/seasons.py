"""Months, and the dates of the year, for days that are numbered from 1970."""

import numpy as np

from ridgecast.arrays import Floats, Ints

YEAR = 365.25
# Some days cover a year if they fall on this share of its dates, so that no season is missing.
_LEAST_SHARE_OF_DATES = 0.8


def month_of(days: Ints | int) -> Ints:
    """The month of each day, counted from January 1970."""
    return np.asarray(days).astype("M8[D]").astype("M8[M]").astype(int)


def first_day_of(month: Ints | int) -> int:
    return int(np.asarray(month).astype("M8[M]").astype("M8[D]").astype(int))


def months_after(day: int, days: Ints) -> Floats:
    """(days,) how many months of the mean length each lies after a day, or 0 if it lies before."""
    return np.maximum(days - day, 0) / (YEAR / 12)


def month_name(month: int) -> str:
    """Such as "2011-01"."""
    return str(np.datetime64(int(month), "M"))


def dates_apart(days: Ints, others: np.ndarray) -> Floats:
    """(days, others) how many days lie between their dates, whatever their years."""
    return np.abs((days[:, None] - others + YEAR / 2) % YEAR - YEAR / 2)


def covers_a_year(days: Ints) -> bool:
    """Whether some days, in order, span a year and leave out no season."""
    dates = np.unique((days % YEAR).astype(int))
    # The last origin of a calendar year's file knows all days but the last.
    return len(dates) >= _LEAST_SHARE_OF_DATES * YEAR and days[-1] - days[0] + 2 >= int(YEAR)


def first_usable(days: Ints, lags: Ints, usable: Ints) -> Ints:
    """(paths, days) for each path and day, the place among the `usable` days of its stand-in.

    Each path tries its `lags` (paths, choices) in turn, and takes the first that leads back to a
    usable day. If none does, it takes the usable day whose date is nearest.
    """
    # The entry at either end stands for all the days beyond it.
    place_of = np.full(usable[-1] - usable[0] + 3, -1)
    place_of[usable - usable[0] + 1] = np.arange(len(usable))

    def places(earlier: Ints) -> Ints:
        return place_of.take(earlier - usable[0] + 1, mode="clip")

    chosen = places(days - lags[:, :1])
    paths, columns = np.nonzero(chosen < 0)
    for choice in lags.T[1:]:
        if not len(paths):
            return chosen
        chosen[paths, columns] = found = places(days[columns] - choice[paths])
        paths, columns = paths[found < 0], columns[found < 0]
    if len(paths):
        chosen[paths, columns] = dates_apart(days, usable).argmin(axis=1)[columns]
    return chosen
