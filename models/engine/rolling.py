"""The one loop: fit the members, forecast up to the next fit, enter that in the ledger, and blend.

A backtest runs it from nothing. A training runs it up to its origin, and may start from the ledger
of an earlier training. A live forecast starts from the ledger and the fit that a training saved.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.features.conditions import days_of_load
from ridgecast.features.design import Design, forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import HOUR
from ridgecast.models.engine.designs import Designs
from ridgecast.models.engine.level_changes import LevelChanges
from ridgecast.models.engine.refitting import predict_with_refits
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.ledger.blending import Explanation, blend, explain_last
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.members.catalogue import MODELS, members_of
from ridgecast.models.members.contract import (
    LOOK_BACK_DAYS,
    RECENT_MEMBER,
    MainFit,
    Prediction,
)
from ridgecast.models.members.priors import blends_recent_days, prior_weights
from ridgecast.models.members.recent_days.member import RecentDays
from ridgecast.models.members.training_window import (
    LEAST_ROWS,
    can_fit,
    training_rows,
)


@dataclass(frozen=True)
class ModelRun:
    """How far the loop has come for one model.

    Attributes
    ----------
    ledger : the forecasts so far.
    fits : by the day of each, those fits of the main member that may still be needed.
    explanation : of the ledger's last origin.
    """

    ledger: Ledger
    fits: dict[int, MainFit] = field(default_factory=dict)
    explanation: Explanation | None = None

    @property
    def last_fit(self) -> MainFit | None:
        """None for a series that is too young for its main member."""
        return self.fits[max(self.fits)] if self.fits else None


def roll(
    gridded: GriddedHistory,
    conditions: Conditions,
    timetable: Timetable,
    origins: Ints,
    earlier: ModelRun | None = None,
    as_of: int | None = None,
    on_fit: Callable[[int], None] = lambda day: None,
) -> ModelRun:
    """Fill one model's ledger for the days `origins`, and for the past that calibrates them.

    The rows and the fits of an `earlier` run on the same timetable are taken as they are, and its
    ledger must end before the last origin. `as_of` is the instant of the last origin, if that may
    know a newer weather forecast than the issue time did. `on_fit` is told each fit's day.
    """
    first_day, stop_day = timetable.warm_up.start, int(origins[-1]) + 1
    slots = len(forecast_slots(gridded, conditions))
    earlier = earlier or ModelRun(Ledger.empty(first_day, first_day, slots))
    ledger = earlier.ledger.between(first_day, stop_day).with_actuals(gridded, conditions)
    # The first origin that has an hour of load to go by.
    first_load = gridded.grid.starts[np.isnan(gridded.actual).argmin()]
    cutoffs = gridded.cutoffs(gridded.grid.days, conditions.issue_minute)
    begins = gridded.grid.first_day + int(np.searchsorted(cutoffs, first_load + HOUR))
    needed = [each for each in timetable.blocks(stop_day) if _overlaps(each, origins, MEMORY_DAYS)]

    window = range(needed[0].start - gridded.window_days, stop_day)
    designs = Designs(conditions, window, timetable.first_origin, as_of)
    loop = _Loop(gridded, conditions, designs, ledger.without(conditions.lacking), earlier)
    with one_thread():
        loop.weigh_again(earlier.ledger)
        for block in needed:
            day = max(block.start, earlier.ledger.stop_day, begins)
            while day < block.stop:
                day = loop.advance(block, day)
            on_fit(block.start)
    return ModelRun(loop.ledger, loop.fits, loop.explanation)


class _Loop:
    """The state of the loop, which goes on from an `earlier` run in a longer `ledger`."""

    def __init__(
        self,
        gridded: GriddedHistory,
        conditions: Conditions,
        designs: Designs,
        ledger: Ledger,
        earlier: ModelRun,
    ) -> None:
        self._gridded, self._conditions, self._designs = gridded, conditions, designs
        self.ledger, self.fits = ledger, dict(earlier.fits)
        self.explanation: Explanation | None = None
        self._changes = LevelChanges(gridded, conditions, ledger, earlier.ledger.stop_day)
        self._main, self._others = members_of(gridded.settings.model)
        self._needs_history = MODELS[gridded.settings.model.name].needs_history
        # A model of an earlier release was weighed and calibrated without the recent days.
        is_older = bool(ledger.members) and RECENT_MEMBER not in ledger.members
        self._has_recent_days = blends_recent_days(gridded) and not is_older

    def advance(self, block: range, day: int) -> int:
        """Forecast from `day` on, as far as one fit and one history serve. Returns the next day."""
        changes = self._changes
        if changes.notice(range(day, day + 1)):
            self.fits.pop(day, None)  # A saved fit of that day did not know of the change.
        fit_days = np.array([block.start, block.stop, *changes.fit_days])
        fit_day, stop = int(fit_days[fit_days <= day].max()), int(fit_days[fit_days > day].min())
        history = changes.history_on(day)
        if fit_day not in self.fits:
            self._fit(history.gridded, fit_day)
        design, days = self._designs.for_origins(
            history.gridded, range(day, stop), fit_day - LOOK_BACK_DAYS
        )
        changes.enter(days, history)
        self._step(design, fit_day, days)
        return changes.notice(days[1:]) or days.stop

    def weigh_again(self, earlier: Ledger) -> None:
        """Make an inherited ledger equal to a new one.

        A new one's first rows have no errors before them, which tells on both stages of a blend.
        And it has no member that is lacking.
        """
        ledger, stop = self.ledger, earlier.stop_day
        if ledger.members.keys() == earlier.members.keys():
            has_lost_rows = earlier.first_day < ledger.first_day
            stop = min(stop, ledger.first_day + 2 * WEIGHT_DAYS * has_lost_rows)
        start = max(ledger.first_day, self._gridded.grid.first_day)
        if start < stop and ledger.members:
            design = Design(self._gridded, self._conditions, start, stop)
            changes = {day for day in self._changes.fit_days if start < day < stop}
            for first, last in pairwise(sorted({start, *changes, stop})):
                blend(ledger, design, range(first, last))

    def _fit(self, gridded: GriddedHistory, day: int) -> None:
        """Fit the main member, unless the series is too young for it."""
        if self._needs_history and days_of_load(gridded, np.array([day]))[0] < LEAST_ROWS:
            return
        design, _ = self._designs.for_origins(gridded, range(day, day + 1))
        if not self._needs_history or can_fit(design, training_rows(design, day)):
            # Fits are large, and only the revisions of later issue times go back to old ones.
            if day <= design.first_origin or len(gridded.issue_minutes) == 1:
                self.fits.clear()
            self.fits[day] = self._main.fit(design, day)

    def _step(self, design: Design, fit_day: int, days: range) -> None:
        """Enter and blend the members' forecasts for some origins."""
        predictions: dict[str, Prediction] = {}
        if fit := self.fits.get(fit_day):
            predictions |= fit.predict(design, days, design.weather)
        priors = prior_weights(design, days, next(iter(predictions), None), self._has_recent_days)
        needs_recent_days = self._needs_history and priors[RECENT_MEMBER].any()
        for member in [RecentDays(), *self._others] if needs_recent_days else self._others:
            own = predict_with_refits(member, design, fit_day, days)
            if taken := sorted(own.keys() & predictions.keys()):
                raise InputError(f"two members are named {taken[0]!r}. Rename the forecast.")
            predictions |= own
        self.ledger.enter(design, days, predictions, priors)
        weights = blend(self.ledger, design, days)
        self.explanation = explain_last(self.ledger, days[-1], predictions, weights)


def _overlaps(block: range, origins: Ints, days_before: int = 0) -> bool:
    """Whether a block holds any of the origins, or of the days just before one."""
    return bool(((origins >= block.start) & (origins - days_before < block.stop)).any())
