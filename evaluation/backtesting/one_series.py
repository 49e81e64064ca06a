"""The backtest of one series."""

from dataclasses import dataclass, replace

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, StaleLoadError
from ridgecast.evaluation.backtesting.result import Backtest, from_days
from ridgecast.features.conditions import forecastable_from, require_a_day
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.local_time import DAY, day_date, day_number
from ridgecast.models.engine import origin_plan
from ridgecast.models.engine.issuing import Progress as Progress
from ridgecast.models.engine.issuing import issue, origins_by_model, run_models
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.notes import notes_on
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.contract import MainFit
from ridgecast.models.totals.adding import last_day
from ridgecast.models.totals.twins import Trace, trace_of
from ridgecast.models.training import inspection
from ridgecast.phrases import counted


@dataclass(frozen=True)
class PartBacktest:
    """`result` is None if it has no load in the period. It can be forecast `since` an instant.

    It has a `trace` if it may count in a total.
    """

    result: Backtest | None
    since: float
    last_load_day: int
    trace: Trace | None = None


def backtest_alone(
    history: History, settings: Settings, targets: Ints, progress: Progress | None = None
) -> Backtest:
    settings = settings.for_series(history.name)
    if (last := _last_load_day(history, settings)) is not None:
        require_load_until(history.name, last, int(targets[-1]))
    gridded = lay_out(history, settings, int(targets[-1]))
    timetable = Timetable.of(settings, targets[0])
    require_a_day(gridded, timetable.first_origin)
    return _result(gridded, targets, timetable, *_modelled(gridded, targets, timetable, progress))


def backtest_part(history: History, settings: Settings, targets: Ints) -> PartBacktest:
    """Of a site that may join or leave: each origin gets what a live forecast would have had."""
    settings = settings.for_series(history.name)
    last, first_day = _last_load_day(history, settings), targets[0] - max(settings.forecast.days)
    trace = trace_of(history.load, int(first_day) * DAY, int(targets[-1] + 2) * DAY)
    targets = targets[targets <= day_number(last_day(settings, history.name))]
    if last is None or not len(targets):
        return PartBacktest(None, np.inf, last or 0)
    gridded = lay_out(history, settings, int(targets[-1]))
    since, timetable = forecastable_from(gridded), Timetable.of(settings, targets[0])
    last_origins = gridded.origins(gridded.grid.days, gridded.issue_minutes[-1])
    first_origin = gridded.grid.first_day + int(np.searchsorted(last_origins, since))
    timetable = replace(timetable, first_origin=max(timetable.first_origin, first_origin))
    try:
        days, fits = _modelled(gridded, targets, timetable, None)
    except StaleLoadError:  # It left before the period, or joined after it.
        days, fits = [], {}
    has_rows = any(len(day.starts) for day in days)
    result = _result(gridded, targets, timetable, days, fits) if has_rows else None
    return PartBacktest(result, since, last, trace)


def require_load_until(name: str, last: int, end: int) -> None:
    if last < end:
        raise HistoryError(
            f"{name}: the load ends on {day_date(last)}, so a backtest to {day_date(end)} cannot "
            "be scored. Choose an earlier end, or add newer data."
        )


def _last_load_day(history: History, settings: Settings) -> int | None:
    last = history.load.last_valid_index()
    return None if last is None else day_number(last.tz_convert(settings.timezone).date())


def _modelled(
    gridded: GriddedHistory, targets: Ints, timetable: Timetable, progress: Progress | None
) -> tuple[list[DayForecast], dict[Conditions, MainFit]]:
    """The forecasts, and for each day ahead the last fit of the model that made most of them."""
    plan = origin_plan.plan_for_targets(gridded, timetable, targets)
    runs, origins = run_models(gridded, plan, progress=progress), origins_by_model(plan)
    most_used = [
        max((each for each in runs if each.ahead == ahead), key=lambda each: len(origins[each]))
        for ahead in sorted({basis.model.ahead for basis in plan.days})
    ]
    return issue(gridded, plan, runs), {
        each: fit for each in most_used if (fit := runs[each].last_fit)
    }


def _result(
    gridded: GriddedHistory,
    targets: Ints,
    timetable: Timetable,
    days: list[DayForecast],
    fits: dict[Conditions, MainFit],
) -> Backtest:
    settings, notes = gridded.settings, notes_on(gridded, days)
    since, origins = forecastable_from(gridded), origin_plan.origins_for(gridded, targets)
    due = sum(int((gridded.origins(own, minute) >= since).sum()) for minute, _, own in origins)
    if left_out := due - len(days):
        what = "day" if len(gridded.issue_minutes) == 1 else "forecast"
        notes.append(
            f"Left out: {counted(left_out, what)} whose origin had no load within "
            "forecast.max_load_age."
        )
    fit_days = timetable.for_series(gridded).fit_days(np.array([day.day for day in days]))
    return from_days(days, settings, fit_days, inspection.coefficients(fits, settings), notes)
