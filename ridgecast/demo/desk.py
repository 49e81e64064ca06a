"""The desk's demo: a portfolio whose last two weeks of forecasts are really made, day by day."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import pandas as pd
from filelock import FileLock

from ridgecast.atomic import write_text
from ridgecast.config import Config, load_config
from ridgecast.demo import days
from ridgecast.demo.portfolio import (
    ADJUSTED,
    ISSUE_HOUR,
    LATE,
    NEAR_CAPACITY,
    ORIGINS,
    SLUMPED,
    Outage,
    Portfolio,
)
from ridgecast.demo.sites import HOLIDAYS, SITES, TIMEZONE, Site
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.archive import Archive
from ridgecast.operations.files.output_files import check_writable
from ridgecast.operations.sources import ingest

TOTAL = "portfolio"
# The file that marks a folder as this demo's, and lists its starts.
_STARTS, _FORMAT = "demo.json", 1
# The chance of a peak day and an outlook need a year of load.
_YEAR_OF_LOAD = 400
_CONFIG = f"""\
# SYNTHETIC DATA: made up by `ridgecast demo --desk`, which brings it up to date at each start.
name = "synthetic-portfolio"
timezone = "{TIMEZONE}"
holidays = "{HOLIDAYS}"

[load]
files = ["data/synthetic-load.parquet"]
series_column = "site"

[temperature]
files = ["data/synthetic-weather.parquet"]
column = "temperature"

[temperature_forecast]
files = ["data/synthetic-weather-forecasts.parquet"]
column = "temperature"
issued_column = "issued"

[irradiance]
files = ["data/synthetic-weather.parquet"]
column = "irradiance"
stamps = "end"

[irradiance_forecast]
files = ["data/synthetic-weather-forecasts.parquet"]
column = "irradiance"
stamps = "end"
issued_column = "issued"

[forecast]
issue_time = "{ISSUE_HOUR:02}:00"
days = [1, 2]

[schedule]
retrain_after = "28d"

[totals]
{TOTAL} = "*"

[series.{NEAR_CAPACITY}]
capacity = {{capacity}}
"""
_PEAKS = f"""
[peaks.monthly]
series = "{TOTAL}"
"""

HINTS = [
    f"{SLUMPED} has run at 40% for a day and a half.",
    f"{NEAR_CAPACITY} may pass its capacity tomorrow, which will be warmer than was thought.",
    f"The load of {LATE} is late.",
    f"{ADJUSTED} has two adjustments. See whether the earlier one helped, and add your own.",
]


def build_desk_demo(
    folder: Path,
    now: pd.Timestamp,
    *,
    step: Callable[[str], None] = lambda description: None,
    sites: Mapping[str, Site] = SITES,
    days_of_load: int = _YEAR_OF_LOAD,
    past_days: int = 14,
) -> Config:
    """Build the demo in a folder of its own, or bring it up to the last issue time by `now`.

    Nothing is ever deleted or made twice, so a user's edits of the config, adjustments and own runs
    stay, and a start that was interrupted is completed. `step` is told of each that begins.
    """
    with _own(folder):
        starts = _starts_with(ORIGINS.last_by(now), folder / _STARTS)
        portfolio, today = Portfolio(starts, sites, days_of_load), starts[-1]
        has_a_year = days_of_load >= _YEAR_OF_LOAD
        if not (path := folder / "config.toml").exists():
            write_text(_CONFIG.format(capacity=portfolio.capacity()) + has_a_year * _PEAKS, path)
        config = load_config(path)
        archived = set(Archive(config).origins())
        if today not in archived:
            step("Making up the sites' load and the weather")
            portfolio.deliver(folder / "data")
            ingest(config)
            _announce(portfolio.outages, AdjustmentLog(config))
            past = [ORIGINS.on(today.date() - timedelta(back)) for back in range(past_days, 0, -1)]
            if missing := [origin for origin in past if origin not in archived]:
                step(f"Training the models as of {missing[0]:%d %B}")
                days.run(config, missing[0])
                step("Issuing each day's forecast since then")
                days.forecast(config, missing[1:])
            step("Scoring them, and issuing today's")
            days.run(days.in_one_process(config), today, retrain=[SLUMPED])
        if has_a_year and not Archive(config).outlook(TOTAL):
            step("Looking months ahead")
            days.outlook(days.in_one_process(config), today, months=6)
    return config


@contextmanager
def _own(folder: Path) -> Iterator[None]:
    """Refuse a folder that holds someone else's files, and wait for another start to be done."""
    check_writable(folder / _STARTS)
    lock = folder / ".demo.lock"
    if not (folder / _STARTS).exists() and not lock.exists() and any(folder.glob("*")):
        raise InputError(f"{folder} holds files that are not the demo's. Choose another --dir.")
    with FileLock(lock):
        yield


def _starts_with(origin: pd.Timestamp, path: Path) -> list[pd.Timestamp]:
    """The earlier starts, and this one if it is later than they are."""
    starts = []
    if path.exists():
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] != _FORMAT:
                raise ValueError
            starts = [pd.Timestamp(each).tz_convert(TIMEZONE) for each in stored["starts"]]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path}: damaged, or written by another release. Choose another --dir."
            ) from None
    if not starts or origin > starts[-1]:
        starts.append(origin)
        stored = {"format": _FORMAT, "starts": [each.isoformat() for each in starts]}
        write_text(json.dumps(stored) + "\n", path)
    return starts


def _announce(outages: list[Outage], log: AdjustmentLog) -> None:
    """Enter each outage as an adjustment that was made at the issue time of the day before it."""
    entered = {each.why for each in log.all()}
    for series, start, end, scale, why in outages:
        if why not in entered:
            draft = log.draft(series, start, end, scale=scale, why=why, author="operations")
            made = ORIGINS.on(start.date() - timedelta(days=1))
            log.add(draft, made=made, known_until=made)
