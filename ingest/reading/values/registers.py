"""A meter's cumulative register: how it is told from load."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.values.rises import MOST_SLIPS, is_negative
from ridgecast.ingest.reading.values.units import Unit
from ridgecast.ingest.reading.vocabulary import REGISTER, words

_HOUR, _DAY = 3600, 86_400
# No load keeps rising for this long, and for so many values between resets.
_HOURS_TO_TELL, _RISES_TO_TELL = 20, 12
_RISES_OF_A_DAY = 4  # for one that starts anew at midnight
_RISES_OF_A_LIFE = 100  # with fewer between other resets, it may be a load that builds up and stops
_HOURS_TO_TELL_A_RAMP = 7 * 24  # one that rises evenly may be made up, as in an example
_MOST_FALLS = 0.25  # of the rises; with more, only its drift tells a register that runs backwards
_RISES_OF_A_CREEP, _CREEP = 16, 0.001  # no load only rises, so often and by so small a share
_HOURS_TO_DRIFT, _LEAST_DRIFT = 48, 0.4
_HOVER = 0.03  # of the value: a day's moves of nearly any load add up to more
_PERSISTENCE = 0.2  # a register's moves are load, so unlike noise each resembles the last
_IF_A_REGISTER = (
    "If they are a meter's running total, give --cumulative (`cumulative = true` in a config)."
)


class Course(NamedTuple):
    """How a column's values move. A reset loses over half of the value, and a slip less.

    `drift` is the share of its moves, but for the largest, that does not cancel out. One that
    `sinks` drifts towards zero, as the net register of a site that mostly exports does. One that
    `hovers` moves very little. It is a day of such a register, a longer time in which import and
    export cancel out, or a very steady load, so it needs other evidence.
    """

    name: str
    unit: Unit
    rises: int = 0
    resets: int = 0
    slips: int = 0
    hours: float = 0
    drift: float = 0
    sinks: bool = False
    hovers: bool = False
    is_even: bool = True
    is_daily: bool = False
    is_creeping: bool = False

    @classmethod
    def of(cls, name: str, unit: Unit, seconds: Ints, values: Floats) -> "Course":
        """The `seconds` are those of the file's own clock."""
        values = -values if is_negative(values) else values
        found = values > 0  # a logger writes 0 for no reading
        seconds, first = np.unique(seconds[found], return_index=True)
        values = values[found][first]
        if len(values) < 2:
            return cls(name, unit)
        gaps, moves, is_reset = np.diff(seconds), np.diff(values), values[1:] < values[:-1] / 2
        rises, resets = (moves > 0).sum(), is_reset.sum()
        steady = moves[moves >= 0 if unit.is_energy else moves > 0]
        usual = moves[~is_reset & (np.abs(moves) <= np.quantile(np.abs(moves), 0.98))]
        travel = np.abs(usual).sum() or 1
        hours = np.minimum(gaps, 3 * np.median(gaps)).sum() / _HOUR
        sinks = max(usual.sum(), moves.sum()) < -_LEAST_DRIFT * travel and not _is_even(moves)
        # For some days a load can sink too, as a site shuts down, but not so gently.
        is_gentle = not rises or np.abs(moves).mean() < _CREEP * values[0]
        is_long = hours >= (_HOURS_TO_TELL if is_gentle else _HOURS_TO_TELL_A_RAMP)
        may_be_noise = usual[1:] @ usual[:-1] < _PERSISTENCE * (usual @ usual)
        is_steady_load = hours >= _HOURS_TO_DRIFT and may_be_noise
        is_still = travel * 24 / hours < _HOVER * np.median(values) and not is_steady_load
        hovers = is_still and np.count_nonzero(usual) >= _RISES_TO_TELL and not _is_even(moves)
        before_resets = (seconds[:-1][is_reset] - 1) % _DAY
        return cls(
            name,
            unit,
            rises,
            resets,
            slips=(moves < 0).sum() - resets,
            hours=hours,
            drift=usual.sum() / travel * (resets < 3),
            sinks=sinks and is_long and (moves < 0).sum() >= _RISES_OF_A_CREEP,
            hovers=bool(hovers),
            is_even=not rises or _is_even(steady),
            is_creeping=moves.min() >= 0 and moves.mean() < _CREEP * values[0],
            is_daily=resets > 0 and (before_resets > 22.5 * _HOUR).mean() > 0.8,
        )

    @property
    def falls(self) -> int:
        return self.resets + self.slips

    @property
    def is_load(self) -> bool:
        return self.falls > max(_MOST_FALLS * self.rises, 2) and not (self._drifts or self.sinks)

    @property
    def is_register(self) -> bool:
        creeps = self.is_creeping and self.rises >= _RISES_OF_A_CREEP
        if self.unit.is_energy and (creeps or REGISTER.search(words(self.name))):
            return not self.is_load
        if self.is_even:
            is_long = self.hours >= _HOURS_TO_TELL_A_RAMP and self.rises >= _RISES_TO_TELL
            return self.unit.is_energy and is_long and self.falls * _RISES_OF_A_LIFE <= self.rises
        return self._keeps_rising(_RISES_OF_A_DAY if self.is_daily else _RISES_OF_A_LIFE)

    @property
    def is_doubtful(self) -> bool:
        rises = not self.is_even and (self._drifts or self._keeps_rising(_RISES_TO_TELL))
        return (rises or self.sinks) and (self.unit.is_energy or self.unit.assumed)

    @property
    def _drifts(self) -> bool:
        has_moved = self.hours >= _HOURS_TO_DRIFT and self.rises >= 2 * _RISES_TO_TELL
        return has_moved and self.drift > _LEAST_DRIFT

    def _keeps_rising(self, rises_to_a_reset: int) -> bool:
        later_resets = max(self.resets - 1, 0)
        needed = _RISES_TO_TELL * (self.resets + 1 - later_resets) + rises_to_a_reset * later_resets
        is_long = self.hours >= _HOURS_TO_TELL and self.rises >= needed
        return is_long and self.slips <= MOST_SLIPS * self.rises


