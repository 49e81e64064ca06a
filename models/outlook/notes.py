"""What the reader of an outlook should be told."""

from collections.abc import Iterator

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.periods import ORDINARY
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS
from ridgecast.local_time import day_date
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.present import Present
from ridgecast.models.outlook.regression import Fit
from ridgecast.models.outlook.seasons import YEAR, month_of
from ridgecast.models.outlook.simulator import Simulator
from ridgecast.phrases import counted, spelled_out
from ridgecast.units import load_text
from ridgecast.weather_variables import VARIABLES

# With fewer years of weather than this, the reader is told what that costs.
AMPLE_YEARS = 10


def shortfalls(past: Past, fit: Fit, present: Present) -> dict[Fallback, str]:
    """Why an outlook is a fallback, with a note on each cause."""
    causes = {}
    # The first variable is the temperature, if there is one.
    if (main := next(iter(past.weather), None)) and main not in fit.variables:
        causes[Fallback.NO_WEATHER] = (
            f"Fallback: the {VARIABLES[main].label} is not known for a year of the load, so the "
            "outlook goes without it. Add earlier readings."
        )
    elif len(past.days_to_learn_from((), fit.days[-1] + 1, fit.day)) > (
        0 if present.departure else LEAST_DAYS
    ):
        causes[Fallback.NO_WEATHER] = (
            f"Fallback: the weather ends on {day_date(fit.days[-1])}, so the model has not learnt "
            "from the load since then. Add newer readings."
        )
    if doubts := " ".join(_on_young_levels(present)):
        causes[Fallback.NEW_LEVEL] = f"Fallback: the level is in doubt. {doubts}"
    return causes


def _on_young_levels(present: Present) -> Iterator[str]:
    if step := present.young_step:
        yield f"That of {day_date(step.day)} is only a few weeks old, so it ends in some paths."
    if departure := present.departure:
        yield (
            f"For {counted(departure.days, 'day')} the load has been {abs(departure.share):.0%} "
            f"{'above' if departure.share > 0 else 'below'} the model, which lasts in "
            f"{departure.chance_of_lasting:.0%} of the paths. If it is sure to end, list its days "
            "under calendar.periods or calendar.ignore."
        )


def assumptions(past: Past, simulator: Simulator, days: Ints) -> Iterator[str]:
    """The notes on an outlook for some days that is regular in itself."""
    fit = simulator.fit
    if (growth := past.settings.outlook.growth) is None:
        yield (
            "The load is taken to stay at its present level. Its trend so far is about "
            f"{fit.yearly_change:+z.1%} a year. To carry one on, set outlook.growth."
        )
    elif growth:
        yield f"The load is taken to change by {growth:+g}% a year from the origin on."
    for step in fit.steps:
        if fit.day - step.day < YEAR:
            size = load_text(float(f"{abs(step.size):.2g}"))
            yield (
                f"The mean load {'rose' if step.size > 0 else 'fell'} by about {size} on "
                f"{day_date(step.day)}. The outlook starts from the latest level. If that will not "
                "last, list its days under calendar.periods or calendar.ignore."
            )
    is_odd = np.abs(fit.daily_residuals) > 2 * CHANGE * fit.size
    if is_odd.sum() >= RECENT_DAYS:
        yield (
            f"On {counted(is_odd.sum(), 'day')}, last on {day_date(fit.days[is_odd][-1])}, the "
            "load was far off the model, and such spells are taken to recur. If you know their "
            "cause, list them under calendar.periods or calendar.ignore."
        )
    if (tested := simulator.wandering.tested_months) < len(np.unique(month_of(days))):
        reach = f"beyond {counted(tested, 'month')} ahead" if tested else "from an earlier origin"
        yield (
            f"The load is too short to test the model {reach}, so how far its level may wander is "
            "partly assumed."
        )
    yield from _on_weather(past, simulator)
    yield from _on_unused(past, fit, days)


def _on_weather(past: Past, simulator: Simulator) -> Iterator[str]:
    if not past.weather:
        yield "Without weather, the ranges show only how the last three years have differed."
    if simulator.weather and (years := round(simulator.weather.count)) < AMPLE_YEARS:
        yield (
            f"With only {counted(years, 'year')} of weather, the intervals are widened, and rare "
            "extremes may be missing. Add earlier readings."
        )
    lesser = list(past.weather)[1:]
    if unused := [VARIABLES[name].label for name in lesser if name not in simulator.fit.variables]:
        yield f"Not used, for too short a record: {spelled_out(unused)}. That counts as error."


def _on_unused(past: Past, fit: Fit, days: Ints) -> Iterator[str]:
    periods, first_day = past.gridded.calendar.period, past.grid.first_day
    unseen = set(periods[days - first_day]) - {*periods[fit.days - first_day], ORDINARY}
    for number, name in enumerate(past.settings.calendar.periods, 1):
        if number in unseen:
            yield f"The period {name!r} has no load to learn from, and counts as ordinary days."
    if past.gridded.inputs:
        yield "Other inputs are not used, as they are not known months ahead."
