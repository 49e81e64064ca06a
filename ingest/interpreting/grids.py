"""Means over regular intervals, from a running total that is known at other times, in seconds."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.record import Rows
from ridgecast.ingest.regularity import DAY


def nearest_step(seconds: Ints | Floats, steps: Ints) -> Ints:
    return steps[np.abs(np.log(steps / seconds[:, None])).argmin(axis=1)]


def intervals_touching(times: Ints, chosen: Flags, step: int, phase: int) -> Ints:
    """The starts of the intervals that lie within `times` and touch a `chosen` gap between two.

    Other gaps get none, so the work follows the number of rows and not the span of their dates.
    """
    firsts, lasts = (times[:-1][chosen] - phase) // step, (times[1:][chosen] - phase - 1) // step
    counts = lasts - firsts + 1
    numbers = np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    starts = np.unique(numbers) * step + phase
    return np.asarray(starts[(starts >= times[0]) & (starts + step <= times[-1])])


def rise_within(starts: Ints, step: int, times: Ints, total: Floats, is_unknown: Flags) -> Floats:
    """How far the total rose in each interval; NaN if that touches a gap which `is_unknown`."""

    def change(values: Floats) -> Floats:
        at_start, at_end = (np.interp(each, times, values) for each in (starts, starts + step))
        return np.asarray(at_end - at_start)

    unknown_seconds = np.cumsum(np.append(0.0, is_unknown * np.diff(times)))
    return np.where(change(unknown_seconds) == 0, change(total), np.nan)


def on_one_grid(parts: list[Rows], context: Context) -> list[Rows]:
    """Load of several channels, at the longest step wherever they are on different grids."""
    grids = [_grids_of(rows) for rows in parts]
    if len(known := set().union(*grids)) < 2:
        return parts
    step = max(step for step, _ in known)
    phases = {phase for own_step, phase in known if own_step == step}
    first = min(int(rows.time.min()) for rows in parts if len(rows))
    phase = phases.pop() if len(phases) == 1 else context.local_phase(first, step)

    def touched(rows: Rows) -> Ints:
        """In two rows, the starts of the first and last long interval that each row reaches."""
        edges = np.array([rows.time, rows.time + rows.step_seconds - 1])
        return np.asarray((edges - phase) // step * step + phase)

    # The intervals in which a channel has values, but none on a grid that another has there.
    anywhere, differing = [np.unique(touched(rows.valued)) for rows in parts], []
    for grid in known:
        on_it = [np.unique(touched(_on_grid(rows.valued, grid))) for rows in parts]
        for own, own_on_it in zip(anywhere, on_it, strict=True):
            differing.append(np.intersect1d(np.setdiff1d(own, own_on_it), np.concatenate(on_it)))
    starts, results = np.concatenate(differing), []
    for rows, own_grids in zip(parts, grids, strict=True):
        is_moved = np.isin(touched(rows), starts).sum(axis=0) > 0
        moved = (_on_grid(rows[is_moved], grid) for grid in sorted(own_grids))
        means = [_regridded(each, step, phase, context) for each in moved if len(each)]
        results.append(Rows.join([rows[~is_moved], *means]))
    return results


def _grids_of(rows: Rows) -> set[tuple[int, int]]:
    """The steps and phases of the rows."""
    steps = rows.step_seconds.astype(np.int64)
    return {divmod(code, DAY) for code in np.unique(steps * DAY + rows.time % steps).tolist()}


def _on_grid(rows: Rows, grid: tuple[int, int]) -> Rows:
    return rows[(rows.step_seconds == grid[0]) & (rows.time % grid[0] == grid[1])]


def _regridded(rows: Rows, step: int, phase: int, context: Context) -> Rows:
    """The means over the intervals of a step and phase, of rows that share one grid."""
    own_step = int(rows.step_seconds[0])
    if (own_step, rows.time[0] % step) == (step, phase):
        return rows
    settled, times = context.settled(rows), np.union1d(rows.time, rows.time + own_step)
    power = np.full(len(times) - 1, np.nan)
    power[np.searchsorted(times, settled.time)] = settled.value
    starts = intervals_touching(times, np.isin(times[:-1], rows.time), step, phase)
    energy = np.cumsum(np.append(0, np.nan_to_num(power) * np.diff(times)))
    means = rise_within(starts, step, times, energy, np.isnan(power)) / step
    rows = rows[np.argsort(rows.time, kind="stable")]
    closing = rows[np.searchsorted(rows.time, starts + step) - 1]
    return closing.assign(time=starts, value=means, step_seconds=step)
