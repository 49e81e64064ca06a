"""What `ridgecast run` costs for many series with a total, and what a second core buys.

The 20 series are GEFCom2012's zones; more are copies of them, rescaled and with added noise.
Cases of your own are printed, and leave the manual's table alone.

    python -m benchmarks.scaling [SERIESxWORKERS ...]
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accuracy.datasets import data_folder
from benchmarks.commands import cost_of
from benchmarks.pages import write_page

CASES = ["20x1", "20x2", "1000x2"]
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


def write_files(zones: pd.DataFrame, series: int, folder: Path) -> None:
    random = np.random.default_rng(0)
    for copy in range(-(-series // zones["series"].nunique())):
        factor = (1 + copy / 10) * random.normal(1, 0.005, len(zones)) if copy else 1
        table = zones.assign(series=zones["series"] + f"-{copy}", load=zones["load"] * factor)
        table[["time", "series", "load"]].to_parquet(folder / f"load-{copy}.parquet")
    shared = zones.groupby("time", as_index=False)["temperature"].mean()
    shared.to_parquet(folder / "temperature.parquet")
    (folder / "config.toml").write_text(CONFIG, encoding="utf-8")


def measure(zones: pd.DataFrame, series: int, workers: int) -> Iterator[dict[str, str]]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_files(zones, series, folder)
        options = ["--out", "forecast.parquet", "--set", f"compute.workers={workers}"]
        for label, day in DAYS.items():
            cost = cost_of(folder, "run", "config.toml", "--as-of", day, *options)
            forecast = pd.read_parquet(folder / "forecast.parquet")
            row = {
                "Series": f"{len(set(forecast['series']) - {'all'}):,}",
                "Workers": str(workers),
                "Day": label,
                "Seconds": f"{cost.seconds:,.0f}",
                "CPU seconds": f"{cost.cpu_seconds:,.0f}",
                "Peak memory, GB": f"{cost.memory:.1f}",
                "Disk added, MB": f"{1000 * cost.disk:,.0f}",
            }
            print(row, flush=True)
            yield row


def main(cases: list[str]) -> None:
    zones = pd.read_csv(data_folder() / "benchmarks" / "gefcom2012.csv.gz")
    zones["time"] = pd.to_datetime(zones["time"], utc=True)
    rows = [row for case in cases for row in measure(zones, *map(int, case.split("x")))]
    if cases == CASES:
        write_page("benchmarks.md", {"scaling": pd.DataFrame(rows).set_index("Series")})


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
