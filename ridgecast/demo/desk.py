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
from ridgecast.phrases import counted

TOTAL = "portfolio"
# The file that marks a folder as this demo's, and lists its starts.
_STARTS, _FORMAT = "demo.json", 1
# A series with under eight weeks of load would get a simpler model, and no checks of a new one.
_DAYS_TRAINED_ON = 77
_CONFIG = f"""\
# SYNTHETIC DATA: made up by `ridgecast demo --desk`, which brings it up to date at each start.
name = "synthetic-portfolio"
timezone = "{TIMEZONE}"
holidays = "{HOLIDAYS}"

[load]
files = ["data/synthetic-load*.parquet"]
series_column = "site"

[temperature]
files = ["data/synthetic-weather.parquet"]
column = "temperature"

[temperature_forecast]
files = ["data/synthetic-weather-forecasts.parquet"]
column = "temperature"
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
_SUN = """
[irradiance]
files = ["data/synthetic-weather.parquet"]
column = "irradiance"
stamps = "end"

[irradiance_forecast]
files = ["data/synthetic-weather-forecasts.parquet"]
column = "irradiance"
stamps = "end"
issued_column = "issued"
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
    whole_year: bool = True,
    past_days: int = 14,
) -> Config:
    """Build the demo in a folder of its own, or bring it up to the last issue time by `now`.

    Nothing is ever deleted or made twice, so a user's edits of the config, adjustments and own runs
    stay, and a start that was interrupted is completed. `step` is told of each that begins.
    Without a `whole_year` of load, there are no chances of peak days and no outlook.
    """
    with _own(folder):
        starts = _starts_with(ORIGINS.last_by(now), folder / _STARTS)
        portfolio, today = Portfolio(starts, sites, _DAYS_TRAINED_ON + past_days), starts[-1]
        if not (path := folder / "config.toml").exists():
            sun = _SUN if any(site.solar for site in sites.values()) else ""
            peaks = _PEAKS if whole_year else ""
            write_text(_CONFIG.format(capacity=portfolio.capacity()) + sun + peaks, path)
        config = load_config(path)
        if today not in Archive(config).origins():
            step("Making up the sites' load and the weather")
            portfolio.deliver(folder / "data")
            ingest(config)
            _announce(portfolio.outages, AdjustmentLog(config))
            _catch_up(config, today, past_days, step)
            step("Scoring the forecasts, and issuing today's")
            days.train(config, today, SLUMPED)
            # The earlier load arrives last, as training on a whole year would double the wait.
            if whole_year:
                portfolio.deliver_earlier(folder / "data")
                ingest(config)
            days.score_and_forecast(days.in_one_process(config), today)
        saved = Archive(config).outlook(TOTAL)
        if whole_year and (saved is None or saved.origin < today):
            step("Looking months ahead")
            days.outlook(days.in_one_process(config), today, months=6)
    return config


def _catch_up(config: Config, today: pd.Timestamp, count: int, step: Callable[[str], None]) -> None:
    """Issue the forecasts that the archive lacks of the last so many days."""
    archived = set(Archive(config).origins())
    past = [ORIGINS.on(today.date() - timedelta(days=back)) for back in range(count, 0, -1)]
    if missing := [origin for origin in past if origin not in archived]:
        step(f"Training the models that are due as of {missing[0]:%d %B}")
        days.train(config, missing[0])
        step(f"Issuing the forecasts of {counted(len(missing), 'past day')}")
        days.forecast(config, missing)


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
