"""The lag features of a design, with allowance for the user's periods."""

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.model_conditions import Conditions
from ridgecast.features.period_views import PeriodViews
from ridgecast.features.terms.feature import Columns
from ridgecast.features.terms.lags import lag_columns
from ridgecast.features.weather_design import past_sunshine


def lags_by_period(
    gridded: GriddedHistory, conditions: Conditions, views: PeriodViews, targets: Ints, ended: Ints
) -> Columns:
    """Each target day's lags, as they would have been if the past had been in its own period.

    `targets` (origins,) are the target days, and `ended` (origins,) is how many cells each origin
    sees.
    """
    grid, calendar = gridded.grid, gridded.calendar
    temperature = gridded.running_temperature if "temperature" in conditions.sources else {}
    sun = past_sunshine(gridded, conditions)
    if not views.are_declared:
        return lag_columns(grid, views.unadjusted, calendar, temperature, sun, targets, ended)

    # The weather is adjusted along with the load, so that each lag keeps the context that fits it.
    context = [values.ravel() for values in (*temperature.values(), *sun.values())]
    lags: Columns = {}
    for rows, (load, *weather) in views.of(targets - grid.first_day, context):
        own_temperature = dict(zip(temperature, weather[: len(temperature)], strict=True))
        own_sun = dict(zip(sun, weather[len(temperature) :], strict=True))
        own = lag_columns(
            grid, load, calendar, own_temperature, own_sun, targets[rows], ended[rows]
        )
        for feature, values in own.items():
            lags.setdefault(feature, np.empty((len(targets), values.shape[1])))[rows] = values
    return lags
