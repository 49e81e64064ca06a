"""A config's totals, and what its pages and its drift need of them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.config.portfolio import parts_of_totals
from ridgecast.errors import ConfigError
from ridgecast.features.history import History
from ridgecast.features.time.resampling import actual_load
from ridgecast.models.forecast import Forecast
from ridgecast.models.totals.adding import active, is_member
from ridgecast.operations.archive import last_series
from ridgecast.operations.sources import series_names
from ridgecast.phrases import listed

_SHOWN_HISTORY = pd.Timedelta(days=10)


def totals_of(config: Config) -> dict[str, list[str]]:
    """Each total's parts among the stored series."""
    if not (names := series_names(config)):
        return {}  # what follows says that nothing is stored
    try:
        return parts_of_totals(config.totals, config.membership, names)
    except ConfigError as error:
        raise ConfigError(f"{config.path}: {error}") from None


def all_parts(totals: Mapping[str, Sequence[str]]) -> set[str]:
    return {name for names in totals.values() for name in names}


def active_series(config: Config, origin: pd.Timestamp) -> list[str]:
    return active(config, series_names(config), origin)


def vanished_parts(config: Config, origin: pd.Timestamp) -> list[str]:
    """A notice if the config has lost a series, which a total of "*" cannot miss by itself."""
    if config.totals and (gone := sorted(last_series(config, origin) - {*series_names(config)})):
        return [
            f"The last forecast had {listed(gone)}, which none of the load's files has now. No "
            "total counts that any more."
        ]
    return []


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
