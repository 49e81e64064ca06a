"""What a reader must know of the weather and the inputs that some forecasts rest on."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ridgecast.features.conditions import share_with_weather
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.input_range import TRUSTED_MARGIN, is_unlearnt
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat
from ridgecast.models.forecasts.weather_faults import on_faulty_forecasts
from ridgecast.models.ledger.calibrating.calibrator import HINDSIGHT_ALLOWANCE, LEAST_FORECAST_DAYS
from ridgecast.phrases import spelled_out
from ridgecast.weather_variables import VARIABLES

# A temperature this many °C outside the training range gets a note. In spring, a short history is
# passed by less than that every few days.
_NOTABLE_EXCESS = 2.0


def on_the_weather(gridded: GriddedHistory, day: DayForecast) -> Iterator[Caveat]:
    """Caveats about the weather and the inputs of one forecast."""
    for name in day.conditions.inputs:
        if is_unlearnt(gridded, name, day.day, day.target_day).any():
            yield Caveat(
                f"Extrapolation: the input {name!r} is far outside its past values at that time of "
                "day, so its effect has not been learnt and the mean is doubtful"
            )
    for variable, _, stations in day.conditions.weather:
        silent = gridded.weather[variable].is_silent[:, day.day - gridded.grid.first_day - 1]
        of_what = "" if variable == "temperature" else f" for {VARIABLES[variable].label}"
        for station in compress(stations, silent) if len(stations) > 1 else ():
            yield Caveat(
                f"The station {station!r} has gone silent{of_what}, and is estimated from the rest"
            )
    sources = day.conditions.sources
    if observed := [VARIABLES[name].label for name in sources if sources[name] == "observed"]:
        are = "is the observed one" if len(observed) == 1 else "are the observed ones"
        yield Caveat(
            f"Hindsight: the target day's {spelled_out(observed)} {are}, so errors and intervals "
            "are smaller than with a weather forecast"
        )
    if forecast := [name for name in sources if sources[name] == "forecast"]:
        if any(gridded.weather[name].is_undated for name in forecast):
            yield Caveat(
                "Weather forecasts without an issue time are taken as known at every origin"
            )
        for name in forecast:
            is_copy, is_on_another_scale = gridded.weather[name].agreement
            subject, row = (
                f"The {VARIABLES[name].label} forecasts",
                day.day - gridded.grid.first_day,
            )
            if is_copy[row]:
                yield Caveat(
                    f"{subject} repeat the readings, which is hindsight. Check that their "
                    "`column` holds forecasts"
                )
            if is_on_another_scale[row]:
                yield Caveat(f"{subject} swing far more or less than the readings. Check the units")
        if day.calibrator.relies_on_hindsight(day.day):
            yield Caveat(
                f"Fewer than {LEAST_FORECAST_DAYS} past days have a stored weather forecast, so "
                "the intervals assume errors like those made with observed weather, with "
                f"{HINDSIGHT_ALLOWANCE:.0%} more variance for each day ahead"
            )
    if day.excess.max() > _NOTABLE_EXCESS:
        yield Caveat(
            f"Extrapolation: the temperature is more than {_NOTABLE_EXCESS:g} °C outside the "
            "training range, so the mean is doubtful and the intervals are widened"
        )
    for name, values in day.weather_used.items():
        if name == "temperature":  # It has the note above.
            continue
        low, high = gridded.weather[name].known_range(day.day)
        beyond = np.abs(values - values.clip(low, high)).max()
        if beyond > TRUSTED_MARGIN * (high - low):
            yield Caveat(
                f"Extrapolation: the {VARIABLES[name].label} is far outside all its past values, "
                "so the mean is doubtful"
            )


def on_short_weather(
    gridded: GriddedHistory, days: Sequence[DayForecast]
) -> Iterator[tuple[int, Caveat]]:
    """Caveats, with their target days, about weather that is faulty or that training lacks."""
    yield from on_faulty_forecasts(gridded, days)
    for variable in gridded.weather:
        using = [day for day in days if variable in day.conditions.sources]
        shares = share_with_weather(gridded, variable, np.array([day.day for day in using], int))
        label = VARIABLES[variable].label
        learnt = "learns" if variable == "temperature" else "learns its effect"
        caveat = Caveat(
            f"Most days of load have no {label}, and the model {learnt} from the others alone. "
            f"Earlier {label} would improve it"
        )
        yield from ((day.target_day, caveat) for day in compress(using, shares < 0.5))
