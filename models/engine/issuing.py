"""Carrying out a plan: run the loop for each model, then revise, calibrate, check and bound."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.models.engine.basis import Basis
from ridgecast.models.engine.guard import Guard
from ridgecast.models.engine.later_origins import Segment, regression_days, revised_segments
from ridgecast.models.engine.origin_plan import Plan
from ridgecast.models.engine.rolling import ModelRun, roll
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS

# A function that is called with the work done so far and the work in all.
Progress = Callable[[int, int], None]


def origins_by_model(plan: Plan) -> dict[Conditions, Ints]:
    """The models that a plan needs, each with the origins that its ledger must be able to serve."""
    needed: dict[Conditions, Ints] = {}
    for basis, days in plan.days.items():
        if basis.same_day:
            days = np.union1d(days, regression_days(days, plan.timetable.fit_days(days)))
        for model in basis.models:
            needed[model] = np.union1d(needed.get(model, days), days)
    return needed


def run_models(
    gridded: GriddedHistory,
    plan: Plan,
    earlier: Mapping[Conditions, ModelRun] | None = None,
    progress: Progress | None = None,
) -> dict[Conditions, ModelRun]:
    """Fill the ledger of each model that a plan needs, from its `earlier` run if it has one."""
    needed = origins_by_model(plan)
    first_day = plan.timetable.first_origin - MEMORY_DAYS
    days_each = max(int(days[-1]) for days in needed.values()) + 1 - first_day

    def report(models_done: int, day: int) -> None:
        if progress:
            progress(models_done * days_each + max(day - first_day, 0), len(needed) * days_each)

    # A model that is revised keeps the weather of its issue time. The revision brings the newer.
    unrevised = {basis.model for basis in plan.days if not basis.same_day}
    runs: dict[Conditions, ModelRun] = {}
    for model, days in needed.items():
        # A model that lacks someone's forecast goes on from the one that has it.
        start = (earlier or {}).get(replace(model, lacking=()))
        as_of = plan.as_of if model in unrevised else None
        on_fit = partial(report, len(runs))
        runs[model] = roll(gridded, model, plan.timetable, days, start, as_of, on_fit)
    report(len(runs), first_day)
    return runs


def issue(
    gridded: GriddedHistory, plan: Plan, runs: Mapping[Conditions, ModelRun]
) -> list[DayForecast]:
    """The finished forecasts of a plan, by origin and then by target day."""
    with one_thread():
        forecasts = [day for basis in plan.days for day in _issue(gridded, plan, basis, runs)]
    return sorted(forecasts, key=lambda day: (day.origin, day.conditions.ahead))


def _issue(
    gridded: GriddedHistory, plan: Plan, basis: Basis, runs: Mapping[Conditions, ModelRun]
) -> Iterator[DayForecast]:
    run, days = runs[basis.model], plan.days[basis]
    segments = [Segment(days, run.ledger, np.zeros(len(days), bool), run.explanation)]
    if basis.same_day:
        segments = revised_segments(gridded, basis, runs, plan)
    for own_days, ledger, has_jumped, explanation in segments:
        guard = Guard(gridded, basis.conditions, ledger)
        issue_times = gridded.origins(own_days, basis.conditions.issue_minute).tolist()
        for day, issue_time, jumped in zip(own_days.tolist(), issue_times, has_jumped, strict=True):
            forecast = guard.forecast(day, issue_time if plan.as_of is None else plan.as_of)
            if jumped and not forecast.is_replaced:
                forecast = replace(forecast, has_jumped=True)
            yield forecast if plan.as_of is None else replace(forecast, explanation=explanation)
