"""Buildings and a city in lockdown, from their files through `ridgecast backtest`."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from scipy.stats import gmean

from benchmarks.accuracy.datasets import LEVELS, data_folder
from benchmarks.accuracy.run_peers import peer_table
from benchmarks.accuracy.weather import OWN
from ridgecast import score
from ridgecast.config import load_config
from ridgecast.operations.dataset import load_dataset

SINGLE = "Ridgecast, `blend = false`"
_VARIANTS = {OWN: [], SINGLE: ["--set", "model.blend=false"]}
_PEERS = {"each site": "LightGBM for each series", "all sites": "One LightGBM for all"}
# As Doumèche et al. inferred them.
_CITY_DAYS_OFF = ("01-12", "04-17", "08-01", "09-18", "12-11", "12-18")


@dataclass(frozen=True)
class Site:
    """A test period of the file of this `name`, and the `measure` of `score` that is shown."""

    name: str
    start: str
    end: str
    measure: str


SITES = {
    "buildings 2022, pinball %": Site("buildings", "2022-01-01", "2022-12-31", "pinball"),
    "buildings 2020, pinball %": Site("buildings", "2020-01-01", "2020-12-31", "pinball"),
    "postcovid, March to June 2020, MAE": Site("postcovid", "2020-03-01", "2020-06-30", "mae"),
    "postcovid, the half year after, MAE": Site("postcovid", "2020-07-01", "2021-01-16", "mae"),
}


def site_scores() -> pd.DataFrame:
    """By (model, site): the geometric mean of its measure over the series, and the coverage."""
    rows = {}
    for label, site in SITES.items():
        with TemporaryDirectory() as folder:
            tables = _tables(site, Path(folder))
        issued = tables[OWN][["series", "time"]].merge(_as_in_the_file(site))
        for model, table in tables.items():
            by_series = issued.merge(table.drop(columns="actual")).groupby("series")
            scores = pd.DataFrame([score(own) for _, own in by_series])
            loss, coverage = gmean(scores[site.measure]), scores["coverage_90"].mean()
            rows[model, label] = {"loss": loss, "coverage_90": coverage}
    return pd.DataFrame(rows).T


def _tables(site: Site, folder: Path) -> dict[str, pd.DataFrame]:
    path, out = folder / "config.toml", folder / "table.parquet"
    path.write_text(config_of(site.name))
    own = {}
    for model, options in _VARIANTS.items():
        arguments = [path, "--start", site.start, "--end", site.end, "--out", out, *options]
        arguments += ["--set", f"forecast.quantiles={LEVELS.tolist()}"]
        command = [sys.executable, "-m", "ridgecast.cli", "backtest", *arguments]
        subprocess.run(command, check=True, capture_output=True)
        own[model] = pd.read_parquet(out)
    config = load_config(path)
    histories = load_dataset(config).histories.values()
    peers = {
        label: peer_table(peer, histories, config.settings, site.start, site.end)
        for peer, label in _PEERS.items()
        if len(histories) > 1 or peer == "each site"
    }
    return {
        model: table.assign(time=table["time"].dt.tz_convert("UTC"))
        for model, table in (peers | own).items()
    }


def _as_in_the_file(site: Site) -> pd.DataFrame:
    """The actual load, with the zeros that the quality checks leave out."""
    rows = pd.read_csv(file_of(site.name)).rename(columns={"load": "actual"})
    rows["series"] = rows.get("series", site.name)
    return rows[["series", "actual"]].assign(time=pd.to_datetime(rows["time"], utc=True))


def config_of(site: str) -> str:
    def section(name: str, file: str) -> str:
        return f'[{name}]\nfiles = {json.dumps([str(file_of(file))])}\ncolumn = "{name}"\n'

    if site == "buildings":
        weather = ("temperature", "humidity", "irradiance")
        return (
            'name = "buildings"\ntimezone = "Europe/London"\nholidays = "GB-ENG"\n'
            + section("load", "buildings")
            + 'series_column = "series"\n'
            + "".join(section(name, "buildings_weather") for name in weather)
        )
    # Its humidity has no forecast, so it would be hindsight.
    weather = ("temperature", "cloud_cover", "wind_speed")
    days_off = ", ".join(f"{year}-{day}" for year in range(2017, 2022) for day in _CITY_DAYS_OFF)
    return (
        f'name = "postcovid"\ntimezone = "UTC"\ncalendar.days_off = [{days_off}]\n'
        'forecast.issue_time = "08:00"\n'
        + section("load", "postcovid")
        + "".join(section(name + end, "postcovid") for name in weather for end in ("", "_forecast"))
    )


def file_of(name: str) -> Path:
    return data_folder() / "benchmarks" / f"{name}.csv.gz"
