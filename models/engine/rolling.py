"""The one loop: fit the members, forecast up to the next fit, enter that in the ledger, and blend.

A backtest runs it from nothing. A training runs it up to its origin, and may start from the ledger
of an earlier training. A live forecast starts from the ledger and the fit that a training saved.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.features.conditions import days_of_load
from ridgecast.features.design import Design, forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.local_time import HOUR
from ridgecast.models.engine.level_changes import LevelChanges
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
    Member,
    Prediction,
)
from ridgecast.models.members.priors import prior_weights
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
    done_until = max(earlier.ledger.stop_day, _first_origin_with_load(gridded, conditions))
    needed = [each for each in timetable.blocks(stop_day) if _overlaps(each, origins, MEMORY_DAYS)]
    run = _Run(gridded, conditions, timetable, ledger.without(conditions.lacking), earlier, as_of)
    run.window_start = needed[0].start - gridded.window_days
    with one_thread():
        run.weigh_again(earlier.ledger)
        for block in needed:
            day = max(block.start, done_until)
            while day < block.stop:
                day = run.advance(block, day)
            on_fit(block.start)
    return ModelRun(run.ledger, run.fits, run.explanation)


def _first_origin_with_load(gridded: GriddedHistory, conditions: Conditions) -> int:
    origins = gridded.origins(gridded.grid.days, conditions.issue_minute)
    first_load = gridded.grid.starts[np.isnan(gridded.actual).argmin()]
    return gridded.grid.first_day + int(np.searchsorted(origins - gridded.delay, first_load + HOUR))


class _Run:
    """The state of the loop."""

    window_start: int

    def __init__(
        self,
        gridded: GriddedHistory,
        conditions: Conditions,
        timetable: Timetable,
        ledger: Ledger,
        earlier: ModelRun,
        as_of: int | None,
    ) -> None:
        self._gridded, self._conditions, self._timetable = gridded, conditions, timetable
        self.ledger, self.fits, self._as_of = ledger, dict(earlier.fits), as_of
        self.explanation: Explanation | None = None
        self._changes = LevelChanges(gridded, conditions, ledger, earlier.ledger.stop_day)
        self._main, self._others = members_of(gridded.settings.model)
        self._needs_history = MODELS[gridded.settings.model.name].needs_history
        self._design: Design | None = None

    def advance(self, block: range, day: int) -> int:
        """Forecast from `day` on, as far as one fit and one history serve. Returns the next day."""
        changes, conditions = self._changes, self._conditions
        changes.notice(range(day, day + 1))
        fit_days = np.array([block.start, block.stop, *changes.fit_days])
        fit_day, stop = int(fit_days[fit_days <= day].max()), int(fit_days[fit_days > day].min())
        shown = changes.shown_on(day)
        # Where later load has a say in which of the earlier is an outlier, an origin goes alone.
        cutoffs = shown.gridded.cutoffs(np.arange(day, stop), conditions.issue_minute)
        is_unsettled = shown.gridded.is_unsettled(cutoffs)
        if is_unsettled.any():
            stop = day + max(int(is_unsettled.argmax()), 1)

        if fit_day not in self.fits:
            self._fit(shown.gridded, fit_day)
        days = range(day, stop)
        design = self._design_for(shown.gridded, day, fit_day - LOOK_BACK_DAYS)
        changes.enter(days, shown)
        self._step(design, fit_day, days)
        return changes.notice(range(day + 1, stop)) or stop

    def weigh_again(self, earlier: Ledger) -> None:
        """Make an inherited ledger equal to a new one.

        A new one's first rows have no errors before them, and it has no member that is lacking.
        """
        ledger, stop = self.ledger, earlier.stop_day
        if ledger.members.keys() == earlier.members.keys():
            has_lost_rows = earlier.first_day < ledger.first_day
            stop = min(stop, ledger.first_day + WEIGHT_DAYS * has_lost_rows)
        start = max(ledger.first_day, self._gridded.grid.first_day)
        if start < stop and ledger.members:
            design = Design(self._gridded, self._conditions, start, stop)
            edges = [
                start,
                *(day for day in sorted(self._changes.fit_days) if start < day < stop),
                stop,
            ]
            for first, last in pairwise(dict.fromkeys(edges)):
                blend(ledger, design, range(first, last))

    def _fit(self, gridded: GriddedHistory, day: int) -> None:
        """Fit the main member, unless the series is too young for it."""
        if self._needs_history and days_of_load(gridded, np.array([day]))[0] < LEAST_ROWS:
            return
        design = self._design_for(gridded, day, self.window_start)
        if not self._needs_history or can_fit(design, training_rows(design, day)):
            # Fits are large, and only the revisions of later issue times go back to old ones.
            if day <= self._timetable.first_origin or len(gridded.issue_minutes) == 1:
                self.fits.clear()
            self.fits[day] = self._main.fit(design, day)

    def _design_for(self, gridded: GriddedHistory, day: int, start: int) -> Design:
        """A design that begins by `start`, and is fit for the origin of `day`.

        Its columns, such as its holidays, depend on the days that it covers. So a fit always gets
        the same days, however much of an earlier run is taken over.
        """
        conditions, first_origin = self._conditions, self._timetable.first_origin
        start = max(start, self.window_start) - gridded.days_until_known(conditions)
        stop, as_of = self.ledger.stop_day, self._as_of
        cutoff = gridded.cutoffs(np.array([day]), conditions.issue_minute)
        if gridded.is_unsettled(cutoff)[0]:
            known = gridded.with_load(gridded.actual, int(cutoff[0]))
            return Design(
                known, conditions, start, day + 1, as_of if day + 1 == stop else None, first_origin
            )
        kept = self._design
        if not (
            kept
            and kept.gridded is gridded
            and kept.first_day <= max(start, gridded.grid.first_day)
        ):
            self._design = kept = Design(gridded, conditions, start, stop, as_of, first_origin)
        return kept

    def _step(self, design: Design, fit_day: int, days: range) -> None:
        """Enter and blend the members' forecasts for some origins."""
        fit, others = self.fits.get(fit_day), self._others
        predictions = dict[str, Prediction](
            fit.predict(design, days, design.weather) if fit else {}
        )
        priors = prior_weights(design, days, next(iter(predictions), None))
        if self._needs_history and priors[RECENT_MEMBER].any():
            others = [RecentDays(), *others]
        for member in others:
            own = _predict_with_refits(member, design, fit_day, days)
            if taken := sorted(own.keys() & predictions.keys()):
                raise InputError(f"two members are named {taken[0]!r}. Rename the forecast.")
            predictions |= own
        self.ledger.enter(design, days, predictions, priors)
        weights = blend(self.ledger, design, days)
        self.explanation = explain_last(self.ledger, days[-1], predictions, weights)


