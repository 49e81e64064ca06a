"""What a reader must know before trusting some forecasts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.config.regions import bare_country_warning
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.local_time import day_date
from ridgecast.models.forecasts.day_forecast import DayForecast, PredictedDay
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.weather_notes import on_short_weather, on_the_weather
from ridgecast.models.robust import DEGREES_OF_FREEDOM
from ridgecast.units import load_text

# Missing load is reported from this share of the recent days on. A lost weekend is bridged well.
_NOTABLE_SHARE = 0.25
# A capacity or ceiling of this many times the highest load is more likely a number of kW.
_UNLIKELY_LIMIT = 50


def notes_on(gridded: GriddedHistory, days: Sequence[DayForecast]) -> list[str]:
    """The notes on one series' forecasts."""

    def caveats_on(day: DayForecast) -> Iterator[Caveat]:
        yield from _on_the_day(gridded, day)
        if warning := bare_country_warning(gridded.settings.holidays):
            yield Caveat(warning)
        if len(day.starts):
            yield from chain(
                _on_the_data(gridded, day),
                on_the_weather(gridded, day),
                _on_the_model(gridded, day),
            )

    found = [(day.target_day, caveat) for day in days for caveat in caveats_on(day)]
    return as_notes([*found, *on_short_weather(gridded, days)], days)


def as_notes(caveats: Iterable[tuple[int, Caveat]], days: Sequence[PredictedDay]) -> list[str]:
    """Each caveat once, with the target days it concerns unless it concerns all."""
    concerned = defaultdict(set)
    first_details: dict[str, str] = {}
    for target, (text, detail) in caveats:
        concerned[text].add(target)
        first_details.setdefault(text, detail)
    everything = {day.target_day for day in days}
    notes = []
    for text, targets in concerned.items():
        first = day_date(min(targets))
        which = f"{len(targets)} days, the first {first}" if len(targets) > 1 else str(first)
        details = filter(None, [which * (targets != everything), first_details.get(text)])
        notes.append(f"{Caveat(text, '; '.join(details))}.")
    return notes


def _on_the_day(gridded: GriddedHistory, day: DayForecast) -> Iterator[Caveat]:
    """Caveats about the kind of target day."""
    if not len(day.starts):
        yield Caveat("No forecast: the load is not logged on this day of the week")
    elif day.is_partial:
        yield Caveat(
            "Left out: the times of day at which the load is not logged, or has been too seldom. "
            "A day's peak and energy are those of the other times"
        )
    period = gridded.calendar.period[day.target_day - gridded.grid.first_day]
    as_usual = "so the mean is doubtful and the intervals may be too narrow"
    if period == IGNORED:
        yield Caveat(f"The day is in calendar.ignore and is not learnt from, {as_usual}")
    elif period in day.conditions.unseen_periods:
        names = ["", *gridded.settings.calendar.periods]
        kind = "outside the periods" if period == ORDINARY else f"of the period {names[period]!r}"
        yield Caveat(f"The training has never seen a day {kind}, {as_usual}")


