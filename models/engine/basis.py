"""Which models an origin's forecast rests on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.features.conditions import conditions_at, is_fresh
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import MINUTE


class Basis(NamedTuple):
    """An origin's own `conditions`, and those of the `model` whose forecast it issues.

    If that model's issue time is earlier, its forecast is revised by the errors of a `witness`,
    which forecasts the hours in between.
    """

    conditions: Conditions
    model: Conditions
    witness: Conditions | None = None

    @property
    def models(self) -> list[Conditions]:
        return [self.model, self.witness] if self.witness else [self.model]


def bases_at(
    gridded: GriddedHistory,
    ahead: int,
    days: Ints,
    fit_days: Ints,
    minute: int,
    as_of: int | None = None,
) -> list[Basis]:
    """Each origin takes the model of its day's first issue time that lacked nothing it has."""
    own = conditions_at(gridded, ahead, days, fit_days, minute, as_of)
    bases, left = [Basis(each, each) for each in own], np.arange(len(days))
    for earlier in (each for each in gridded.issue_minutes if each < minute):
        rows = left[is_fresh(gridded, days[left], earlier)] if len(left) else left
        if not len(rows):
            continue
        when = days[rows], fit_days[rows]
        models = conditions_at(gridded, ahead, *when, earlier)
        witnesses = conditions_at(gridded, 0, *when, witness_minute(gridded, earlier))
        for row, model, witness in zip(rows, models, witnesses, strict=True):
            if set(own[row].weather) <= set(model.weather):
                conditions = replace(model, issue_minute=minute, late_hours=own[row].late_hours)
                bases[row], left = Basis(conditions, model, witness), left[left != row]
    return bases


def witness_minute(gridded: GriddedHistory, issue_minute: int) -> int:
    """The start of the first interval that an issue time does not know, or else midnight."""
    grid, cutoff = gridded.grid, issue_minute * MINUTE - gridded.delay
    return max(cutoff - (cutoff - grid.phase) % grid.step, 0) // MINUTE
