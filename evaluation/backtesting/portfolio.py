"""The backtests of many series as one, with their totals."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, RidgecastError
from ridgecast.evaluation.backtesting.one_series import PartBacktest, require_load_until
from ridgecast.evaluation.backtesting.result import Backtest, from_days
from ridgecast.local_time import day_date
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.totals.adding import Part, add_up_all, on_unknown_names
from ridgecast.models.totals.twins import twin_notes
from ridgecast.models.training import inspection
from ridgecast.phrases import listed


def with_totals(
    outcomes: Mapping[str, PartBacktest],
    failures: Mapping[str, RidgecastError],
    totals: Mapping[str, list[str]],
    settings: Settings,
    targets: Ints,
) -> Backtest:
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
    notes += twin_notes(traces, (day for each in added.values() for day in each.days))
    for total, (days, own_notes) in added.items():
        if days:
            fit_days = Timetable.of(settings, targets[0]).fit_days(np.array([d.day for d in days]))
            no_fits = inspection.coefficients({}, settings)
            sums.append(from_days(days, settings.for_series(total), fit_days, no_fits, own_notes))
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


def _as_part(outcome: PartBacktest) -> Part:
    days = outcome.result._days if outcome.result else ()
    return Part([day for day in days if isinstance(day, DayForecast)], outcome.since)
