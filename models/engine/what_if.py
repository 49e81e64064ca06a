"""A what-if: the plain forecast from one origin, moved by the effect of other weather or inputs.

The effect is how far the members that have prior weight move when they are given the changes: the
main member, and in a young series that of the recent days. The whole blend would pass on too
little. Some of its members have no weather, someone else's forecast cannot know of the change, and
the weights turn against a member that departs from the rest.

Only the origin's own row of a ledger is moved, so its weights, its revision by the last hours and
its calibration are those of the plain forecast.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.features.changed_history import ChangedHistory
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.what_if import Change, WhatIf
from ridgecast.models.engine.issuing import issue
from ridgecast.models.engine.origin_plan import Plan
from ridgecast.models.engine.rolling import ModelRun, roll
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.forecasts.what_if_notes import on_the_change, why_missed
from ridgecast.models.ledger.blending import outside_members
from ridgecast.models.ledger.ledger import Ledger

# An effect that stays below this share of the standard deviation gets a note.
_SLIGHT_SHARE = 0.01


def issue_what_if(
    gridded: GriddedHistory, plan: Plan, runs: Mapping[Conditions, ModelRun], what_if: WhatIf
) -> tuple[list[DayForecast], list[str]]:
    """The days that `issue` gives for a live origin, but with the changes, and notes on those."""
    days, caveats = [], []
    for basis, origins in plan.days.items():
        trial = _Trial(gridded, replace(plan, days={basis: origins}), runs)
        causes = {each.text: why_missed(gridded, trial.plain, each) for each in what_if.changes}
        made = [change for change in what_if.changes if not causes[change.text]]
        found = [f"{text} has no effect, as {why}" for text, why in causes.items() if why]
        day = trial.plain
        if made:
            day = trial.forecast(made)
            found += trial.caveats(made)
        # The parts of the plain forecast would not add up to this one.
        days.append(replace(day, what_if=causes, explanation=None))
        caveats += [(day.target_day, Caveat(f"What-if: {text}")) for text in found]
    if not what_if.is_one_of_many:
        what_if.require_reach(day.what_if for day in days)
    return days, as_notes(caveats, days)


class _Effect(NamedTuple):
    """What some changes add to the mean (slots,), and by what they multiply the scale (slots,)."""

    shift: Floats
    widening: Floats


class _Trial:
    """The one day of a `plan`, forecast with any changes. `plain` is its forecast without them."""

    def __init__(
        self, gridded: GriddedHistory, plan: Plan, runs: Mapping[Conditions, ModelRun]
    ) -> None:
        self._gridded, self._plan, self._runs = gridded, plan, runs
        [self.plain], [basis] = issue(gridded, plan, runs), plan.days
        self._model = basis.model
        self._rows: dict[tuple[Change, ...], Ledger] = {}

    def forecast(self, changes: Sequence[Change]) -> DayForecast:
        plain, ledger = self.plain, self._runs[self._model].ledger
        moved, effect = ledger.between(ledger.first_day, ledger.stop_day), self._effect(changes)
        moved.mean[-1] += effect.shift
        moved.scale[-1] *= effect.widening
        run = replace(self._runs[self._model], ledger=moved)
        [day] = issue(self._gridded, self._plan, {**self._runs, self._model: run})
        if day.is_replaced:
            raise InputError(
                f"{plain.series}: what-if {', '.join(change.text for change in changes)} takes the "
                "forecast far outside all that the load has done. Try a smaller change."
            )
        ahead, slots = self._history(changes).ahead, len(plain.calibrator.slots)
        weather = {
            name: ahead[name].mean(axis=0)[-slots:][day.positions] for name in day.weather_used
        }
        return replace(day, weather_used=weather)

    def caveats(self, changes: Sequence[Change]) -> Iterator[str]:
        plain, changed = self._history(()), self._history(changes)
        yield from changed.limits
        for change in changes:
            if change.is_nil:
                continue
            yield from on_the_change(plain, changed, self.plain, change, changes)
            if (
                np.abs(self._effect([change]).shift).max()
                < _SLIGHT_SHARE * self.plain.deviation.mean()
            ):
                yield f"{change.text} hardly moves the forecast, by what the model has learnt"

    def _history(self, changes: Sequence[Change]) -> ChangedHistory:
        return ChangedHistory(
            self._gridded, self._model, self.plain.day, self.plain.origin, changes
        )

    def _effect(self, changes: Sequence[Change]) -> _Effect:
        before, after = self._row(()), self._row(changes)
        outside = outside_members(before, self._gridded)
        # The member of the recent days may abstain from inputs that it has not seen.
        names = [
            name
            for name, prior in before.priors.items()
            if name not in outside
            and prior[0] > 0
            and not np.isnan(before.members[name] + after.members[name]).any()
        ]
        weights = [before.priors[name][0] for name in names]

        def averaged(by_member: dict[str, Floats], power: int = 1) -> Floats:
            return np.average([by_member[name][0] ** power for name in names], 0, weights)

        shift = averaged(after.members) - averaged(before.members)
        widening = np.sqrt(averaged(after.scales, 2) / averaged(before.scales, 2))
        # The errors of the hours that have passed revise the forecast, so those must not move.
        grid = self._gridded.grid
        cells = grid.cells(np.array([self.plain.target_day]))[0]
        has_ended = cells < grid.ended_cells(np.array([self.plain.origin]))
        has_ended = has_ended[forecast_slots(self._gridded, self._model)]
        return _Effect(np.where(has_ended, 0, shift), np.where(has_ended, 1, widening))

    def _row(self, changes: Sequence[Change]) -> Ledger:
        """The origin's row of the ledger, as the loop fills it when it is given some changes."""
        if (key := tuple(changes)) not in self._rows:
            day, run, history = self.plain.day, self._runs[self._model], self._history(changes)
            if (model := history.settings.model).is_blend:  # Its slow calls would not count.
                model = model.model_copy(update={"pretrained": None})
                history.settings = history.settings.model_copy(update={"model": model})
            earlier = ModelRun(run.ledger.between(run.ledger.first_day, day), run.fits)
            again = roll(history, self._model, self._plan.timetable, np.array([day]), earlier)
            self._rows[key] = again.ledger.between(day, day + 1)
        return self._rows[key]
