"""Decides which of a series' rows are readings of a cumulative register."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, distinct
from ridgecast.errors import InputError
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.courses import Course
from ridgecast.ingest.interpreting.editions import without_overruled
from ridgecast.ingest.interpreting.stretches import stretches_of_load
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.record import Rows

_HOURS_BEYOND_ANY_LOAD = 72  # of rising without a fall
_IF_A_REGISTER = "If they are a running total, give --cumulative (`cumulative = true` in a config)"


class Kinds(NamedTuple):
    """A channel's rows, divided into interval values and readings of a register."""

    intervals: Rows
    readings: Rows


class _Candidate(NamedTuple):
    """The rows of one channel that may be readings, with the course that they take."""

    channel: str
    chosen: Flags
    times: Ints
    values: Floats
    course: Course


def tell_kinds(channels: Mapping[str, Rows], context: Context) -> dict[str, Kinds]:
    """Divide each channel's rows, or refuse with the option that would settle it."""
    candidates = _all_candidates(channels, context)
    proved = [each for each in candidates if each.course.is_register]
    readings = {name: np.zeros(len(rows), bool) for name, rows in channels.items()}
    for each in candidates:
        if _is_register(each, proved, context):
            _require_energy(each.course)
            readings[each.channel] |= each.chosen
    if context.cumulative and candidates and not any(flags.any() for flags in readings.values()):
        raise InputError(
            f"column {candidates[0].course.heading.column!r} rises and falls, so it is no "
            "cumulative register. Take `cumulative` out, or name another column."
        )
    return {
        name: Kinds(_unless_cumulative(rows[~readings[name]], context), rows[readings[name]])
        for name, rows in channels.items()
    }


def proves_a_register(channels: Mapping[str, Rows], context: Context) -> bool | None:
    """What the values alone show: a register, load, or None if they leave it open."""
    courses = [each.course for each in _all_candidates(channels, context)]
    if any(course.is_register and course.heading.is_energy for course in courses):
        return True
    return False if any(course.is_load for course in courses) else None


def _is_register(candidate: _Candidate, proved: list[_Candidate], context: Context) -> bool:
    """The values decide. Where they leave it open, the user's word or another register does."""
    course, times = candidate.course, candidate.times
    if course.is_register:
        return True
    is_energy = course.heading.is_energy
    # One that hovers beside a proved register may be steady load, and must not be guessed.
    goes_on = context.was_register and is_energy and not (course.swings and proved)
    if (context.cumulative or goes_on) and not course.is_load:
        return True
    # An unused tariff or an idle meter stands still, so it follows the registers beside it.
    has_company = proved or (context.beside_registers and not course.slips)
    if is_energy and has_company and not course.swings:
        return True
    for other in proved if course.swings else ():
        if other.channel != candidate.channel and np.isin(times, other.times).sum() > 1:
            raise InputError(
                f"column {other.course.heading.column!r} holds a cumulative register, but "
                f"{candidate.channel!r} rises and falls. Read only one kind, by `column` or "
                "`where`."
            )
    too_long = 24 if context.was_register else _HOURS_BEYOND_ANY_LOAD
    if course.is_doubtful or (is_energy and max(course.climb_hours, default=0) > too_long):
        moves = "mostly sinks towards zero" if course.sinks else "mostly rises"
        moves = moves if course.is_doubtful else "rises and falls, but at times only rises"
        raise InputError(
            f"column {course.heading.column!r} {moves}, as a meter's cumulative register "
            "does. Give --cumulative if it is one, or else --no-cumulative (`cumulative` in a "
            "config)."
        )
    if not context.cumulative and (doubt := _doubt(course, context)):
        everywhere = np.ones(len(times), bool)
        context.report("doubtful_register", times, everywhere, f"{doubt}. {_IF_A_REGISTER}")
    return False


def _doubt(course: Course, context: Context) -> str:
    """Why values that are read as load may be a register all the same."""
    if course.heading.is_energy and course.rises > 2 and not course.falls:
        return "they only rise, but are too few to tell"
    if course.heading.is_energy and course.hours >= 24 and not (course.rises or course.falls):
        return "they never change, as an idle meter's do not"
    if course.may_be_energy and course.hovers:
        return "they move far less than most load"
    if course.heading.is_energy and context.beside_registers:
        return "they rise and fall, but other series of the same files are registers"
    return ""


