"""The sum of all zones and of all buildings: how often its 90% intervals hold."""

import json
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.sites import config_of, file_of
from ridgecast import Backtest, backtest, score
from ridgecast.config import load_config
from ridgecast.evaluation.shared_rows import days_ahead
from ridgecast.models.forecasts.daily_summary import daily_table
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.forecasts.sample_paths import Draws
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest

YEARS = {"gefcom2012": 2007, "buildings": 2022}
WEEK = list(range(1, 8))
_PATHS = 500


def table() -> pd.DataFrame:
    with ProcessPoolExecutor(len(YEARS), initializer=threadpool_limits, initargs=(1,)) as pool:
        measured = pool.map(_measure, YEARS, YEARS.values())
        columns = {f"{name} {year}": next(measured) for name, year in YEARS.items()}
    return pd.DataFrame(columns).rename_axis("Inside the total's 90% interval, %")


def _config(name: str) -> str:
    if name == "buildings":
        return config_of(name)
    files = json.dumps([str(file_of(name))])
    return 'name = "zones"\ntimezone = "America/New_York"\nholidays = "US"\n' + "".join(
        f'[{section}]\nfiles = {files}\ncolumn = "{section}"\nseries_column = "series"\n'
        for section in ("load", "temperature")
    )


def _backtest(name: str, year: int) -> Backtest:
    with TemporaryDirectory() as folder:
        path = Path(folder, "config.toml")
        path.write_text(_config(name))
        config = load_config(path, ["totals.all=*", f"forecast.days={WEEK}"])
        ingest(config)
        histories = load_dataset(config, first_target=date(year, 1, 1)).histories
    return backtest(histories, config.settings, date(year, 1, 1), date(year, 12, 31))


def _measure(name: str, year: int) -> dict[str, str]:
    result = _backtest(name, year)
    rows = result.table[result.table["series"] == "all"]
    raw = pd.read_csv(file_of(name))
    in_the_file = raw["load"].groupby(pd.to_datetime(raw["time"], utc=True)).sum(skipna=False)
    tomorrow = rows[days_ahead(rows) == 1]
    unchecked = tomorrow.assign(actual=in_the_file.reindex(tomorrow["time"]).to_numpy())
    hours = {
        "Each hour of tomorrow": tomorrow,
        "The same, against the file's unchecked values": unchecked,
        "Each hour of the seventh day": rows[days_ahead(rows) == WEEK[-1]],
    }
    cells = {label: _cell(own["coverage_90"], own["count"]) for label, own in _scored(hours)}
    days = [day for day in result._days if day.series == "all"]
    daily = daily_table([d for d in days if d.target_day == d.day + 1], result._settings)
    peaks_and_energies = {f"Tomorrow's {each}": own for each, own in daily.groupby("quantity")}
    for label, own in _scored(peaks_and_energies):
        cells[label] = _cell(own["coverage_90"], own["count"])
    for label, hits in _by_paths(days).items():
        cells[f"By summed paths: {label}"] = _cell(100 * np.mean(hits), len(hits))
    return cells


def _scored(tables: dict[str, pd.DataFrame]) -> list[tuple[str, dict[str, float]]]:
    return [(label, score(rows)) for label, rows in tables.items()]


def _by_paths(days: Sequence[PredictedDay]) -> dict[str, list[bool]]:
    hits = defaultdict(list)

    def check(label: str, samples: np.ndarray, actual: float) -> None:
        if not np.isnan(actual):
            low, high = np.quantile(samples, [0.05, 0.95])
            hits[label].append(low <= actual <= high)

    for origin, group in groupby(days, attrgetter("day")):
        if len(week := list(group)) == len(WEEK):
            draws = Draws(_PATHS, seed=origin)
            paths = [draws.paths(day) for day in week]
            check("tomorrow's peak", paths[0].max(axis=1), week[0].actual.max())
            whole, actual = np.hstack(paths), np.hstack([day.actual for day in week])
            check("seven days' energy", whole.sum(axis=1), actual.sum())
            known = ~np.isnan(actual)
            if known.any():
                label = "the same over the hours that no series lacks"
                check(label, whole[:, known].sum(axis=1), actual[known].sum())
    return hits


def _cell(coverage: float, count: float) -> str:
    return f"{coverage:.1f} of {count:,}"
