"""The backtests of many series as one, with their totals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, NoLoadYetError, RidgecastError
from ridgecast.evaluation.backtesting.one_series import PartBacktest, require_load_until
from ridgecast.evaluation.backtesting.result import Backtest, from_days
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.local_time import day_date, day_number, nanoseconds, zoned_times
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.forecasts.day_forecast import DayForecast, PredictedDay
from ridgecast.models.totals.adding import Part, add_up_all, last_day, on_unknown_names
from ridgecast.models.totals.borrowed_day import borrowed_days
from ridgecast.models.totals.borrowing import (
    in_place_of,
    lenders,
    nothing_to_borrow,
    worth_borrowing,
)
from ridgecast.models.totals.lender_year import LenderYears
from ridgecast.models.totals.twins import twin_notes
from ridgecast.models.training import inspection
from ridgecast.phrases import listed


def with_totals(
    outcomes: Mapping[str, PartBacktest],
    failures: Mapping[str, RidgecastError],
    totals: Mapping[str, list[str]],
    settings: Settings,
    targets: Ints,
    history_of: Callable[[str], History],
) -> Backtest:
    """The series' backtests, with those of sites that borrow a forecast, and of the totals."""
    outcomes, failures = _with_new_sites(outcomes, failures, settings, targets, history_of)
    results = [each.result for each in outcomes.values() if each.result]
    if not results:
        raise next(iter(failures.values()), None) or HistoryError(
            f"no series has load for {day_date(targets[0])} to {day_date(targets[-1])}. Choose "
            "days within the data."
        )
    furthest = max(outcomes, key=lambda name: outcomes[name].last_load_day)
    require_load_until(furthest, outcomes[furthest].last_load_day, int(targets[-1]))
    parts = {name: Part(_days_of(each.result), each.since) for name, each in outcomes.items()}
    added, withheld = add_up_all(totals, parts, failures, settings)
    sums, notes = [], on_unknown_names(settings, [*parts, *failures])
    traces = {name: each.trace for name, each in outcomes.items() if each.trace}
    notes += twin_notes(traces, (day.metered() for each in added.values() for day in each.days))
    for total, (days, own_notes) in added.items():
        if days:
            sums.append(_without_model(days, own_notes, settings, targets))
        notes += [f"{total}: {note}" for note in (sums[-1].notes if days else own_notes)]
    own = Backtest.concat(results)
    if absent := [name for name, each in outcomes.items() if not each.result]:
        notes.append(f"{listed(absent)}: Nothing to forecast in this period.")
    return replace(
        Backtest.concat([*sums, own]),
        coefficients=own.coefficients,
        notes=notes + own.notes,
        totals=[each._days[0].series for each in sums],
        failures=withheld | dict(failures),
    )


def _with_new_sites(
    outcomes: Mapping[str, PartBacktest],
    failures: Mapping[str, RidgecastError],
    settings: Settings,
    targets: Ints,
    history_of: Callable[[str], History],
) -> tuple[dict[str, PartBacktest], dict[str, RidgecastError]]:
    """The same, with the forecasts that sites borrow.

    A site borrows from the origins at which it had no load yet, and after those for the kinds of
    day that its load had not shown.
    """
    changed, failures, no_load = dict(outcomes), dict(failures), PartBacktest(None, np.inf, 0)
    years = LenderYears(lambda name: history_of(name).load, settings)
    for name, lender in lenders(settings, [*outcomes, *failures]).items():
        if name in failures and not isinstance(failures[name], NoLoadYetError):
            continue
        own, last = outcomes.get(name, no_load), day_number(last_day(settings, name))
        own_days, lent = _days_of(own.result), _days_of(outcomes.get(lender, no_load).result)
        too_early = [day for day in lent if day.origin < own.since and day.target_day <= last]
        history, result = history_of(name) if name in outcomes else None, own.result
        try:
            if any(len(day.starts) for day in too_early):
                days, notes = borrowed_days(name, settings, too_early, years)
                days = _with_actual(days, history, settings)
                first = _without_model(days, notes, settings, targets)
                result = Backtest.concat([first, result] if result else [first])
                own = replace(own, since=-np.inf)
            elif not result and last >= targets[0]:
                raise nothing_to_borrow(name, lender, [*outcomes, *failures])
            if not result:
                continue
            if history and (unseen := worth_borrowing(own_days, lent, history.load, settings)):
                days, notes = borrowed_days(name, settings, unseen, years, _days_of(result))
                result = _replacing(result, _with_actual(days, history, settings), notes, settings)
        except RidgecastError as error:
            failures[name] = error
            changed.pop(name, None)
        else:
            changed[name] = replace(own, result=result)
            failures.pop(name, None)
    return changed, failures


def _replacing(
    result: Backtest, borrowed: Sequence[DayForecast], notes: list[str], settings: Settings
) -> Backtest:
    """A site's backtest, with some borrowed forecasts in place of its own."""
    days = in_place_of(_days_of(result), borrowed)
    refits = nanoseconds(result.folds["origin"])
    folds = np.searchsorted(refits, [day.origin for day in days], side="right")
    merged = from_days(days, settings.for_series(days[0].series), folds, result.coefficients, [])
    return replace(merged, notes=notes + result.notes)


def _with_actual(
    days: list[DayForecast], history: History | None, settings: Settings
) -> list[DayForecast]:
    """Borrowed forecasts with the site's load on their days, if it has had any since."""
    if history is None:
        return days
    times = (zoned_times(day.starts, settings.timezone) for day in days)
    loads = (actual_load(history, settings, each) for each in times)
    return [replace(day, actual=load) for day, load in zip(days, loads, strict=True)]


def _without_model(
    days: Sequence[PredictedDay], notes: list[str], settings: Settings, targets: Ints
) -> Backtest:
    """The backtest of forecasts that are made from those of other series."""
    fit_days = Timetable.of(settings, targets[0]).fit_days(np.array([each.day for each in days]))
    no_fits = inspection.coefficients({}, settings)
    return from_days(days, settings.for_series(days[0].series), fit_days, no_fits, notes)


def _days_of(result: Backtest | None) -> list[DayForecast]:
    return [day for day in result._days if isinstance(day, DayForecast)] if result else []
