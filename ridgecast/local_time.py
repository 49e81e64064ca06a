"""Instants, which count nanoseconds since 1970 UTC, and days, which count local dates from then."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints

MINUTE = 60 * 10**9
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# The whole number that NumPy and pandas read as a missing time, NaT, in any unit.
NO_TIME = np.iinfo(np.int64).min
# A time of more microseconds than this does not fit into 64 bits as nanoseconds.
_MOST_MICROSECONDS = np.iinfo(np.int64).max // 1000
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


def day_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def nanoseconds(times: pd.DatetimeIndex | pd.Series) -> Ints:
    """Times as nanoseconds since 1970 UTC. NaT becomes the earliest time there is."""
    index = times if isinstance(times, pd.DatetimeIndex) else pd.DatetimeIndex(times)
    counts = index.asi8
    # Microseconds are the usual unit, and pandas takes several times as long to convert them.
    is_in_range = (
        len(counts) and -_MOST_MICROSECONDS < counts.min() <= counts.max() < _MOST_MICROSECONDS
    )
    return counts * 1000 if index.unit == "us" and is_in_range else index.as_unit("ns").asi8


def zoned_times(instants: Ints, timezone: str) -> pd.DatetimeIndex:
    """The inverse of `nanoseconds`, on a zone's clock."""
    instants = np.asarray(instants).view(np.int64)
    microseconds = np.where(instants == NO_TIME, NO_TIME, instants // 1000)
    return pd.DatetimeIndex(microseconds.view("M8[us]"), tz="UTC").tz_convert(timezone)


def local_clock(times: pd.Index | pd.Series, timezone: str | None = None) -> Ints:
    """What the clock of a zone, by default their own, shows at some times, in nanoseconds."""
    index = pd.DatetimeIndex(times)
    return nanoseconds((index.tz_convert(timezone) if timezone else index).tz_localize(None))


def local_instants(days: Ints, minute: int, timezone: str) -> Ints:
    """When the local clock first reaches `minute` past midnight on each day."""
    clock = pd.DatetimeIndex((np.asarray(days) * DAY + minute * MINUTE).view("M8[ns]"))
    first = np.ones(len(clock), bool)
    return nanoseconds(clock.tz_localize(timezone, ambiguous=first, nonexistent="shift_forward"))
