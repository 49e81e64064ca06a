"""Power that was logged at uneven times: at each pulse, on change, or by a poll that slips."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.grids import intervals_touching, nearest_step, rise_within
from ridgecast.ingest.placeholders import are_placeholders_of_one
from ridgecast.ingest.record import Rows, group_numbers
from ridgecast.ingest.regularity import DAY, HOUR, WEEK

_STEPS = 60 * np.array([15, 30, 60])
_FEWEST_TO_TELL = 24  # stamps in a week; fewer may be corrections
_LEAST_ON_ONE_GRID = 0.2  # of a week's stamps; a few files on different grids are still regular
_LEAST_FILLED = 0.8  # of the gaps on a fine grid are one step; a log of changes has fewer
_COARSE_GRID = 300  # seconds
_LONGEST_HOLD = 3  # times a usual day's longest gap; a longer one is an outage
_NEARLY_EVEN = 0.1  # of the usual gap


def uneven_samples(rows: Rows, context: Context) -> Flags:
    """The rows of the weeks in which most stamps keep to no grid. The rows have their steps."""
    if _keep_to_one_coarse_grid(rows):
        return np.zeros(len(rows), bool)
    is_open = context.field_of("derived_from", rows) == ""
    times, first = np.unique(rows.time[is_open], return_index=True)
    steps = rows.step_seconds[is_open][first]
    gaps = np.diff(times, append=times[-1:] + steps[-1:])
    if ((gaps == steps) & (HOUR % steps == 0)).all():
        return np.zeros(len(rows), bool)
    weeks = np.unique(times // WEEK, return_inverse=True)[1]
    sizes, grids = np.bincount(weeks), group_numbers(weeks, steps, times % steps)
    is_on_a_grid = np.bincount(grids)[grids] >= _LEAST_ON_ONE_GRID * sizes[weeks]
    # Steps that do not divide an hour are a logger's, and so are gaps that keep missing the step.
    is_near_a_step = np.abs(gaps / steps - 1) < 2 * _NEARLY_EVEN
    slips = is_near_a_step & np.roll(is_near_a_step, 1) & (gaps != steps)
    is_on_a_grid &= (HOUR % steps == 0) & ~slips
    # For energy, or on a coarser grid, a row that is absent is a gap, and is reported as one.
    is_energy = context.field_of("is_energy", rows)[is_open][first]
    is_filled = (gaps <= steps) | (steps >= _COARSE_GRID) | is_energy
    is_uneven = np.bincount(weeks, is_on_a_grid) < _LEAST_FILLED * sizes
    is_uneven |= np.bincount(weeks, is_filled) < _LEAST_FILLED * sizes
    # A week with few rows, as the latest often is, follows its neighbour.
    by_week = pd.Series(is_uneven, dtype=float).where(sizes >= _FEWEST_TO_TELL).ffill().bfill()
    return is_open & np.isin(rows.time, times[(by_week == 1).to_numpy()[weeks]])


def _keep_to_one_coarse_grid(rows: Rows) -> bool:
    """Most series do, with or without gaps, and then no week of theirs needs a closer look."""
    step = int(rows.step_seconds[0])
    is_one_step = step >= _COARSE_GRID and HOUR % step == 0 and (rows.step_seconds == step).all()
    return bool(is_one_step and not ((rows.time - rows.time[0]) % step).any())


def time_weighted(samples: Rows, context: Context, *, is_all: bool) -> Rows:
    """The mean power in MW over each regular interval that the samples cover in full.

    If the samples are all that the channel has (`is_all`), what cannot be used is refused.
    """
    rows = _with_known_intervals(context.settled(samples, are_instants=True), context, is_all)
    if len(rows) < 2:
        return rows[:0]
    times, gaps, power = rows.time, np.diff(rows.time), _power(rows, context)
    looks_back = context.field_of("stamps_end", rows).all() or _are_pulses(power, gaps)
    held = power[1:] if looks_back else power[:-1]
    longest_of_each_day = pd.Series(gaps).groupby(times[1:] // DAY).max()
    is_unknown = np.isnan(held) | (gaps > _LONGEST_HOLD * longest_of_each_day.median())
    # A blank between two samples says that the first did not hold until the second.
    blanks = np.setdiff1d(samples.time, times)
    is_unknown |= np.diff(np.searchsorted(blanks, times)) > 0

    step = int(nearest_step(np.median(gaps, keepdims=True), _STEPS)[0])
    starts = intervals_touching(times, ~is_unknown, step, context.local_phase(times[0], step))
    energy = np.cumsum(np.append(0, np.where(is_unknown, 0, held * gaps)))
    means = rise_within(starts, step, times, energy, is_unknown) / step
    held_from = "the sample before it" if looks_back else "its stamp"
    detail = f"each is taken to hold from {held_from}"
    context.report("uneven_samples", times, np.ones(len(times), bool), detail)
    closing = rows[np.searchsorted(times, starts + step)]
    return closing.assign(time=starts, value=means, step_seconds=step)


def _with_known_intervals(rows: Rows, context: Context, is_all: bool) -> Rows:
    """Energy gives power only if each row's interval is known, so its gaps must be nearly even."""
    is_energy = context.field_of("is_energy", rows)
    gaps = np.diff(rows.time[is_energy])
    if not len(gaps) or (np.abs(gaps / np.median(gaps) - 1) > _NEARLY_EVEN).mean() <= _NEARLY_EVEN:
        return rows
    heading = context.headings[rows.heading[is_energy][0]]
    cause = (
        f"column {heading.column!r} gives {heading.unit} at uneven times, so the interval of each "
        "value cannot be told. Export the power, the meter's running total, or the energy at "
        "regular intervals"
    )
    if is_all and is_energy.all():
        raise InputError(f"{cause}.")
    context.report("uneven_energy", rows.time, is_energy, cause)
    return rows[~is_energy]


def _power(rows: Rows, context: Context) -> Floats:
    values = np.where(are_placeholders_of_one(rows.value), np.nan, rows.value)
    per_hour = np.where(
        context.field_of("is_energy", rows), HOUR / np.median(np.diff(rows.time)), 1
    )
    return np.asarray(values * context.field_of("scale", rows) * per_hour)


def _are_pulses(power: Floats, gaps: Ints) -> bool:
    """A pulse counter works out the power from the time that the last unit of energy took."""
    usable = (power[1:] > 0) & (power[:-1] > 0)
    if usable.sum() < 2:
        return False
    ending, beginning, lengths = (np.log(each[usable]) for each in (power[1:], power[:-1], gaps))
    spread = np.std(ending + lengths)
    return bool(spread < np.std(ending) / 2 and spread < np.std(beginning + lengths))
