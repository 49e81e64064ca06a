"""What `ridgecast run` costs as series are added, and what a second core buys.

The 20 series are GEFCom2012's zones; more are copies of them, rescaled and with added noise.
Each case ingests, trains and forecasts in a new workspace, start-up included.

    RIDGECAST_DATA=... python -m benchmarks.scaling [SERIESxWORKERS ...]
"""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from ridgecast.operations.files.output_files import write_table

CASES = ["20x1", "20x2", "200x1", "200x2"]
CONFIG = """\
name = "zones"
timezone = "America/New_York"
holidays = "US"
load = {files = ["load-*.parquet"], series_column = "series"}
temperature.files = ["temperature.parquet"]
"""
ORIGIN = "2008-06-01T10:00"
# The tasks in which data is read or models are fitted. All other time counts as overhead.
WORK = ("store", "fit-series", "forecast-series")


def write_files(zones: pd.DataFrame, series: int, folder: Path) -> None:
    random = np.random.default_rng(0)
    for copy in range(-(-series // zones["series"].nunique())):
        factor = (1 + copy / 10) * random.normal(1, 0.005, len(zones)) if copy else 1
        table = zones.assign(series=zones["series"] + f"-{copy}", load=zones["load"] * factor)
        table[["time", "series", "load"]].to_parquet(folder / f"load-{copy}.parquet")
    shared = zones.groupby("time", as_index=False)["temperature"].mean()
    shared.to_parquet(folder / "temperature.parquet")
    (folder / "config.toml").write_text(CONFIG)


def peak_memory(process: psutil.Popen) -> int:
    """The most that the process and its children hold together, until it ends."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.5)
    return peak


def work_seconds(workspace: Path) -> float:
    """How long the tasks took that do the work, by Prefect's own record."""
    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db")) as database:
        tasks = pd.read_sql("SELECT name, start_time, end_time FROM task_run", database)
    tasks = tasks[tasks["name"].str.startswith(WORK)]
    spent = pd.to_datetime(tasks["end_time"]) - pd.to_datetime(tasks["start_time"])
    return spent.sum().total_seconds()


def measure(zones: pd.DataFrame, series: int, workers: int) -> dict[str, float]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_files(zones, series, folder)
        command = [sys.executable, "-m", "ridgecast.cli", "run", "config.toml", "--as-of", ORIGIN]
        command += ["--out", "forecast.parquet", "--set", f"compute.workers={workers}"]
        began, cpu_before = time.perf_counter(), sum(os.times()[2:4])
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        memory = peak_memory(process)
        seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before
        process.wait()
        done = pd.read_parquet(folder / "forecast.parquet")["series"].nunique()
        workspace = folder / "workspace"
        disk = sum(path.stat().st_size for path in workspace.rglob("*"))
        return {
            "series": done,
            "workers": workers,
            "seconds": seconds,
            "seconds_a_series": seconds / done,
            "cpu_seconds_a_series": cpu / done,
            "overhead_share": 1 - work_seconds(workspace) / seconds,
            "peak_memory_gb": memory / 1e9,
            "disk_mb_a_series": disk / 1e6 / done,
        }


def main(cases: list[str]) -> None:
    data = Path(os.environ.get("RIDGECAST_DATA") or sys.exit("Set RIDGECAST_DATA."))
    zones = pd.read_csv(data / "benchmarks" / "gefcom2012.csv.gz")
    zones["time"] = pd.to_datetime(zones["time"], utc=True)
    table = pd.DataFrame(measure(zones, *map(int, case.split("x"))) for case in cases)
    serial = table[table["workers"] == 1].set_index("series")["seconds"]
    table["speed_up"] = table["series"].map(serial) / table["seconds"]
    write_table(table, Path(__file__).parent / "output" / "scaling.csv")
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