def _overlaps(block: range, origins: Ints, days_before: int = 0) -> bool:
    """Whether a block holds any of the origins, or of the days just before one."""
    return bool(((origins >= block.start) & (origins - days_before < block.stop)).any())


def _predict_with_refits(
    member: Member, design: Design, main_fit_day: int, days: range
) -> dict[str, Prediction]:
    """Only the main member's fit is saved. Another is fitted with it, and every four weeks."""
    pieces = defaultdict(list)
    first_fit = days.start - (days.start - main_fit_day) % USUAL_DAYS
    for day in range(first_fit, days.stop, USUAL_DAYS):
        served = range(max(day, days.start), min(day + USUAL_DAYS, days.stop))
        for name, piece in member.fit(design, day).predict(design, served, design.weather).items():
            pieces[name].append(piece)
    return {name: _joined(own) for name, own in pieces.items()}


def _joined(pieces: Sequence[Prediction]) -> Prediction:
    """The predictions for successive origins as one."""
    contributions = {
        group: np.vstack(
            [each.contributions.get(group, np.zeros(each.mean.shape)) for each in pieces]
        )
        for group in {group for each in pieces for group in each.contributions}
    }
    scales = [each.scale for each in pieces if each.scale is not None]
    mean = np.vstack([each.mean for each in pieces])
    return Prediction(mean, contributions, np.vstack(scales) if scales else None)
