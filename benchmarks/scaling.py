"""What `ridgecast run` costs for many series with a total, on each of three days.

The 20 series are GEFCom2012's zones; more are copies of them, rescaled and with added noise.

    python -m benchmarks.scaling [release] [tenfold] [many] [--series N] [--many N] [--workers N]

Each of these writes its own table in the manual:

release  The cost of each further series, beside that of an earlier release. It is the difference
         between two sizes, N and ten times N, so the time that a command takes to start drops out.
tenfold  The time and memory at those two sizes.
many     Thousands of series with ten weeks of load each. It runs only if it is named.

With sizes or workers of your own, the tables are only printed.
"""

from argparse import ArgumentParser
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accuracy.datasets import data_folder
from benchmarks.commands import Cost, cost_of
from benchmarks.pages import ROOT, markdown, write_page
from benchmarks.release import RELEASE, released_source

# Each copy of the data has this many series.
ZONES = 20
DEFAULTS = {"series": 20, "many": 5000, "workers": 2}
CONFIG = """\
name = "zones"
timezone = "America/New_York"
holidays = "US"
load = {files = ["load-*.parquet"], series_column = "series"}
temperature.files = ["temperature.parquet"]
totals.all = "*"
"""
DAYS = {
    "The first: ingest, train, forecast": "2008-06-01",
    "The next: score, forecast": "2008-06-02",
    "A week on: score, retrain, forecast": "2008-06-08",
}
# The short histories begin ten weeks before the first of those days, and end after the last.
SHORT_HISTORY = "2008-03-23", "2008-06-11"


def read_zones() -> pd.DataFrame:
    zones = pd.read_csv(data_folder() / "benchmarks" / "gefcom2012.csv.gz")
    return zones.assign(time=pd.to_datetime(zones["time"], utc=True))


def write_files(zones: pd.DataFrame, series: int, folder: Path) -> None:
    random = np.random.default_rng(0)
    for copy in range(-(-series // zones["series"].nunique())):
        factor = (1 + copy / 10) * random.normal(1, 0.005, len(zones)) if copy else 1
        table = zones.assign(series=zones["series"] + f"-{copy}", load=zones["load"] * factor)
        table[["time", "series", "load"]].to_parquet(folder / f"load-{copy}.parquet")
    shared = zones.groupby("time", as_index=False)["temperature"].mean()
    shared.to_parquet(folder / "temperature.parquet")
    (folder / "config.toml").write_text(CONFIG, encoding="utf-8")


@cache
def measure(code: Path, series: int, workers: int, short: bool = False) -> dict[str, Cost]:
    """The cost of each day, from a new workspace on, with the source code in a folder."""
    zones, costs = read_zones(), {}
    if short:
        zones = zones[zones["time"].between(*pd.to_datetime(SHORT_HISTORY, utc=True))]
    with TemporaryDirectory() as name:
        folder, environment = Path(name), {"PYTHONPATH": str(code)}
        write_files(zones, series, folder)
        options = ["--out", "forecast.parquet", "--set", f"compute.workers={workers}"]
        for label, day in DAYS.items():
            arguments = ["run", "config.toml", "--as-of", day, *options]
            costs[label] = cost_of(folder, *arguments, environment=environment)
            forecast = pd.read_parquet(folder / "forecast.parquet")
            assert forecast["series"].nunique() == series + 1, "a series or the total is missing"
            print(f"{code.name}, {series} series. {label}: {costs[label]}", flush=True)
    return costs


def release_table(series: int, workers: int) -> pd.DataFrame:
    """The CPU time and the disk space of each further series, at the release and now."""
    with released_source() as release:
        # Old and new take turns, so that a change in the machine's speed affects both.
        runs = {
            (code, size): measure(code, size, workers)
            for size in (series, 10 * series)
            for code in (release, ROOT)
        }

    def per_series(code: Path, day: str, quantity: str) -> float:
        few, many = (getattr(runs[code, size][day], quantity) for size in (series, 10 * series))
        return (many - few) / (9 * series)

    rows = {}
    for day in DAYS:
        old_cpu, cpu = (per_series(code, day, "cpu_seconds") for code in (release, ROOT))
        old_disk, disk = (1000 * per_series(code, day, "disk") for code in (release, ROOT))
        rows[day] = {
            f"CPU seconds, {RELEASE}": f"{old_cpu:.3f}",
            "CPU seconds, now": f"{cpu:.3f}",
            "CPU ratio": f"{cpu / old_cpu:.2f}",
            f"MB added, {RELEASE}": f"{old_disk:.2f}",
            "MB added, now": f"{disk:.2f}",
            "Disk ratio": f"{disk / old_disk:.2f}",
        }
    return _by_day(rows)


def tenfold_table(series: int, workers: int) -> pd.DataFrame:
    """The time and the memory of the present code at two sizes."""
    few, many = (measure(ROOT, size, workers) for size in (series, 10 * series))
    rows = {
        day: {
            f"Seconds, {series:,} series": f"{few[day].seconds:,.0f}",
            f"Seconds, {10 * series:,} series": f"{many[day].seconds:,.0f}",
            "Ratio": f"{many[day].seconds / few[day].seconds:.1f}",
            f"Peak GB, {series:,} series": f"{few[day].memory:.1f}",
            f"Peak GB, {10 * series:,} series": f"{many[day].memory:.1f}",
        }
        for day in DAYS
    }
    return _by_day(rows)


def many_table(series: int, workers: int) -> pd.DataFrame:
    """The cost of the present code for many series with short histories."""
    rows = {
        day: {
            "Series": f"{series:,}",
            "Seconds": f"{cost.seconds:,.0f}",
            "CPU seconds": f"{cost.cpu_seconds:,.0f}",
            "Peak memory, GB": f"{cost.memory:.1f}",
            "Disk added, MB": f"{1000 * cost.disk:,.0f}",
        }
        for day, cost in measure(ROOT, series, workers, short=True).items()
    }
    return _by_day(rows)


def _by_day(rows: dict[str, dict[str, str]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Day")


def main() -> None:
    # For each table: its place in the manual, the function that makes it, and its size's option.
    tables = {
        "release": ("scaling", release_table, "series"),
        "tenfold": ("scaling-tenfold", tenfold_table, "series"),
        "many": ("scaling-many", many_table, "many"),
    }
    parser = ArgumentParser(usage=__doc__)
    parser.add_argument("tables", nargs="*", default=["release", "tenfold"])
    for option, default in DEFAULTS.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    options = vars(parser.parse_args())
    if set(options["tables"]) - set(tables) or options["series"] % ZONES or options["many"] % ZONES:
        parser.error(f"Choose from {', '.join(tables)}, with sizes that are multiples of {ZONES}.")
    for name in options["tables"]:
        place, make, size = tables[name]
        table = make(options[size], options["workers"])
        print(markdown(table), flush=True)
        if all(options[key] == DEFAULTS[key] for key in (size, "workers")):
            write_page("benchmarks.md", {place: table})


if __name__ == "__main__":
    main()
