"""The series and totals that a command works on."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ridgecast.config import Config, Settings
from ridgecast.config.section import suggest
from ridgecast.errors import HistoryError, InputError
from ridgecast.operations.sources import refuse_former_names, series_names
from ridgecast.operations.totals import lost_series, totals_of, with_current_membership


@dataclass(frozen=True)
class Selection:
    """Some stored `series`, and `settings` that speak of no others, with each total's parts."""

    series: list[str]
    settings: Settings

    @property
    def is_many(self) -> bool:
        return len(self.series) > 1 or bool(self.settings.totals)


def select(config: Config, origin: pd.Timestamp, wanted: Sequence[str] = ()) -> Selection:
    """All series and totals, or those that are `wanted`. A total brings its parts along.

    Those include any that was forecast shortly before `origin`, and has left the files since.
    """
    if not (stored := series_names(config)):
        raise HistoryError(f"No load is stored yet. Run `ridgecast ingest {config.path}`.")
    config, totals = with_current_membership(config), totals_of(config, lost_series(config, origin))
    refuse_former_names(config, wanted)
    for name in wanted:
        if name not in stored and name not in totals:
            raise InputError(f"There is no series {name!r}. {suggest(name, [*stored, *totals])}")
    totals = {name: parts for name, parts in totals.items() if not wanted or name in wanted}
    names = {*(wanted or stored)}.union(*totals.values()) - totals.keys()
    own = {
        "totals": {name: tuple(parts) for name, parts in totals.items()},
        "membership": {name: days for name, days in config.membership.items() if name in names},
    }
    series = [name for name in stored if name in names]
    return Selection(series, config.settings.model_copy(update=own))