def _require_energy(course: Course) -> None:
    heading = course.heading
    if heading.is_energy:
        return
    has = f"{heading.unit}, which is no unit of energy" if heading.unit_stated else "no unit"
    likely = [f"{heading.unit}h"] if heading.unit_stated else ["kWh", "Wh", "MWh"]
    raise InputError(
        f"column {heading.column!r} is read as a meter's cumulative register, but has {has}. "
        f"Settle it with {', or '.join(f'--unit {unit}' for unit in likely)} (`unit` in a config). "
        "If it is the load itself, give --no-cumulative (`cumulative = false`)."
    )


def _unless_cumulative(intervals: Rows, context: Context) -> Rows:
    """Interval values contradict `cumulative = true`, so neither is trusted over the other."""
    if not context.cumulative:
        return intervals
    is_kept = context.field_of("derived_from", intervals) == "register"
    times = np.unique(intervals[~is_kept].valued.time)
    remedy = "these rise and fall. If they are load, take `cumulative` out"
    context.report("not_cumulative", times, np.ones(len(times), bool), remedy)
    return intervals[is_kept]


def _all_candidates(channels: Mapping[str, Rows], context: Context) -> list[_Candidate]:
    if context.cumulative is False or not context.is_load:
        return []
    return [each for name, rows in channels.items() for each in _candidates(name, rows, context)]


def _candidates(channel: str, rows: Rows, context: Context) -> Iterator[_Candidate]:
    """A channel's energy and its power are judged apart, each without what is plainly load."""
    is_open = context.field_of("may_be_register", rows) | bool(context.cumulative)
    is_open &= (context.field_of("derived_from", rows) == "") & ~np.isnan(rows.value)
    is_energy = context.field_of("is_energy", rows)
    for chosen in (is_open & is_energy, is_open & ~is_energy):
        if not chosen.any():
            continue
        whole = _candidate(channel, rows, chosen, context)
        # A source may change from load to a register or back, with a new header or without.
        without_load = chosen & ~_under_headings_of_load(channel, rows, chosen, context)
        if without_load.any() and not whole.course.is_daily:
            is_all = np.array_equal(without_load, chosen)
            rest = whole if is_all else _candidate(channel, rows, without_load, context)
            without_load &= ~_in_stretches_of_load(rows, rest, context)
        if without_load.any() and not np.array_equal(without_load, chosen):
            rest = _candidate(channel, rows, without_load, context)
            whole = rest if rest.course.is_register else whole
        yield whole


def _candidate(channel: str, rows: Rows, chosen: Flags, context: Context) -> _Candidate:
    own = rows[chosen]
    times, values = _in_one_unit(own, context)
    headings = [context.headings[number] for number in distinct(own.heading)]
    heading = max(headings, key=lambda each: each.is_named_register)
    course = Course(heading, times, context.on_local_clock, values)
    return _Candidate(channel, chosen, times, values, course)


def _in_one_unit(rows: Rows, context: Context) -> tuple[Ints, Floats]:
    settled = without_overruled(context.settled(rows, are_instants=True, reports=False))
    values = np.where(is_placeholder(settled.value), 0, settled.value)
    return settled.time, values * context.field_of("scale", settled)


def _under_headings_of_load(channel: str, rows: Rows, chosen: Flags, context: Context) -> Flags:
    found, numbers = np.zeros(len(rows), bool), distinct(rows.heading[chosen])
    for number in numbers if len(numbers) > 1 else ():
        own = chosen & (rows.heading == number)
        course = _candidate(channel, rows, own, context).course
        found |= own & (course.is_load and not course.has_climbed)
    return found


def _in_stretches_of_load(rows: Rows, candidate: _Candidate, context: Context) -> Flags:
    heading = context.headings[rows.heading[candidate.chosen.argmax()]]
    is_load = stretches_of_load(heading, candidate.times, candidate.values)
    return candidate.chosen & np.isin(rows.time, candidate.times[is_load])
