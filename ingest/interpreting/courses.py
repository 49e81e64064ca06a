"""The statistics of a channel's movements that tell a cumulative register from load."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.record import Heading
from ridgecast.ingest.regularity import DAY, HOUR

MOST_SLIPS = 0.03  # of the rises; a register that slips more often runs backwards when it exports
# No load keeps rising for this long, and for so many values between resets.
_HOURS_TO_TELL, _RISES_TO_TELL = 20, 12
_RISES_OF_A_DAY = 4  # for one that starts anew at midnight
_RISES_OF_A_LIFE = 100  # with fewer between other resets, it may be a load that builds up and stops
_HOURS_TO_TELL_A_RAMP = 7 * 24  # one that rises evenly may be made up, as in an example
_MOST_FALLS = 0.25  # of the rises; with more, only its drift tells a register that runs backwards
_RISES_OF_A_CREEP, _CREEP = 16, 0.001  # no load only rises, so often and by so small a share
_HOURS_TO_DRIFT, _LEAST_DRIFT = 48, 0.4
_HOVER = 0.03  # of the value: a day's moves of nearly any load add up to more
_CLIMBING_SHARE = 0.1  # of the time
_PERSISTENCE = 0.2  # a register's moves are load, so unlike noise each resembles the last


class Course(NamedTuple):
    """How a channel's values move. A reset loses over half of the value, and a slip less.

    `drift` is the share of its moves, but for the largest, that does not cancel out. One that
    `sinks` drifts towards zero, as the net register of a site that mostly exports does. One that
    `hovers` moves very little. It is a day of such a register, a longer time in which import and
    export cancel out, or a very steady load, so it needs other evidence, such as long runs
    without a fall (`climb_hours`). `hours` is the time that its values cover, without
    long gaps. A course that is too short or stands still is neither load nor a register.
    """

    heading: Heading
    rises: int = 0
    resets: int = 0
    slips: int = 0
    hours: float = 0
    drift: float = 0
    sinks: bool = False
    hovers: bool = False
    climb_hours: tuple[float, ...] = ()
    is_even: bool = True
    is_daily: bool = False
    is_creeping: bool = False

    @classmethod
    def of(cls, heading: Heading, seconds: Ints, local: Ints, values: Floats) -> "Course":
        """The course of values in time order. `local` has their `seconds` on the local clock."""
        values = -values if is_negative(values) else values
        starts_anew = daily_resets(seconds, local, values)
        found = (values > 0) | starts_anew  # elsewhere, a logger writes 0 for no reading
        seconds, values = seconds[found], values[found]
        if len(values) < 2:
            return cls(heading)
        gaps, moves, is_reset = np.diff(seconds), np.diff(values), values[1:] < values[:-1] / 2
        rises, resets = (moves > 0).sum(), is_reset.sum()
        steady = moves[moves >= 0 if heading.is_energy else moves > 0]
        usual = moves[~is_reset & (np.abs(moves) <= np.quantile(np.abs(moves), 0.98))]
        travel = np.abs(usual).sum() or 1
        hours = np.minimum(gaps, 3 * np.median(gaps)).sum() / HOUR
        sinks = max(usual.sum(), moves.sum()) < -_LEAST_DRIFT * travel and not _is_even(moves)
        # For some days a load can sink too, as a site shuts down, but not so gently.
        is_gentle = not rises or np.abs(moves).mean() < _CREEP * values[0]
        is_long = hours >= (_HOURS_TO_TELL if is_gentle else _HOURS_TO_TELL_A_RAMP)
        may_be_noise = usual[1:] @ usual[:-1] < _PERSISTENCE * (usual @ usual)
        is_steady_load = hours >= _HOURS_TO_DRIFT and may_be_noise
        is_still = travel * 24 / hours < _HOVER * np.median(values) and not is_steady_load
        hovers = is_still and np.count_nonzero(usual) >= _RISES_TO_TELL and not _is_even(moves)
        curved = (span for span in climbs(seconds, values) if _is_curved(seconds, values, *span))
        climb_hours = tuple(float(seconds[last] - seconds[first]) / HOUR for first, last in curved)
        return cls(
            heading,
            rises,
            resets,
            slips=(moves < 0).sum() - resets,
            hours=hours,
            drift=usual.sum() / travel * (resets < 3),
            sinks=sinks and is_long and (moves < 0).sum() >= _RISES_OF_A_CREEP,
            hovers=bool(hovers),
            climb_hours=climb_hours,
            is_even=not rises or _is_even(steady),
            is_creeping=moves.min() >= 0 and moves.mean() < _CREEP * values[0],
            is_daily=bool(starts_anew.any()),
        )

    @property
    def falls(self) -> int:
        return self.resets + self.slips

    @property
    def has_climbed(self) -> bool:
        """Whether it often kept rising for over a day. In a year, even load may do so once."""
        return sum(hours for hours in self.climb_hours if hours > 24) > _CLIMBING_SHARE * self.hours

    @property
    def swings(self) -> bool:
        """Whether it rises and falls, as load does and as a register that hovers does too."""
        return self.falls > max(_MOST_FALLS * self.rises, 2) and not (self._drifts or self.sinks)

    @property
    def is_load(self) -> bool:
        return self.swings and not self.hovers

    @property
    def is_register(self) -> bool:
        is_energy = self.heading.is_energy
        if is_energy and self.has_climbed and (self.hovers or self.is_doubtful):
            return True
        creeps = self.is_creeping and self.rises >= _RISES_OF_A_CREEP
        if is_energy and (creeps or self.heading.is_named_register):
            return not self.swings
        if self.is_even:
            is_long = self.hours >= _HOURS_TO_TELL_A_RAMP and self.rises >= _RISES_TO_TELL
            return is_energy and is_long and self.falls * _RISES_OF_A_LIFE <= self.rises
        return self._keeps_rising(_RISES_OF_A_DAY if self.is_daily else _RISES_OF_A_LIFE)

    @property
    def is_doubtful(self) -> bool:
        rises = not self.is_even and (self._drifts or self._keeps_rising(_RISES_TO_TELL))
        return (rises or self.sinks) and self.may_be_energy

    @property
    def may_be_energy(self) -> bool:
        return self.heading.is_energy or not self.heading.unit_stated

    @property
    def _drifts(self) -> bool:
        has_moved = self.hours >= _HOURS_TO_DRIFT and self.rises >= 2 * _RISES_TO_TELL
        return has_moved and self.drift > _LEAST_DRIFT

    def _keeps_rising(self, rises_to_a_reset: int) -> bool:
        later_resets = max(self.resets - 1, 0)
        needed = _RISES_TO_TELL * (self.resets + 1 - later_resets) + rises_to_a_reset * later_resets
        is_long = self.hours >= _HOURS_TO_TELL and self.rises >= needed
        return is_long and self.slips <= MOST_SLIPS * self.rises


def daily_resets(seconds: Ints, local: Ints, values: Floats) -> Flags:
    """The first values of each day, if nearly all of the falls come at midnight, local or UTC."""
    falls = np.flatnonzero(np.diff(values) < 0)
    is_reset = values[falls + 1] < values[falls] / 2
    starts_anew = np.zeros(len(values), bool)
    for clock in (local, seconds) if len(falls) else ():
        at_midnight = is_reset & ((clock[falls] - 1) % DAY > 22.5 * HOUR)
        if at_midnight.mean() > 0.8:
            starts_anew[falls[at_midnight] + 1] = True
    return starts_anew


def climbs(seconds: Ints, values: Floats) -> list[tuple[int, int]]:
    """The first and last position of each run in which the values keep rising for most of a day."""
    moves = np.diff(values)
    breaks = np.flatnonzero((moves < 0) | (np.diff(seconds) > _HOURS_TO_TELL * HOUR / 2))
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(moves))
    rises = np.append(0, np.cumsum(moves > 0))
    is_long = seconds[lasts] - seconds[firsts] >= _HOURS_TO_TELL * HOUR
    is_long &= rises[lasts] - rises[firsts] >= _RISES_TO_TELL
    return list(zip(firsts[is_long].tolist(), lasts[is_long].tolist(), strict=True))


def is_negative(readings: Floats) -> bool:
    """Whether most are. Each value counts once, as a placeholder may fill most of a file."""
    return bool((readings < 0).any() and np.nansum(np.sign(np.unique(readings))) < 0)


def _is_curved(seconds: Ints, values: Floats, first: int, last: int) -> bool:
    """A gap in load that was filled by interpolation climbs too, but in a straight line."""
    inner = slice(first + (last - first) // 8, last + 1 - (last - first) // 8)
    times, levels = seconds[inner], values[inner]
    line = np.interp(times, times[[0, -1]], levels[[0, -1]])
    rounding = np.ptp(np.diff(levels)) + 1e-9 * np.abs(levels).max()
    return bool(np.abs(levels - line).max() > 1.25 * rounding)


def _is_even(moves: Floats) -> bool:
    return bool(np.isclose(moves, np.median(moves), atol=0).mean() > 0.9)
