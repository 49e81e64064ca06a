"""A large workspace: a real store, and an archive that is multiplied from one real issue.

Each series is a site of the desk's demo at another size. Its archived forecasts are its load with
errors of the size that the real issue expected, and have that issue's intervals and explanation.
"""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ridgecast.config import Config, load_config
from ridgecast.demo.desk import build_desk_demo
from ridgecast.demo.sites import SITES
from ridgecast.flows.runtime.workers import execute
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.archive import Archive, Details, archive_forecast
from ridgecast.operations.archive.details import Account, Explained, Facts
from ridgecast.operations.archive.tables import PROVENANCE
from ridgecast.operations.sources import ingest
from ridgecast.operations.totals import totals_of
from ridgecast.origins import DailyOrigins
from ridgecast.quantiles import quantile_levels

# In UTC no day has 23 or 25 hours, so every issue can have the rows of the real one.
CONFIG = """\
name = "many"
timezone = "UTC"
load = {files = ["load-*.parquet"], series_column = "series"}
temperature.files = ["temperature.parquet"]
forecast = {issue_time = "06:00", days = [1, 2]}
totals = {all = "*", offices = "head-office-*"}
"""
_REAL_ISSUE = pd.Timestamp("2025-06-11 12:00Z")
_SERIES_PER_FILE = 100


def build(folder: Path, series: int, days: int) -> Config:
    """The workspace in a folder, which is made unless an earlier call has finished it."""
    path, marker = folder / "config.toml", folder / "built.txt"
    size = f"{series} series, {days} days\n"
    if marker.exists() and marker.read_text() == size:
        return load_config(path)
    if any(folder.glob("*")):
        raise SystemExit(f"{folder} holds other files than a workspace of {size.strip()}.")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(CONFIG, encoding="utf-8")
    config = load_config(path)
    last = DailyOrigins.of(config).last_by(pd.Timestamp.now("UTC"))
    origins = pd.date_range(end=last, periods=days, freq="D")
    copies = Copies(series, origins)
    copies.write_files(folder)
    ingest(config)
    real = _real_issue()
    shares = [partial(_archive, config, copies, real, origins[each::8]) for each in range(8)]
    list(execute(config.compute, shares))
    marker.write_text(size)
    return config


class Copies:
    """The series, and the `sites` and `sizes` (series,) of which they are made."""

    def __init__(self, count: int, origins: pd.DatetimeIndex) -> None:
        self.sites = np.resize(list(SITES), count)
        self.names = [f"{site}-{number:04}" for number, site in enumerate(self.sites)]
        self.sizes = np.random.default_rng(0).lognormal(0, 0.7, count)
        self._last = origins[-1]
        span = origins[0].date(), self._last.date() + timedelta(days=3)
        self._weather = generate(*span, "UTC", None, solar=0)
        self._load = pd.DataFrame(
            {name: own.load(name, self._weather) for name, own in SITES.items()}
        )

    def load(self, times: pd.DatetimeIndex) -> np.ndarray:
        """In MW, (series, times)."""
        return self._load.loc[times, self.sites].to_numpy().T * self.sizes[:, None]

    def write_files(self, folder: Path) -> None:
        times = self._load.index[self._load.index < self._last]
        self._weather.loc[times, "temperature"].reset_index().to_parquet(
            folder / "temperature.parquet"
        )
        load = pd.DataFrame(self.load(times).T, times, pd.Index(self.names, name="series"))
        for first in range(0, len(self.names), _SERIES_PER_FILE):
            some = load.iloc[:, first : first + _SERIES_PER_FILE]
            rows = some.melt(value_name="load_mw", ignore_index=False).reset_index()
            rows.to_parquet(folder / f"load-{first}.parquet")


def _real_issue() -> dict[str, tuple[Explained, pd.DataFrame]]:
    """Each site's forecast and its daily table."""
    with TemporaryDirectory() as folder:
        config = build_desk_demo(Path(folder), _REAL_ISSUE, whole_year=False, past_days=1)
        archive = Archive(config)
        issue = archive.issue(archive.origins()[-1])
        return {
            site: (issue.explained(site), issue.daily[issue.daily["series"] == site])
            for site in SITES
        }


def _archive(
    config: Config,
    copies: Copies,
    real: dict[str, tuple[Explained, pd.DataFrame]],
    origins: pd.DatetimeIndex,
) -> None:
    """Archive an issue from each of these origins."""
    totals = totals_of(config)
    # A total takes the place of one more copy of the first site, and then gets its parts' sums.
    names, sites = [*totals, *copies.names], [*[copies.sites[0]] * len(totals), *copies.sites]
    is_part = np.array([np.isin(copies.names, parts) for parts in totals.values()])
    explained = {name: real[site][0] for name, site in zip(names, sites, strict=True)}
    table = _stacked([each.table for each in explained.values()], names)
    table = table.drop(columns=list(PROVENANCE)).assign(model="adaptive-ridge")
    daily = _stacked([real[site][1] for site in sites], names).assign(exceedance=np.nan)
    quantiles, hours = list(quantile_levels(table)), len(table) // len(names)

    real_sd = np.sqrt(table["variance"].to_numpy())
    standardised = table[quantiles].sub(table["mean"], axis=0).div(real_sd, axis=0)
    own_sd = real_sd.reshape(-1, hours)[len(totals) :] * copies.sizes[:, None]
    sd = np.vstack([np.sqrt(is_part @ own_sd**2), own_sd]).ravel()
    sizes = np.append(is_part @ copies.sizes, copies.sizes).repeat(len(daily) // len(names))
    daily[["mean", *quantiles]] = daily[["mean", *quantiles]].mul(sizes, axis=0)

    account = Account(totals=totals, facts=dict.fromkeys(names, Facts()))
    peak_times = {
        name: each.peak_times["probability"].to_numpy() for name, each in explained.items()
    }
    details = Details(account, daily, explained, peak_times)
    usual_errors = dict(zip(names, 0.8 * sd.reshape(-1, hours).mean(axis=1), strict=True))
    versions, fingerprints = dict.fromkeys(copies.names, 1), dict.fromkeys(copies.names, "0" * 16)
    for origin in origins:
        times = pd.date_range(origin.normalize() + timedelta(days=1), periods=hours, freq="h")
        own = np.random.default_rng(origin.value).normal(copies.load(times), own_sd)
        mean = np.vstack([is_part @ own, own]).ravel()
        rows = _moved(table, origin).assign(mean=mean, variance=sd**2)
        rows[quantiles] = standardised.mul(sd, axis=0).add(mean, axis=0)
        kept = partial(replace, details, daily=_moved(daily, origin))
        if warnings := archive_forecast(config, rows, versions, fingerprints, usual_errors, kept):
            raise RuntimeError(warnings[0])


def _stacked(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True).assign(series=np.repeat(names, len(tables[0])))


def _moved(table: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    """A table of the real issue with its times and days as from another origin."""
    shift = origin.date() - table["origin"].iloc[0].date()
    moved = {
        name: (column.dt.tz_localize(None) + shift).dt.tz_localize("UTC")
        for name, column in table.select_dtypes("datetimetz").items()
    }
    if "day" in table and "day" not in moved:
        moved["day"] = table["day"] + shift
    return table.assign(**moved)