def _on_the_data(gridded: GriddedHistory, day: DayForecast) -> Iterator[Caveat]:
    """Caveats about the load and the weather that the origin knew."""
    used = "a model calibrated for that case was used"
    used = "the forecast rests on the last weeks' load alone" if day.is_replaced else used
    for cause, (text, detail) in day.fallbacks.items():
        says_what_is_done = cause in (Fallback.NEW_SERIES, Fallback.NEW_LEVEL)
        ending = "" if says_what_is_done and not day.is_replaced else f", so {used}"
        yield Caveat(f"Fallback: {text}{ending}", detail)
    for name in day.conditions.lacking:
        yield Caveat(f"The load forecast {name!r} is missing, and its weight goes to the others")
    for name, table in gridded.history.load_forecasts.items():
        if not gridded.settings.model.is_blend:
            yield Caveat(f"The load forecast {name!r} is not used, as the model is no blend")
        elif table["issued"].hasnans:
            yield Caveat(
                f"Rows of {name!r} without an issue time are taken as known at every origin"
            )

    grid, conditions = gridded.grid, day.conditions
    stop = (day.calibrator.cutoff(day.day) - grid.starts[0]) // grid.step
    unused = gridded.actual[stop : (day.origin - gridded.delay - grid.starts[0]) // grid.step]
    if not np.isnan(unused).all():
        clock = f"{conditions.issue_minute // 60:02}:{conditions.issue_minute % 60:02}"
        yield Caveat(
            f"Newer load is not used: the clocks went back, and this is as of the first {clock}"
            if len(gridded.issue_minutes) > 1
            else f"Newer load is not used: this is the forecast of the issue time, {clock}. To use "
            'the load since then, set forecast.issue_time to a list of times, or to "hourly"'
        )
    recent = np.arange(max(stop - RECENT_DAYS * grid.slots, 0), stop)
    if len(outliers := recent[gridded.outliers.left_out[recent]]):
        first = outliers[0]
        yield Caveat(
            "Left out: recent load that lies far outside all that the series has done",
            f"first: {load_text(gridded.actual[first])} at {grid.moment(grid.starts[first])}",
        )
    yield from _on_the_limits(gridded, day, gridded.arrived[recent])
    due = recent[gridded.is_due[grid.cell_of[recent]]]
    missing = due[np.isnan(gridded.arrived[due])]
    if len(missing) > _NOTABLE_SHARE * len(due):
        yield Caveat(
            f"Much of the load of the {RECENT_DAYS} days before the origin is missing and was "
            "filled in from earlier weeks, so the intervals may be too narrow",
            f"{len(missing) / len(due):.0%}, from {grid.moment(grid.starts[missing[0]])} on",
        )
    if 0 < np.fmax.reduce(np.abs(gridded.arrived[recent]), initial=0) < day.deviation.mean():
        yield Caveat(
            "The model is very unsure: its standard deviation is larger than any recent load. "
            "Look for a stretch of faulty load in the history"
        )


def _on_the_limits(gridded: GriddedHistory, day: DayForecast, recent: Floats) -> Iterator[Caveat]:
    """Caveats about the floor, the ceiling and the capacity, given the `recent` load."""
    settings = gridded.settings.forecast
    for key, bound, side in zip(("floor", "ceiling"), day.bounds, (-1, 1), strict=True):
        if getattr(settings, key) is not None and (side * (recent - bound) > 0).any():
            yield Caveat(
                f"Recent load has passed forecast.{key}, at which the forecast is cut off. "
                "Check that value, which is in MW",
                f"the load reached {load_text(side * np.nanmax(side * recent))}",
            )
    low, high = gridded.load_range(day.calibrator.cutoff(day.day))
    for key in ("capacity", "ceiling"):
        if (limit := getattr(settings, key)) and limit > _UNLIKELY_LIMIT * high > 0:
            yield Caveat(
                f"forecast.{key} is {load_text(limit)}, over {_UNLIKELY_LIMIT} times the highest "
                "load. Check that value, which is in MW"
            )
    if settings.floor is None and low > 0 and day.quantiles.min() == 0:
        yield Caveat(
            "The forecast is cut off at 0, as the load has never been negative. Set "
            "forecast.floor to 0 to confirm that, or lower if it can export"
        )


def _on_the_model(gridded: GriddedHistory, day: DayForecast) -> Iterator[Caveat]:
    """Caveats about what the model had to assume, and about its recent errors."""
    if day.is_surprised:
        yield Caveat(
            "Surprise: the last 24 hours of load were far from what the model expected. If the "
            "load has changed its ways, the mean lags behind. The intervals are widened"
        )
    for name in day.far_off:
        yield Caveat(
            f"The load forecast {name!r} lies further from the model's own than is usual, and is "
            "hardly followed. Check it: it may be faulty, or may know of an event"
        )
    if day.has_jumped:
        yield Caveat(
            "Surprise: the last hours' load was far from its forecast. That is taken to fade over "
            "the next hours, and the intervals are widened"
        )
    if day.is_narrowed:
        yield Caveat(
            "The intervals reached far outside all that the load has done, and were narrowed"
        )
    levels = gridded.settings.forecast.quantiles
    if min(levels[0], 1 - levels[-1]) < day.least_level and not day.is_replaced:
        yield Caveat(
            "There are too few past errors for the outermost quantiles, which assume Student-t "
            f"tails with {DEGREES_OF_FREEDOM:g} degrees of freedom"
        )
