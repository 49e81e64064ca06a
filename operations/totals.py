"""A config's totals, and what its pages and its drift need of them."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.config.portfolio import parts_of_totals
from ridgecast.errors import ConfigError
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.models.forecast import Forecast
from ridgecast.models.totals.adding import active, is_member
from ridgecast.operations.archive import recent_series
from ridgecast.operations.sources import series_names

_SHOWN_HISTORY = pd.Timedelta(days=10)


def totals_of(config: Config, lost: Collection[str] = ()) -> dict[str, list[str]]:
    """Each total's parts among the stored series, and those that the config has `lost`."""
    if not (names := series_names(config)):
        return {}  # what follows says that nothing is stored
    try:
        stored = parts_of_totals(config.totals, config.membership, names)  # refuses a lost name
        return (
            parts_of_totals(config.totals, config.membership, [*names, *lost]) if lost else stored
        )
    except ConfigError as error:
        raise ConfigError(f"{config.path}: {error}") from None


def may_join_or_leave(config: Config) -> set[str]:
    """The series that need no full history."""
    return {name for names in totals_of(config).values() for name in names} | {*config.membership}


def active_series(config: Config, origin: pd.Timestamp) -> list[str]:
    return active(config, series_names(config), origin)


def lost_series(config: Config, origin: pd.Timestamp) -> set[str]:
    """Those forecast lately that no file of the config has now, which "*" would not miss."""
    if not config.totals:
        return set()
    lately = recent_series(config, origin, config.forecast.max_load_age)
    return lately - {*series_names(config), *config.totals}


def recent_total(config: Config, total: Forecast, parts: Mapping[str, History]) -> History:
    """The last days' load of the parts that count, as far as all that had begun have it."""
    first, origin = total.table[["time", "origin"]].iloc[0]
    step = pd.Timedelta(config.forecast.step)
    times = pd.date_range(end=first, periods=(first - origin + _SHOWN_HISTORY) // step, freq=step)
    load = np.zeros(len(times))
    for name, history in parts.items():
        if is_member(config, name, first.date()) and history.load.notna().any():
            has_begun = times >= history.load.first_valid_index()
            load += np.where(has_begun, actual_load(history, config, times), 0)
    return History(pd.Series(load, times))
