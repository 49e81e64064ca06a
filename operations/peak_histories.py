"""The histories that a config's chances of peak days rest on, with all its years of weather."""

from datetime import date, timedelta

import pandas as pd

from ridgecast.config import Config
from ridgecast.features.history import History
from ridgecast.models.outlook.total_history import HistoryOf
from ridgecast.operations.earlier_weather import with_earlier_weather
from ridgecast.operations.totals import stored_histories
from ridgecast.origins import Judges


def with_all_weather(
    history_of: HistoryOf, config: Config, origin: pd.Timestamp, notes: list[str]
) -> HistoryOf:
    """The same histories with the downloaded years before them. What that assumes joins `notes`."""

    def longer(name: str) -> History:
        history, found = with_earlier_weather(history_of(name), config, origin)
        notes.extend(note for note in found if note not in notes)
        return history

    return longer


def peak_histories(config: Config, origin: pd.Timestamp) -> HistoryOf:
    """Those of a live forecast, from the store. The notes on their weather are the series' own."""
    return with_all_weather(stored_histories(config, origin), config, origin, [])


def first_origin(config: Config, first_target: date) -> pd.Timestamp:
    return Judges.of(config).on(first_target - timedelta(days=max(config.forecast.days)))
