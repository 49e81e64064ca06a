"""The statistics of a channel's movements that tell a cumulative register from load."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.record import Heading
from ridgecast.ingest.regularity import DAY, HOUR

# Converts seconds since 1970 in UTC to those on a local clock.
Clock = Callable[[Ints], Ints]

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


class Course:
    """How a channel's values move. A reset loses over half of the value, and a slip less.

    The values are in time order, and `on_local_clock` converts their `seconds`. A course that is
    too short or stands still is neither load nor a register. Each statistic is worked out when it
    is first asked for, as the counts of rises and falls alone settle most questions.
    """

    def __init__(
        self, heading: Heading, seconds: Ints, on_local_clock: Clock, values: Floats
    ) -> None:
        self.heading = heading
        values = -values if is_negative(values) else values
        starts_anew = daily_resets(seconds, on_local_clock, values)
        found = (values > 0) | starts_anew  # elsewhere, a logger writes 0 for no reading
        self._seconds, self._values = seconds[found], values[found]
        self._moves = np.diff(self._values)
        self._is_reset = self._values[1:] < self._values[:-1] / 2
        self.rises = np.count_nonzero(self._moves > 0)
        self.resets = np.count_nonzero(self._is_reset)
        self.slips = np.count_nonzero(self._moves < 0) - self.resets
        self.is_daily = bool(len(self._moves) and starts_anew.any())

    @cached_property
    def hours(self) -> float:
        """The time that the values cover, without long gaps."""
        gaps = np.diff(self._seconds)
        return float(np.minimum(gaps, 3 * _median(gaps)).sum() / HOUR) if len(gaps) else 0

    @cached_property
    def drift(self) -> float:
        """The share of the moves, but for the largest, that does not cancel out."""
        return float(self._usual_moves.sum() / self._travel) if self.resets < 3 else 0

    @cached_property
    def sinks(self) -> bool:
        """Whether it drifts towards zero, like the net register of a site that mostly exports."""
        moves = self._moves
        if self.falls < _RISES_OF_A_CREEP:
            return False
        sinks = max(self._usual_moves.sum(), moves.sum()) < -_LEAST_DRIFT * self._travel
        # For some days a load can sink too, as a site shuts down, but not so gently.
        is_gentle = not self.rises or np.abs(moves).mean() < _CREEP * self._values[0]
        needed_hours = _HOURS_TO_TELL if is_gentle else _HOURS_TO_TELL_A_RAMP
        return bool(sinks and self.hours >= needed_hours and not _is_even(moves))

    @cached_property
    def hovers(self) -> bool:
        """Whether it moves very little.

        It is then a day of a net register, a longer time in which import and export cancel out, or
        a very steady load. So it needs other evidence, such as long runs without a fall.
        """
        usual = self._usual_moves
        if np.count_nonzero(usual) < _RISES_TO_TELL:
            return False
        may_be_noise = usual[1:] @ usual[:-1] < _PERSISTENCE * (usual @ usual)
        is_steady_load = self.hours >= _HOURS_TO_DRIFT and may_be_noise
        is_still = self._travel * 24 / self.hours < _HOVER * _median(self._values)
        return bool(is_still and not is_steady_load and not _is_even(self._moves))

    @cached_property
    def climb_hours(self) -> tuple[float, ...]:
        """The length of each long run without a fall, unless it is a straight line."""
        seconds, values = self._seconds, self._values
        spans = climbs(seconds, values) if len(self._moves) else []
        curved = (span for span in spans if _is_curved(seconds, values, *span))
        return tuple(float(seconds[last] - seconds[first]) / HOUR for first, last in curved)

    @cached_property
    def is_even(self) -> bool:
        """Whether nearly all rises are of one size."""
        moves = self._moves
        return not self.rises or _is_even(
            moves[moves >= 0 if self.heading.is_energy else moves > 0]
        )

    @property
    def is_creeping(self) -> bool:
        """Whether it never falls, and rises by a tiny share of its value."""
        never_falls = len(self._moves) and not self.falls
        return bool(never_falls and self._moves.mean() < _CREEP * self._values[0])

    @cached_property
    def _usual_moves(self) -> Floats:
        """The moves without the resets, and without the largest 2%."""
        sizes = np.abs(self._moves)
        largest = np.quantile(sizes, 0.98) if len(sizes) else 0
        return np.asarray(self._moves[~self._is_reset & (sizes <= largest)])

    @cached_property
    def _travel(self) -> float:
        return float(np.abs(self._usual_moves).sum()) or 1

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
        if is_energy and self.falls * _RISES_OF_A_LIFE <= self.rises and self.is_even:
            return self.hours >= _HOURS_TO_TELL_A_RAMP and self.rises >= _RISES_TO_TELL
        rises_to_a_reset = _RISES_OF_A_DAY if self.is_daily else _RISES_OF_A_LIFE
        return self._keeps_rising(rises_to_a_reset) and not self.is_even

    @property
    def is_doubtful(self) -> bool:
        if not self.may_be_energy:
            return False
        rises = self._drifts or self._keeps_rising(_RISES_TO_TELL)
        return (rises and not self.is_even) or self.sinks

    @property
    def may_be_energy(self) -> bool:
        return self.heading.is_energy or not self.heading.unit_stated

    @property
    def _drifts(self) -> bool:
        has_moved = self.rises >= 2 * _RISES_TO_TELL and self.hours >= _HOURS_TO_DRIFT
        return has_moved and self.drift > _LEAST_DRIFT

    def _keeps_rising(self, rises_to_a_reset: int) -> bool:
        later_resets = max(self.resets - 1, 0)
        needed = _RISES_TO_TELL * (self.resets + 1 - later_resets) + rises_to_a_reset * later_resets
        rises_enough = self.rises >= needed and self.slips <= MOST_SLIPS * self.rises
        return rises_enough and self.hours >= _HOURS_TO_TELL


def daily_resets(seconds: Ints, on_local_clock: Clock, values: Floats) -> Flags:
    """The first values of each day, if nearly all of the falls come at midnight, local or UTC."""
    falls = np.flatnonzero(np.diff(values) < 0)
    resets = falls[values[falls + 1] < values[falls] / 2]
    starts_anew = np.zeros(len(values), bool)
    for clock in (on_local_clock(seconds[resets]), seconds[resets]) if len(resets) else ():
        at_midnight = resets[(clock - 1) % DAY > 22.5 * HOUR]
        if len(at_midnight) / len(falls) > 0.8:
            starts_anew[at_midnight + 1] = True
    return starts_anew


def climbs(seconds: Ints, values: Floats) -> list[tuple[int, int]]:
    """The first and last position of each run in which the values keep rising for most of a day."""
    moves = np.diff(values)
    breaks = np.flatnonzero((moves < 0) | (np.diff(seconds) > _HOURS_TO_TELL * HOUR / 2))
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(moves))
    is_long = seconds[lasts] - seconds[firsts] >= _HOURS_TO_TELL * HOUR
    spans = zip(firsts[is_long].tolist(), lasts[is_long].tolist(), strict=True)
    return [(a, b) for a, b in spans if np.count_nonzero(moves[a:b] > 0) >= _RISES_TO_TELL]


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


def _median(values: np.ndarray) -> float:
    """`np.median` of values without NaN. It is several times slower than this sort."""
    ordered = np.sort(values)
    return float((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)


def _is_even(moves: Floats) -> bool:
    return bool(np.isclose(moves, np.median(moves), atol=0).mean() > 0.9)
