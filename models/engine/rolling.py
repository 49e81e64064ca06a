"""The one loop: fit the members, forecast up to the next fit, enter that in the ledger, and blend.

A backtest runs it from nothing. A training runs it up to its origin, and may start from the ledger
of an earlier training. A live forecast starts from the ledger and the fit that a training saved.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.errors import HistoryError
from ridgecast.features.design import Design, forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import day_date
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.ledger.blending import Explanation, blend, explain_last
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.members.catalogue import members_of
from ridgecast.models.members.contract import LOOK_BACK_DAYS, MainFit, Member, Prediction
from ridgecast.models.members.training_window import (
    LEAST_ROWS,
    can_fit,
    training_rows,
    training_window,
)

# Only the main member's fit is ever saved. The other members are fitted whenever it is, and again
# after this many days, however old it has grown.
_OTHERS_REFIT_DAYS = 28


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
    def last_fit(self) -> MainFit:
        return self.fits[max(self.fits)]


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
    fits, done_until = dict(earlier.fits), earlier.ledger.stop_day
    needed = [each for each in timetable.blocks(stop_day) if _overlaps(each, origins, MEMORY_DAYS)]
    blocks = [block for block in needed if block.stop > done_until]

    # The design's columns, such as its holidays, depend on the days that it covers. So a fit always
    # gets the same days, however much of the earlier run is taken over.
    start = needed[0].start - gridded.window_days
    has_lost_rows = earlier.ledger.first_day < first_day
    if all(block.start in fits for block in blocks) and not has_lost_rows:
        start = blocks[0].start - min(LOOK_BACK_DAYS, gridded.window_days)
    start -= gridded.days_until_known(conditions)
    design = Design(gridded, conditions, start, stop_day, as_of, timetable.first_origin)
    main, others = members_of(gridded.settings.model)
    explanation = None
    with one_thread():
        if has_lost_rows:
            _weigh_first_rows_again(ledger, design, done_until)
        for block in blocks:
            fit_day = block.start
            if fit_day not in fits and can_fit(design, training_rows(design, fit_day)):
                # Fits are large, and only the revisions of later issue times go back to old ones.
                if fit_day <= timetable.first_origin or len(gridded.issue_minutes) == 1:
                    fits.clear()
                fits[fit_day] = main.fit(design, fit_day)
            if fit_day in fits:
                days = range(max(fit_day, done_until), block.stop)
                explanation = _step(ledger, design, fits[fit_day], others, fit_day, days)
            elif _overlaps(block, origins):
                raise HistoryError(
                    f"{gridded.history.name}: before {day_date(fit_day)}, some time of day has "
                    f"load on fewer than {LEAST_ROWS} usable days. Fill the gaps, or add "
                    "earlier data."
                )
            on_fit(fit_day)
    return ModelRun(ledger, fits, explanation)


def _overlaps(block: range, origins: Ints, days_before: int = 0) -> bool:
    """Whether a block holds any of the origins, or of the days just before one."""
    return bool(((origins >= block.start) & (origins - days_before < block.stop)).any())


def _step(
    ledger: Ledger,
    design: Design,
    main_fit: MainFit,
    others: Sequence[Member],
    fit_day: int,
    days: range,
) -> Explanation | None:
    """Enter and blend the members' forecasts for some origins that one fit serves."""
    of_main = main_fit.predict(design, days, design.weather)
    main, predictions = next(iter(of_main.values())), dict[str, Prediction](of_main)
    for member in others:
        own = _predict_with_refits(member, design, fit_day, days)
        if taken := sorted(own.keys() & predictions.keys()):
            raise ValueError(f"two members are named {taken[0]!r}")
        predictions |= own
    at_new_level = design.levels.is_new(np.array(days), *training_window(design, fit_day))
    ledger.enter(design, days, main, predictions, at_new_level)
    return explain_last(ledger, main, predictions, blend(ledger, design, days))


def _predict_with_refits(
    member: Member, design: Design, main_fit_day: int, days: range
) -> dict[str, Prediction]:
    pieces = defaultdict(list)
    first_fit = days.start - (days.start - main_fit_day) % _OTHERS_REFIT_DAYS
    for day in range(first_fit, days.stop, _OTHERS_REFIT_DAYS):
        served = range(max(day, days.start), min(day + _OTHERS_REFIT_DAYS, days.stop))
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


def _weigh_first_rows_again(ledger: Ledger, design: Design, stop_day: int) -> None:
    """Make an inherited ledger equal to a new one, whose first rows have no errors before them."""
    first_day = max(ledger.first_day, design.first_day)
    if days := range(first_day, min(ledger.first_day + WEIGHT_DAYS, stop_day)):
        blend(ledger, design, days)
