"""One series' recorded rows to its values."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import distinct
from ridgecast.ingest.interpreting.channels import total_of
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.editions import latest, without_outdated_readings
from ridgecast.ingest.interpreting.intervals import interval_load, with_steps
from ridgecast.ingest.interpreting.registers import Kinds, proves_a_register, tell_kinds
from ridgecast.ingest.interpreting.rises import register_load
from ridgecast.ingest.record import NO_TIME, Rows

_WHOLE = ""


class Interpreted(NamedTuple):
    """A series' values in standard units, and whether any come from a register.

    Load is stamped at the start of its interval. A time may still have rival values from several
    files or at several steps, between which the revision rule decides.
    """

    rows: Rows
    is_register: bool


def interpret(rows: Rows, context: Context) -> Interpreted:
    """The values that the rows give. `file` must rank their files, the weakest first."""
    kinds = tell_kinds(_by_channel(rows, context), context)
    stamps = np.concatenate([rows.time[:0], *(each.intervals.time for each in kinds.values())])
    stamps = distinct(stamps) if len(kinds) > 1 else stamps
    channels = {name: _values(each, stamps, context) for name, each in kinds.items()}
    parts = [channels.pop(_WHOLE)] if _WHOLE in channels else []
    if channels:
        parts.append(total_of(channels, context))
    is_register = any(len(each.readings) for each in kinds.values())
    return Interpreted(latest(Rows.join(parts), are_intervals=context.is_load), is_register)


def shows_a_register(rows: Rows, context: Context) -> bool | None:
    """What the values alone show: a register, load, or None if they leave it open."""
    return proves_a_register(_by_channel(rows, context), context)


def _by_channel(rows: Rows, context: Context) -> dict[str, Rows]:
    """The rows in use, by the latest spelling of their channel's name."""
    headings = context.headings
    present = distinct(rows.heading).tolist()
    # A file that holds only the export is used only if no file holds anything else.
    present = [number for number in present if headings[number].alone_as != "export"] or present
    # A tariff that stood alone is the whole load, unless another file has it as a channel.
    known = {headings[n].channel.casefold() for n in present if not headings[n].alone_as}
    numbers: dict[str, list[int]] = {}
    for number in present:
        name = headings[number].channel.casefold()
        numbers.setdefault(name if name in known else _WHOLE, []).append(number)
    by_heading = np.argsort(rows.heading, kind="stable")
    starts = np.searchsorted(rows.heading[by_heading], np.arange(1, len(headings)))
    positions = np.split(by_heading, starts)
    channels = {}
    for name, own in numbers.items():
        chosen = np.concatenate([positions[number] for number in own])
        own_rows = rows if len(chosen) == len(rows) else rows[np.sort(chosen)]
        spelling = _WHOLE if name == _WHOLE else headings[own[-1]].channel
        channels[spelling] = latest(own_rows, are_intervals=context.is_load)
    return channels


def _values(kinds: Kinds, stamps: np.ndarray, context: Context) -> Rows:
    """One channel's values in standard units, with its sign."""
    parts = []
    if len(rows := kinds.intervals) and context.is_load:
        parts.append(interval_load(rows, stamps, context))
    elif len(rows):
        is_reading = (rows.issued == NO_TIME).all()
        rows = without_outdated_readings(rows) if is_reading else rows
        parts.append(with_steps(rows, stamps, context))
    if len(kinds.readings):
        parts.append(register_load(kinds.readings, context))
    rows = Rows.join(parts)
    signed = rows.assign(value=rows.value * context.field_of("sign", rows))
    return latest(signed, are_intervals=context.is_load)
