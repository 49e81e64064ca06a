"""Which models the forecast from an origin rests on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.features.conditions import conditions_at, is_fresh
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import MINUTE


class Basis(NamedTuple):
    """The conditions of an origin, and of the models that its forecast comes from.

    Attributes
    ----------
    conditions : those of the forecast. They are the model's, with the origin's own minute and
        lateness of load.
    model : the conditions of the model whose forecast it issues, perhaps of an earlier issue time.
    same_day : in that case, the conditions of the model that forecast the hours in between. Its
        errors on those hours revise the forecast.
    """

    conditions: Conditions
    model: Conditions
    same_day: Conditions | None = None

    @property
    def models(self) -> list[Conditions]:
        return [self.model, self.same_day] if self.same_day else [self.model]


def bases_at(
    gridded: GriddedHistory,
    ahead: int,
    days: Ints,
    fit_days: Ints,
    minute: int,
    as_of: int | None = None,
) -> list[Basis]:
    """The basis of the origin at `minute` on each of some days.

    An origin revises the forecast of the earliest issue time of its day that had fresh load and
    all the origin's weather variables and others' forecasts.
    If there is none, it gets a model of its own. So it does if
    an excursion of outliers has begun since then, which only a new fit can follow.
    """
    own = conditions_at(gridded, ahead, days, fit_days, minute, as_of)
    bases, undecided = [Basis(each, each) for each in own], np.arange(len(days))
    for earlier in (each for each in gridded.issue_minutes if each < minute):
        if not len(undecided):
            break
        then, now = (gridded.is_unsettled(gridded.cutoffs(days, at)) for at in (earlier, minute))
        rows = undecided[is_fresh(gridded, days[undecided], earlier) & (then | ~now)[undecided]]
        if not len(rows):
            continue
        when = days[rows], fit_days[rows]
        models = conditions_at(gridded, ahead, *when, earlier)
        same_days = conditions_at(gridded, 0, *when, same_day_minute(gridded, earlier))
        for row, model, same_day in zip(rows, models, same_days, strict=True):
            lacks_no_more = set(model.lacking) <= set(own[row].lacking)
            if set(own[row].weather) <= set(model.weather) and lacks_no_more:
                conditions = replace(model, issue_minute=minute, late_hours=own[row].late_hours)
                bases[row] = Basis(conditions, model, same_day)
                undecided = undecided[undecided != row]
    return bases


def same_day_minute(gridded: GriddedHistory, issue_minute: int) -> int:
    """The start of the first interval whose load an issue time does not know, or else midnight."""
    grid, cutoff = gridded.grid, issue_minute * MINUTE - gridded.delay
    return max(cutoff - (cutoff - grid.phase) % grid.step, 0) // MINUTE
