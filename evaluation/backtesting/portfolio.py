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
from ridgecast.models.totals.borrowed_day import BorrowedDay, borrowed_days
from ridgecast.models.totals.borrowing import (
    in_place_of,
    lenders,
    nothing_to_borrow,
    worth_borrowing,
)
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
    outcomes, failures = _with_unseen_days(outcomes, failures, settings, history_of)
    results = [each.result for each in outcomes.values() if each.result]
    if not results:
        raise next(iter(failures.values()), None) or HistoryError(
            f"no series has load for {day_date(targets[0])} to {day_date(targets[-1])}. Choose "
            "days within the data."
        )
    furthest = max(outcomes, key=lambda name: outcomes[name].last_load_day)
    require_load_until(furthest, outcomes[furthest].last_load_day, int(targets[-1]))
    parts = {name: _as_part(each) for name, each in outcomes.items()}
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
    """The same, with borrowed forecasts from the origins at which a site had no load yet."""
    added, failures, no_load = {}, dict(failures), PartBacktest(None, np.inf, 0)
    for name, lender in lenders(settings, [*outcomes, *failures]).items():
        if name in failures and not isinstance(failures[name], NoLoadYetError):
            continue
        own, last = outcomes.get(name, no_load), day_number(last_day(settings, name))
        lent = [
            day
            for day in _as_part(outcomes.get(lender, no_load)).days
            if day.origin < own.since and day.target_day <= last
        ]
        try:
            if not any(len(day.starts) for day in lent):
                if own.result or last < targets[0]:
                    continue
                raise nothing_to_borrow(name, lender, [*outcomes, *failures])
            days, notes = borrowed_days(name, settings, lent, history_of(lender).load)
        except RidgecastError as error:
            failures[name] = error
            continue
        if name in outcomes:  # The load of its first days came too late to forecast them from.
            days = _with_actual(days, history_of(name), settings)
        results = [_without_model(days, notes, settings, targets), *filter(None, [own.result])]
        added[name] = replace(own, result=Backtest.concat(results), since=-np.inf)
        failures.pop(name, None)
    return dict(outcomes) | added, failures


def _with_unseen_days(
    outcomes: Mapping[str, PartBacktest],
    failures: Mapping[str, RidgecastError],
    settings: Settings,
    history_of: Callable[[str], History],
) -> tuple[dict[str, PartBacktest], dict[str, RidgecastError]]:
    """The same, with borrowed forecasts for the kinds of day that a site's load had not shown."""
    changed, failures = dict(outcomes), dict(failures)
    for name, lender in lenders(settings, [*outcomes, *failures]).items():
        if name not in outcomes or lender not in outcomes or not (result := outcomes[name].result):
            continue
        every = _as_part(outcomes[name]).days
        if not (own := _from_own_load(every)):
            continue
        history = history_of(name)
        lent = _from_own_load(_as_part(outcomes[lender]).days)
        if not (lent := worth_borrowing(own, lent, history.load, settings)):
            continue
        try:
            days, notes = borrowed_days(name, settings, lent, history_of(lender).load, every)
        except RidgecastError as error:
            failures[name] = error
            del changed[name]
            continue
        days = in_place_of(every, _with_actual(days, history, settings))
        refits = nanoseconds(result.folds["origin"])
        folds = np.searchsorted(refits, [day.origin for day in days], side="right")
        merged = from_days(days, settings.for_series(name), folds, result.coefficients, [])
        merged = replace(merged, notes=notes + result.notes)
        changed[name] = replace(outcomes[name], result=merged)
    return changed, failures


def _from_own_load(days: Sequence[DayForecast]) -> list[DayForecast]:
    return [day for day in days if not isinstance(day, BorrowedDay)]


def _with_actual(
    days: Sequence[DayForecast], history: History, settings: Settings
) -> list[DayForecast]:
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


def _as_part(outcome: PartBacktest) -> Part:
    days = outcome.result._days if outcome.result else ()
    return Part([day for day in days if isinstance(day, DayForecast)], outcome.since)