def _is_even(moves: Floats) -> bool:
    return bool(np.isclose(moves, np.median(moves)).mean() > 0.9)


def may_be_registers(courses: list[Course]) -> bool:
    return bool(courses) and all(c.unit.is_energy and (c.hovers or not c.is_load) for c in courses)


def are_registers(courses: list[Course], context: Context) -> bool:
    """Whether a table's columns hold registers.

    All or none do, so one that stands still, as an unused tariff's does, follows the others.
    """
    stated = context.options.cumulative
    rising = [course.name for course in courses if stated or course.is_register]
    if not rising:
        if doubtful := next((course for course in courses if course.is_doubtful), None):
            moves = "sinks towards zero" if doubtful.sinks else "rises"
            raise UnsettledError(
                f"column {doubtful.name!r} mostly {moves}, as a meter's cumulative register does.",
                otherwise="Give --cumulative if it is one, or else --no-cumulative (`cumulative` "
                "in a config).",
            )
        if may_be_registers(courses) and all(c.rises > 2 and not c.falls for c in courses):
            context.notes.append(
                f"The values only rise, but are too few to tell a register. {_IF_A_REGISTER}"
            )
        elif any(c.hovers and (c.unit.is_energy or c.unit.assumed) for c in courses):
            context.notes.append(
                f"The values are read as load, but move far less than most load. {_IF_A_REGISTER}"
            )
        return False
    if loads := [c.name for c in courses if c.is_load and not (stated and c.hovers)]:
        if stated:
            raise InputError(
                f"column {loads[0]!r} rises and falls, so it is no cumulative register. Take "
                "`cumulative` out, or name another column."
            )
        raise InputError(
            f"column {rising[0]!r} holds a cumulative register, but a series of {loads[0]!r} rises "
            "and falls. Read only one kind, by `column` or `where`."
        )
    for name, unit, *_ in courses:
        if not unit.is_energy:
            has = "no unit" if unit.assumed else f"{unit.name}, which is no unit of energy"
            likely = ["kWh", "Wh", "MWh"] if unit.assumed else [f"{unit.name}h"]
            raise UnsettledError(
                f"column {name!r} is read as a meter's cumulative register, but has {has}.",
                [Choice("unit", each) for each in likely],
                "If it is the load itself, give --no-cumulative (`cumulative = false`).",
            )
    if not stated:
        context.proved["cumulative"] = True
    context.notes.append("The values are a cumulative register, so its rises are the load.")
    return True
