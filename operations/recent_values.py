"""The last weeks of a series' load and weather, which the forecast's page draws."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from ridgecast.features.history import History
from ridgecast.weather_variables import VARIABLES

# The page draws the days since the last load, and the week before them.
_SHOWN = pd.Timedelta(days=30)
# Weather readings are kept for this long after the origin, so that the last one is drawn.
_AHEAD = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class RecentValues:
    """A page has room for a few series only, so a `History` is made of these just when needed."""

    name: str
    load: pd.Series
    readings: dict[str, pd.DataFrame]

    @classmethod
    def of(cls, history: History, origin: pd.Timestamp) -> Self:
        def rows(times: pd.Index, end: pd.Timestamp) -> slice:
            return slice(times.searchsorted(origin - _SHOWN), times.searchsorted(end))

        # A slice that is not copied would keep the whole history in memory.
        readings = {
            name: values.iloc[rows(values.index, origin + _AHEAD)]
            for name in VARIABLES
            if (values := getattr(history, name)) is not None
        }
        load = history.load.iloc[rows(history.load.index, origin)]
        return cls(history.name, _copied(load), {k: _copied(v) for k, v in readings.items()})

    def history(self) -> History:
        return History(self.load, name=self.name, **self.readings)


def _copied(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    copy = values.copy()
    copy.index = values.index.copy(deep=True)
    return copy
