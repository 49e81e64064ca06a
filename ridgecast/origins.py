"""Origins: when the issue times fall, and what users mean by the moments that they type."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config.settings import Settings, issue_times
from ridgecast.errors import HistoryError, InputError
from ridgecast.local_time import day_number, local_instants, nanoseconds, zoned_times

Moment = str | date | datetime | None
# No forecast reaches further than this past its origin, whatever the settings and the zone were.
LONGEST_REACH = pd.Timedelta(days=9)
_YEARS = range(1900, 2200)


@dataclass(frozen=True)
class DailyOrigins:
    """Origins each day, `minute` past local midnight and at any `later` minutes.

    Each knows all up to `delay` before it.
    """

    timezone: str
    minute: int
    delay: timedelta = timedelta(0)
    later: tuple[int, ...] = ()

    @classmethod
    def of(cls, settings: Settings) -> Self:
        first, *later = (60 * each.hour + each.minute for each in issue_times(settings.forecast))
        return cls(settings.timezone, first, settings.forecast.load_delay, tuple(later))

    @property
    def minutes(self) -> tuple[int, ...]:
        return self.minute, *self.later

    def instants(self, days: Ints) -> Ints:
        """All the origins of some days, in order. Those in a skipped hour fall together."""
        return np.unique([local_instants(days, each, self.timezone) for each in self.minutes])

    def on(self, day: date) -> pd.Timestamp:
        """The first origin of a day."""
        return zoned_times(self.instants(np.array([day_number(day)])), self.timezone)[0]

    def last_by(self, time: pd.Timestamp) -> pd.Timestamp:
        day = day_number(time.tz_convert(self.timezone).date())
        origins = zoned_times(self.instants(np.array([day - 1, day])), self.timezone)
        return origins[origins <= time][-1]

    def first_to_know(self, times: pd.DatetimeIndex) -> Ints:
        """For each of the sorted times, the number of the first origin at which it is known."""
        known = nanoseconds(times) + pd.Timedelta(self.delay).value
        first, last = (pd.Timestamp(each, tz=self.timezone).date() for each in known[[0, -1]])
        origins = _origins_between(self, first, last)
        # The number of origins before each time. There are far fewer origins to look up than times.
        first_after = np.searchsorted(known, origins, side="right")
        counts = np.diff(first_after, prepend=0, append=len(known))
        return np.repeat(np.arange(len(counts)), counts)


@lru_cache(maxsize=16)
def _origins_between(origins: DailyOrigins, first: date, last: date) -> Ints:
    """The origins from one day to another. The series of a batch mostly ask for the same."""
    return origins.instants(np.arange(day_number(first), day_number(last) + 1))


@dataclass(frozen=True)
class Judges(DailyOrigins):
    """The origins that judge values: the daily ones, and one more at `as_of`."""

    as_of: pd.Timestamp | None = None

    def first_to_know(self, times: pd.DatetimeIndex) -> Ints:
        daily = super().first_to_know(times)
        return daily if self.as_of is None else daily + (times > self.as_of - self.delay)


def resolve_origin(
    as_of: Moment, settings: Settings, load: pd.Series | None = None
) -> pd.Timestamp:
    """An origin on the settings' clock.

    None is now, "latest" is the last issue time that the load reaches, and a date alone is the
    first issue time on that day.
    """
    if not isinstance(as_of, str | date | None):
        raise InputError(
            f"as_of must be a time, a date or text, not a {type(as_of).__name__}. Weather and "
            "inputs belong in the History."
        )
    if as_of is None or as_of == "now":
        return pd.Timestamp.now("UTC").ceil("s").tz_convert(settings.timezone)
    if as_of == "latest":
        if load is None:
            raise InputError("the origin `latest` needs a history.")
        return latest_origin(load.dropna().index, settings)
    moment = _parsed(as_of, 'an origin. Write it like 2019-08-01T10:00, or "latest"')
    if not isinstance(moment, datetime):
        return DailyOrigins.of(settings).on(moment)
    if moment.tzinfo:
        return pd.Timestamp(moment).tz_convert(settings.timezone)
    origin = pd.Timestamp(moment).tz_localize(settings.timezone, ambiguous="NaT", nonexistent="NaT")
    if origin is pd.NaT:
        raise InputError(
            f"the clock of {settings.timezone} skips or repeats {moment:%Y-%m-%d %H:%M}. "
            "Add the UTC offset that you mean."
        )
    return origin


def resolve_edge(edge: str | date, settings: Settings, is_end: bool = False) -> pd.Timestamp:
    """The start or the end of a span. A date alone puts all of that day within the span."""
    moment = _parsed(edge, "a time or a day. Write it like 2019-08-01T10:00 or 2019-08-01")
    if isinstance(moment, datetime):
        return resolve_origin(moment, settings)
    midnight = local_instants(np.array([day_number(moment) + is_end]), 0, settings.timezone)
    return zoned_times(midnight, settings.timezone)[0]


def resolve_day(day: str | date) -> date:
    moment = _parsed(day, "a day. Write it like 2019-08-01")
    return moment.date() if isinstance(moment, datetime) else moment


def _parsed(value: str | date, expected: str) -> date:
    try:
        if isinstance(value, str):
            value = (date if len(value) <= 10 else datetime).fromisoformat(value)
        if isinstance(value, date) and value.year in _YEARS:
            return value
    except ValueError:
        pass
    raise InputError(f"{str(value)!r} is not {expected}.")


def latest_origin(times: pd.DatetimeIndex, settings: Settings) -> pd.Timestamp:
    """The last issue time by which the intervals that start at `times` had all come in."""
    if len(times) < 2:
        raise HistoryError("there is no load to forecast from. Check the files.")
    # No interval that can be forecast is longer than the forecast's step. Without that limit, a few
    # stray rows of a dead meter would seem to reach days further than they do.
    own_step = min((times[1:] - times[:-1])[-200:].min(), pd.Timedelta(settings.forecast.step))
    return DailyOrigins.of(settings).last_by(times[-1] + own_step + settings.forecast.load_delay)
