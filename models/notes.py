"""What a reader must know before trusting some forecasts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.local_time import day_date
from ridgecast.models.day_forecast import DayForecast
from ridgecast.models.uncertainty.calibration import TAIL_DEGREES_OF_FREEDOM
from ridgecast.models.uncertainty.calibrator import HINDSIGHT_ALLOWANCE, LEAST_FORECAST_DAYS

_NOTABLE_EXCESS = 2.0  # in °C; a short history is passed by less every few days in spring


def notes_on(gridded: GriddedHistory, days: Sequence[DayForecast]) -> list[str]:
    """Each caveat once, with the days it concerns unless it concerns all."""
    concerned = defaultdict(set)
    for day in days:
        for note in _notes_on_day(gridded, day):
            concerned[note].add(day.target_day)
    everything = {day.target_day for day in days}
    notes = []
    for note, targets in concerned.items():
        first = day_date(min(targets))
        which = f"{len(targets)} days, the first {first}" if len(targets) > 1 else first
        notes.append(f"{note}." if targets == everything else f"{note} ({which}).")
    return notes


def _notes_on_day(gridded: GriddedHistory, day: DayForecast) -> Iterator[str]:
    for cause in day.fallbacks.values():
        yield f"Fallback: {cause}, so a model calibrated for that case was used"
    if day.conditions.weather == "observed":
        yield (
            "Hindsight: the target day's temperature is the observed one, so errors and intervals "
            "are smaller than with a weather forecast"
        )
    if day.conditions.weather == "forecast":
        if gridded.has_undated_forecasts:
            yield "Weather forecasts without an issue time are taken as known at every origin"
        if day.calibrator.borrows(day.day):
            yield (
                f"Fewer than {LEAST_FORECAST_DAYS} past days have a stored weather forecast, so "
                "the intervals assume errors like those made with observed weather, with "
                f"{HINDSIGHT_ALLOWANCE:.0%} more variance for each day ahead"
            )
    if day.excess.max() > _NOTABLE_EXCESS:
        yield (
            f"Extrapolation: the temperature is more than {_NOTABLE_EXCESS:g} °C outside the "
            "training range, so the mean is doubtful and the intervals are widened"
        )
    levels = gridded.settings.forecast.quantiles
    if min(levels[0], 1 - levels[-1]) < day.least_level:
        yield (
            "There are too few past errors for the outermost quantiles, which assume Student-t "
            f"tails with {TAIL_DEGREES_OF_FREEDOM} degrees of freedom"
        )
