"""Levels of the load, and the history as it would have been at the present one.

A model that was fitted before a site doubled or collapsed is wrong in every term. So the load
before a change is *restated*: multiplied or shifted to the present level. If no such map explains
the new load, as when a site shuts or a pump starts, the earlier load is set aside instead, and the
series counts as new. Cells are counted from the grid's first, and `ended` of them are known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.time.like_for_like import day_types
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS, USUAL_DAYS

# A level is another if the two differ by this share of the larger. A smaller step is hard to tell
# from the weather, and the members' own lags and updates follow it within days.
CHANGE = 0.15


class Level(NamedTuple):
    """The load from the cell `start` on is `offset + gain` times what it would have been at first.

    Attributes
    ----------
    has_new_shape : whether no such map holds. The map is then that of the level before.
    size, step : its mean absolute load, and how far its mean lies from that of the level before.
    is_explained : whether the map leaves under half of the departure from the level before. If not,
        the load has changed only at some hours, which the members learn by themselves.
    """

    start: int
    offset: float = 0.0
    gain: float = 1.0
    has_new_shape: bool = False
    size: float = 0.0
    step: float = 0.0
    is_explained: bool = True

    def of(self, load: Floats) -> Floats:
        return self.offset + self.gain * load


def is_return(levels: Sequence[Level]) -> bool:
    """Whether the last of the levels is one that the series had before the one that it leaves."""
    *earlier, left, last = levels
    maps = {(each.offset, each.gain) for each in earlier}
    is_another = left.has_new_shape or (left.offset, left.gain) != (last.offset, last.gain)
    return is_another and not last.has_new_shape and (last.offset, last.gain) in maps


def levels_of(gridded: GriddedHistory, starts: Sequence[int], ended: int) -> list[Level]:
    """The first level of a series, and one from each of the `starts` on.

    Each is measured on its first week. It is withdrawn if any of the next three weeks is back at
    the level before, since it was then only a spell, as of odd weather, that has ebbed away.
    """
    week, actual = LEAST_DAYS * gridded.grid.slots, gridded.by_cell(gridded.actual)
    levels, at_first = [Level(0)], gridded.load.copy()
    for start, stop in zip(starts, [*starts[1:], ended], strict=True):
        cells = np.arange(start, min(stop, start + USUAL_DAYS * gridded.grid.slots))
        load, expected = actual[cells], on_like_days(gridded, at_first, cells)
        level, before = _level(start, load[:week], expected[:week], levels), levels[-1]
        for first in range(week, len(cells) - week + 1, week):
            later = _level(start, load[first:][:week], expected[first:][:week], levels)
            is_back = not later.has_new_shape and 2 * later.step * level.step < level.step**2
            if is_back and not before.has_new_shape:
                level = level._replace(offset=before.offset, gain=before.gain, has_new_shape=False)
        levels.append(level)
        own = (actual[start:] - level.offset) / level.gain
        at_first[start:] = np.nan if level.has_new_shape else own
    return levels


def restated(gridded: GriddedHistory, levels: Sequence[Level]) -> Floats:
    """The load (intervals,) at the last of the `levels`, or NaN where it is set aside."""
    present, load = levels[-1], gridded.actual.copy()
    which = np.searchsorted([each.start for each in levels], gridded.grid.cell_of, "right") - 1
    for index, level in enumerate(levels[:-1]):
        own = which == index
        # A brief level that has given way to a known one may well have been a fault.
        is_brief = (
            index and levels[index + 1].start - level.start < RECENT_DAYS * gridded.grid.slots
        )
        if (
            level.has_new_shape
            or present.has_new_shape
            or (is_brief and is_return(levels[: index + 2]))
        ):
            load[own] = np.nan
        elif (level.offset, level.gain) != (present.offset, present.gain):
            load[own] = present.of((load[own] - level.offset) / level.gain)
    return load


def _level(start: int, load: Floats, expected: Floats, earlier: Sequence[Level]) -> Level:
    """The level of some `load`, where the load at the series' first level was `expected`."""
    before, found = earlier[-1], ~np.isnan(load + expected)
    size = float(np.nanmean(np.abs(load))) if not np.isnan(load).all() else 0.0
    new_shape = Level(start, before.offset, before.gain, has_new_shape=True, size=size, step=size)
    if not found.any():
        return new_shape
    load, expected = load[found], expected[found]
    step = float(load.mean() - before.of(expected).mean())
    step = size - before.size if before.has_new_shape else step

    def misfit(level: Level) -> float:
        return float(np.abs(load - level.of(expected)).mean())

    # A load that returns to an earlier level takes that one's map, so that no seam is left.
    near = np.clip(abs(step) / 3, CHANGE / 2 * size, CHANGE * size)
    maps = [each for each in earlier if abs((load - each.of(expected)).mean()) < near]
    if not maps:
        usual = before.of(expected)
        ratio = size / np.abs(usual).mean() if usual.any() else 0.0
        if not ratio or _has_new_shape(load, usual, ratio):
            return new_shape._replace(step=step)
        scaled = Level(start, ratio * before.offset, ratio * before.gain)
        maps = [scaled, Level(start, before.offset + load.mean() - usual.mean(), before.gain)]
    best = min(maps, key=misfit)
    is_explained = before.has_new_shape or 2 * misfit(best) < misfit(before)
    return Level(start, best.offset, best.gain, size=size, step=step, is_explained=is_explained)


def _has_new_shape(load: Floats, usual: Floats, ratio: float) -> bool:
    """Whether a load neither follows the `usual` one nor swings about as much, for its size.

    Correlation alone would not do, as a noisy load never follows its profile closely.
    """
    centred = np.array([load - load.mean(), ratio * (usual - usual.mean())])
    swings = np.linalg.norm(centred, axis=1)
    follows = 2 * centred[0] @ centred[1] > swings.prod()  # Their correlation is over a half.
    return bool(not follows and swings.min() < CHANGE * swings.max())


def on_like_days(gridded: GriddedHistory, load: Floats, cells: np.ndarray) -> Floats:
    """For some consecutive cells, the median of the `load` on the last like days before them.

    Days are alike if they are of one type and one period. It is NaN where there is no such day.
    """
    slots, calendar = gridded.grid.slots, gridded.calendar
    by_day, days, types = gridded.by_day(load), cells // slots, day_types(calendar)
    expected = np.full(len(cells), np.nan)
    if not len(cells):
        return expected
    past = np.flatnonzero(~np.isnan(by_day[: days[0]]).all(axis=1))[-USUAL_DAYS:]
    for day in np.unique(days):
        is_like = (types[past] == types[day]) & (calendar.period[past] == calendar.period[day])
        ordered = np.sort(by_day[past[is_like][-LEAST_DAYS:]], axis=0)  # NaN comes last.
        if len(ordered):
            counts, own = (~np.isnan(ordered)).sum(axis=0), np.arange(slots)
            median = (ordered[(counts - 1) // 2, own] + ordered[counts // 2, own]) / 2
            expected[days == day] = median[cells[days == day] % slots]
    return expected
