"""Instants, which count nanoseconds since 1970 UTC, and days, which count local dates from then."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints

MINUTE = 60 * 10**9
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


def day_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def nanoseconds(times: pd.DatetimeIndex | pd.Series) -> Ints:
    """Times as nanoseconds since 1970 UTC. NaT becomes the earliest time there is."""
    index = times if isinstance(times, pd.DatetimeIndex) else pd.DatetimeIndex(times)
    return index.as_unit("ns").asi8


def zoned_times(instants: Ints, timezone: str) -> pd.DatetimeIndex:
    """The inverse of `nanoseconds`, on a zone's clock."""
    utc = pd.DatetimeIndex(np.asarray(instants).view("M8[ns]"), tz="UTC")
    return utc.tz_convert(timezone).as_unit("us")


def local_instants(days: Ints, minute: int, timezone: str) -> Ints:
    """When the local clock first reaches `minute` past midnight on each day."""
    clock = pd.DatetimeIndex((np.asarray(days) * DAY + minute * MINUTE).view("M8[ns]"))
    first = np.ones(len(clock), bool)
    return nanoseconds(clock.tz_localize(timezone, ambiguous=first, nonexistent="shift_forward"))
