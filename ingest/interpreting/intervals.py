"""From values that each stand for an interval to mean power at the interval's start."""

import numpy as np

from ridgecast.arrays import Flags, Ints, distinct
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.samples import time_weighted, uneven_samples
from ridgecast.ingest.placeholders import are_placeholders_of_one, outlying_placeholders_of_one
from ridgecast.ingest.record import Rows, group_numbers
from ridgecast.ingest.regularity import HOUR, commonest, steps_kept_up, to_minutes


def interval_load(rows: Rows, stamps: Ints, context: Context) -> Rows:
    """One channel's rows in MW. `stamps` are those of all the series' channels.

    Repeated times and plain placeholders stay, for the revision rule and the checks.
    """
    stamped = with_steps(rows.assign(time=to_minutes(rows.time)), to_minutes(stamps), context)
    is_uneven = uneven_samples(stamped, context)
    regular, steps = stamped[~is_uneven], stamped.step_seconds[~is_uneven]
    per_hour = np.where(context.field_of("is_energy", regular), HOUR / steps, 1)
    power = regular.value * (context.field_of("scale", regular) * per_hour)
    starts = regular.time - steps * context.field_of("stamps_end", regular)
    load = _without_hidden_placeholders(regular.assign(time=starts, value=power), regular, context)
    if not is_uneven.any():
        return load
    return Rows.join([load, time_weighted(rows[is_uneven], context, is_all=bool(is_uneven.all()))])


def with_steps(rows: Rows, stamps: Ints, context: Context) -> Rows:
    """Give a step to the rows whose file showed none, such as corrections or a day's first few."""
    lacks = rows.step_seconds == 0
    if not lacks.any():
        return rows
    longest = HOUR if context.is_load else np.inf
    few, shown = rows[lacks], rows[~lacks]
    ends = bool(context.field_of("stamps_end", few).all())
    around = steps_kept_up(few.time, stamps, longest, ends)
    if len(shown) and not around.any():
        shown = shown[np.lexsort((-shown.step_seconds, shown.time))]
        latest = np.searchsorted(shown.time, few.time, side="right") - 1
        around = shown.step_seconds[np.maximum(latest, 0)]
    elif not around.any():
        gaps = np.diff(distinct(stamps)).astype(np.int64)
        step = commonest(gaps) if len(gaps) else context.field_of("table_step", few).max()
        if not step:
            context.notes.append("A single time shows no step, so an hour is assumed.")
        around = np.full(len(few), min(step or HOUR, longest))
    steps = rows.step_seconds.copy()
    steps[lacks] = around
    rows = rows.assign(step_seconds=steps)
    return _with_a_new_step(rows, lacks, stamps, longest)


def _with_a_new_step(rows: Rows, lacks: Flags, stamps: Ints, longest: float) -> Rows:
    """New files that end the series with three or more evenly spaced rows may begin a new step.

    Once there are enough rows to keep up a step, they decide instead.
    """
    times = distinct(stamps)
    gaps = np.diff(times)
    if len(gaps) < 2 or gaps[-1] > longest:
        return rows
    run_begins = times[np.flatnonzero(np.append(True, gaps != gaps[-1]))[-1]]
    editions = group_numbers(rows.file, rows.edition)
    is_new = ~np.isin(editions, editions[~lacks | (rows.time < run_begins)])
    if len(np.unique(rows.time[is_new])) < 3:
        return rows
    return rows.assign(step_seconds=np.where(is_new, gaps[-1], rows.step_seconds))


def _without_hidden_placeholders(load: Rows, written: Rows, context: Context) -> Rows:
    """After a change of unit, a placeholder such as 9999 would pass for a reading."""
    is_hidden = outlying_placeholders_of_one(written.value)
    if not is_hidden.any():
        return load
    is_hidden = is_hidden & ~are_placeholders_of_one(load.value)
    context.report("placeholder", load.time, is_hidden)
    return load.assign(value=np.where(is_hidden, np.nan, load.value))
