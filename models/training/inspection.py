"""Tables that show what a fitted ridge has learnt."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import Settings
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.matrix import Matrix
from ridgecast.features.weather.known import are_whole
from ridgecast.features.weather_design import weather_columns
from ridgecast.local_time import MINUTE
from ridgecast.models.members.contract import MainFit
from ridgecast.models.members.slot_ridge.fit import RidgeFit


def coefficients(fits: Mapping[Conditions, MainFit], settings: Settings) -> pd.DataFrame:
    """A row for each day ahead, slot and term. A baseline has no rows.

    `coefficient` is in MW or log variance per unit of the feature, and `size` is its effect at one
    standard deviation of the feature.
    """
    step = pd.Timedelta(settings.forecast.step).value // MINUTE
    tables = []
    for conditions, fit in fits.items():
        if not isinstance(fit, RidgeFit):
            continue
        for equation, terms in fit.explain().items():
            starts = range(24 * 60 - step * len(terms.values), 24 * 60, step)
            slots = [f"{minute // 60:02}:{minute % 60:02}" for minute in starts]
            table = {
                "day": conditions.ahead,
                "slot": np.repeat(slots, len(terms.names)),
                "part": equation,
                "feature": terms.names * len(slots),
                "group": terms.groups * len(slots),
                "coefficient": terms.values.ravel(),
                "size": terms.sizes.ravel(),
                "kept": (terms.kept | (np.array(terms.groups) == "level")).ravel(),
            }
            # A slot that is never logged was fitted to a neighbour's load, and forecasts nothing.
            is_logged = ~np.isin(np.array(starts) // step, conditions.unlogged_slots)
            tables.append(pd.DataFrame(table)[np.repeat(is_logged, len(terms.names))])
    columns = ["day", "slot", "part", "feature", "group", "coefficient", "size", "kept"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def temperature_response(
    fits: Mapping[Conditions, RidgeFit], gridded: GriddedHistory, fit_day: int
) -> pd.DataFrame:
    """Accumulated local effects: what one more degree did at each temperature in training."""
    with_weather = [conditions for conditions in fits if "temperature" in conditions.sources]
    if not with_weather:
        return pd.DataFrame(columns=["temperature", "hour", "effect"])
    # This is the model of the day nearest to tomorrow. A whole later day wins over today's rest.
    conditions = min(with_weather, key=lambda each: (abs(each.ahead - 1), each.ahead == 0))
    terms, ahead = fits[conditions].explain()["mean"], conditions.ahead
    slots = np.arange(gridded.grid.slots)[-len(terms.values) :]
    first_day = max(fit_day - gridded.window_days, gridded.grid.first_day + 1)
    days = np.arange(first_day, fit_day - ahead)
    came = {name: gridded.weather[name].observed_curves(days, ahead) for name in conditions.sources}
    found = are_whole(came["temperature"])
    days, came = days[found], {name: each[:, found] for name, each in came.items()}
    curves = came["temperature"]
    on_target_day = np.arange(curves.shape[2]) >= ahead * gridded.grid.slots

    def effect(change: float) -> Floats:
        changed = came | {"temperature": curves + change * on_target_day}
        columns, _ = weather_columns(gridded, conditions, changed, days)
        matrix = Matrix.stack(columns, len(days), slots)
        coef = terms.values[:, [terms.names.index(name) for name in matrix.names]]
        return (coef[:, None] @ matrix.values)[:, 0]

    slopes, temperatures = effect(0.5) - effect(-0.5), curves.mean(axis=0)[:, -len(slots) :].T
    tables = []
    for position in np.flatnonzero(slots % gridded.grid.per_hour == 0):
        seen = temperatures[position]
        degrees = np.arange(np.floor(seen.min()), np.ceil(seen.max()) + 1)
        # The step up to each degree has the mean slope of the days that were near its middle.
        distance = degrees[:, None] - 0.5 - seen
        nearness = 1 / (1 + distance**2) ** 3
        accumulated = np.cumsum(nearness @ slopes[position] / nearness.sum(axis=1))
        hour = slots[position] // gridded.grid.per_hour
        table = {"temperature": degrees, "hour": hour, "effect": accumulated - accumulated.min()}
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)
