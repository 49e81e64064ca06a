"""Whether values that are too few to tell are readings of a register that other files show."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.result import Reading
from ridgecast.ingest.reading.values.registers import Course
from ridgecast.ingest.reading.values.rises import JUMP, longest_shared
from ridgecast.ingest.reading.values.seams import Ends, RegisterEnds, finest_step, outer_ends
from ridgecast.ingest.reading.values.units import Unit
from ridgecast.local_time import nanoseconds

K = TypeVar("K")

_ENERGY = Unit("MWh", is_energy=True)
_KEPT_AS_LOAD = (
    "Read as load, though other files hold a register. If these are its readings too, give "
    "--cumulative (`cumulative = true` in a config)."
)


def as_registers(
    short: Mapping[K, Reading], files: Sequence[Ends], read: Callable[[K, timedelta], Reading]
) -> dict[K, Reading]:
    """Those that fit the register of `files`, as `read` gives them. The others gain a note."""
    waiting, known, again = dict(short), list(files), {}
    step = finest_step(outer_ends(known))
    while fitting := [key for key, reading in waiting.items() if _fits(reading, known)]:
        for key in fitting:
            del waiting[key]
            with suppress(InputError):
                again[key] = read(key, step)
                known.append(again[key].register_ends)
    for key in short.keys() - again.keys():
        if not short[key].register_ends:
            short[key].notes.append(_KEPT_AS_LOAD)
    return again


def may_be_one_register(parts: Sequence[Reading], options: Options) -> bool:
    """Whether an archive's members are worth judging as one: none is load beside a register."""
    if options.kind != "load" or options.cumulative is False or options.issued_column:
        return False
    if len({part.step for part in parts if len(part.table) > 1}) > 1:
        return False
    sizes = [_size(part) for part in sorted(parts, key=lambda part: part.table["time"].min().value)]
    is_level = (np.abs(np.diff(np.log2([size for size in sizes if size > 0]))) < 1).all()
    if any(shown := [bool(part.register_ends) for part in parts]):
        return all(shown) or bool(is_level)
    courses = _courses(pd.concat([part.table for part in parts]))
    return bool(is_level) and any(each.is_register or each.is_doubtful for each in courses)


def stays_a_register(reading: Reading, before: Ends) -> bool:
    """For a file that was one. If it rises and falls, it may be the site's steady load instead."""
    if not (before and reading.may_be_cumulative):
        return False
    return _fits(reading, [before]) or not any(each.is_load for each in _courses(reading.table))


def _courses(table: pd.DataFrame) -> Iterator[Course]:
    for _, own in table.dropna(subset="value").groupby("series"):
        yield Course.of("", _ENERGY, nanoseconds(own["time"]) // 10**9, own["value"].to_numpy())


def _size(part: Reading) -> float:
    """Where its registers ended or else its usual value, in MWh."""
    if part.register_ends:
        return float(np.median([abs(ends.last.net) for ends in part.register_ends.values()]))
    values = part.settled()["value"]
    return float(values.abs().median() * (part.step / pd.Timedelta(hours=1)))


def stand_near(levels: Floats, standings: Floats | float, ends: RegisterEnds) -> Flags:
    """Which energies are of the size of the register's standings, and far too large for load."""
    is_large = np.abs(levels) > JUMP * ends.peak * ends.step / 3600
    return is_large & (np.abs(levels - standings) <= np.abs(levels + standings) / 3)


def _fits(reading: Reading, files: Sequence[Ends]) -> bool:
    if reading.register_ends:  # only its step was open
        return True
    table, whole = reading.table, outer_ends(files)
    table = table[~are_placeholders(table["value"], table["series"])].dropna(subset="value")
    votes = []
    for series, own in table.sort_values("time").groupby("series"):
        ends = [file[series] for file in files if series in file]
        levels = own["value"].to_numpy() * (reading.step / pd.Timedelta(hours=1))
        if ends and (levels.any() or len(table) == 1):  # a lone 0 may follow a reset
            seconds = nanoseconds(own["time"]) // 10**9
            votes.append(any(_signs(seconds, levels, ends, whole[series])))
    return bool(votes) and all(votes)


def _signs(
    seconds: Ints, levels: Floats, files: list[RegisterEnds], whole: RegisterEnds
) -> Iterator[bool]:
    """Each is enough: the values stand where the register did, or directly go on from it."""
    known = sorted(standing for file in files for standing in (file.first, file.last))
    standings = np.interp(seconds, [each.second for each in known], [each.net for each in known])
    yield stand_near(levels, standings, whole).mean() > 0.5
    near, most = longest_shared(whole.step), 2 * whole.peak * whole.step / 3600
    if whole.last.net < 0:
        return
    rises = np.diff(levels)
    can_stand = bool((rises >= 0).all() or levels.min() > most)  # else it is a steady load
    for first, last, *_ in files:
        if abs(first.second - seconds[-1]) <= near:
            yield can_stand and 0 <= first.net - levels[-1] <= most
        if abs(seconds[0] - last.second) <= near:
            yield can_stand and 0 <= levels[0] - last.net <= most
            was_reset = levels[0] <= 2 * rises.max(initial=0)
            is_another_meter = levels[0] > JUMP * most
            yield bool((was_reset or is_another_meter) and (rises >= 0).all())
