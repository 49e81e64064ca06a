"""Bringing a model's ledger up to an origin that comes after the model's issue time.

The fit first moves each forecast by the effect of the newer weather forecast. The errors of the
hours in between then revise it. The same is done for the past origins at that time of day, so that
the revised forecast is calibrated on its own kind of errors.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Ints
from ridgecast.features.conditions import has_history
from ridgecast.features.design import Design, forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather_design import known_weather
from ridgecast.models.engine.basis import Basis
from ridgecast.models.engine.origin_plan import Plan
from ridgecast.models.engine.rolling import ModelRun
from ridgecast.models.ledger.blending import Explanation
from ridgecast.models.ledger.calibrating.calibrator import calibration_days
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.revising.revision import TwoLedgers, revise
from ridgecast.models.members.contract import MainFit


class Segment(NamedTuple):
    """Some origins that are issued from one ledger.

    Attributes
    ----------
    days : (origins,) the days of those origins.
    ledger : their forecasts, with those of the past that they are calibrated on.
    has_jumped : (origins,) where the load of the last hours was far from its forecast.
    explanation : of the last origin of the plan.
    """

    days: Ints
    ledger: Ledger
    has_jumped: Flags
    explanation: Explanation | None


def regression_days(days: Ints, fit_days: Ints) -> Ints:
    """For each origin, the day of the regression that revises it: the fit's, or four weeks on."""
    return days - (days - fit_days) % USUAL_DAYS


def revised_segments(
    gridded: GriddedHistory,
    basis: Basis,
    runs: Mapping[Conditions, ModelRun],
    plan: Plan,
) -> list[Segment]:
    """Revise the origins of one basis, in a segment for each regression that they share."""
    assert basis.same_day
    conditions, model_run = basis.conditions, runs[basis.model]
    days, as_of = plan.days[basis], plan.as_of
    fit_days = plan.timetable.fit_days(days)

    def fit_of(model: Conditions, day: int) -> MainFit | None:
        """A young series' main member says too little of the weather to move a forecast."""
        return runs[model].fits.get(day) if has_history(gridded, np.array([day]))[0] else None

    regressions, memory = regression_days(days, fit_days), calibration_days(gridded.settings.model)
    covered = range(int(regressions[0]) - memory, int(days[-1]) + 1)
    newer = {
        model: _NewerWeather(gridded, model, covered, conditions.issue_minute, as_of)
        for model in basis.models
    }
    explanation = None
    if as_of is not None and model_run.explanation:
        explanation = newer[basis.model].explained(
            model_run.explanation, fit_of(basis.model, int(fit_days[-1]))
        )
        explanation = explanation.last_slots(len(forecast_slots(gridded, conditions)))

    segments = []
    for regression_day in np.unique(regressions).tolist():
        is_own = regressions == regression_day
        own_days, fit_day = days[is_own], int(fit_days[is_own][0])
        first_day, ledgers = max(regression_day - memory, gridded.grid.first_day), {}
        for model, weather in newer.items():
            as_issued = runs[model].ledger.between(first_day, int(own_days[-1]) + 1)
            moved = weather.moved(as_issued, fit_of(model, fit_day))
            ledgers[model] = TwoLedgers(as_issued, moved)
        ledger, has_jumped = revise(
            gridded, conditions, ledgers[basis.model], ledgers[basis.same_day], regression_day
        )
        segments.append(Segment(own_days, ledger, has_jumped[own_days - first_day], explanation))
    return segments


class _NewerWeather:
    """The weather as known at a later `minute` of some `days`, and at `as_of` on the last."""

    def __init__(
        self,
        gridded: GriddedHistory,
        model: Conditions,
        days: range,
        minute: int,
        as_of: int | None,
    ) -> None:
        # Observed weather is the same at any time of day.
        self._can_change = bool(set(model.sources.values()) - {"observed"})
        if not self._can_change:
            return
        self._design = design = Design(gridded, model, days.start, days.stop)
        self._newer = newer = known_weather(gridded, model, design.days, minute, as_of)
        self._on_target_day = {
            name: newer.on_target_day(name, design.slots) for name in newer.curves
        }
        # Where weather is missing or only hindsight has it, the earlier forecast stands.
        is_missing = np.isnan(np.sum(list(self._on_target_day.values()), axis=(0, 2)))
        self._is_updated: Flags = ~(is_missing | design.weather.hindsight | newer.hindsight)

    def moved(self, ledger: Ledger, fit: MainFit | None) -> Ledger:
        """A copy of the ledger, whose blended forecasts are moved by the newer weather's effect."""
        ledger = ledger.between(ledger.first_day, ledger.stop_day)
        if not (fit and self._can_change):
            return ledger
        design = self._design
        days = range(max(design.first_day, ledger.first_day), ledger.stop_day)
        own, of_design = ledger.rows(days.start, days.stop), design.rows(days.start, days.stop)
        is_updated = self._is_updated[of_design, None]
        before, after = (fit.response(design, days, each) for each in (design.weather, self._newer))
        ledger.mean[own] += np.where(is_updated, after.mean - before.mean, 0)
        ledger.scale[own] *= np.where(is_updated, after.scale / before.scale, 1)
        np.copyto(ledger.excess[own], after.excess, where=is_updated)
        for variable, values in self._on_target_day.items():
            np.copyto(ledger.weather[variable][own], values[of_design], where=is_updated)
        return ledger

    def explained(self, explanation: Explanation, fit: MainFit | None) -> Explanation:
        """The explanation of the last day, moved in the same way."""
        if not (fit and self._can_change and self._is_updated[-1]):
            return explanation
        design = self._design
        last = range(design.days[-1], design.days[-1] + 1)
        before, after = (fit.response(design, last, each) for each in (design.weather, self._newer))
        contributions = {
            group: values + after.contributions[group][0] - before.contributions[group][0]
            for group, values in explanation.contributions.items()
        }
        factors = {
            group: values * after.factors[group][0] / before.factors[group][0]
            for group, values in explanation.factors.items()
        }
        sun = {variable: values[0] for variable, values in after.sun.items()}
        return replace(explanation, contributions=contributions, factors=factors, sun=sun)
