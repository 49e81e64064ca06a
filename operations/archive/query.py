"""The archive as one table, for users of the library."""

from collections.abc import Sequence
from datetime import date, timedelta
from os import PathLike

import pandas as pd

from ridgecast.config import Config, load_config
from ridgecast.config.section import suggest
from ridgecast.errors import InputError, as_path
from ridgecast.local_time import DAY, day_number, local_clock
from ridgecast.operations.archive.reader import Archive
from ridgecast.operations.archive.tables import in_order, joined
from ridgecast.operations.sources import refuse_former_names, series_names
from ridgecast.origins import LONGEST_REACH, resolve_day
from ridgecast.units import PER_MEGAWATT, given_unit, in_unit


def read_archive(
    config: str | PathLike[str] | Config,
    series: str | Sequence[str] | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
) -> pd.DataFrame:
    """The forecasts that a config's runs have issued, from every origin, oldest first.

    These are the model's own numbers, without adjustments, in `forecast.unit`. If an origin was
    issued more than once, a series' last forecast counts. `attrs["notes"]` names any file that was
    passed over.

    Parameters
    ----------
    config
        The path of a config file.
    series
        One name or several, of series or totals. By default all.
    start, end
        The first and the last day that was forecast. By default there is no limit.
    """
    config = config if isinstance(config, Config) else load_config(as_path(config))
    first = date.min if start is None else resolve_day(start)
    last = date.max if end is None else resolve_day(end)
    if last < first:
        raise InputError(f"the end, {last}, lies before the start, {first}.")
    archive = Archive(config)
    origins = [
        origin
        for origin in archive.origins()
        if first <= origin.date() + LONGEST_REACH and origin.date() - timedelta(days=1) <= last
    ]
    if series is None:
        tables = [issue.table for issue in archive.issues(origins)]
    else:
        names = [series] if isinstance(series, str) else list(dict.fromkeys(series))
        tables = [_rows(archive, config, name, origins) for name in names]
    table = pd.concat(tables or [joined([], config.timezone)])
    days = local_clock(table["time"]) // DAY
    table = table.loc[(day_number(first) <= days) & (days <= day_number(last)), in_order(table)]
    unit = given_unit(config.forecast)
    table = in_unit(table.sort_values("origin", kind="stable", ignore_index=True), unit)
    table["validation_mae"] *= PER_MEGAWATT[unit or "MW"]
    table.attrs["notes"] = archive.damaged
    return table


def _rows(archive: Archive, config: Config, name: str, origins: list[pd.Timestamp]) -> pd.DataFrame:
    rows = archive.rows(name, origins)
    if rows.empty and name not in (known := [*config.totals, *series_names(config)]):
        refuse_former_names(config, [name])
        # A series that is gone may have been forecast on other days.
        if archive.rows(name, archive.origins()).empty:
            raise InputError(f"There is no series {name!r}. {suggest(name, known)}".strip())
    return rows
