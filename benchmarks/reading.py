"""What reading a CSV costs as it grows, beside pandas told the columns and the time format.

Each case runs in a new process, so that its peak memory is its own.

    python -m benchmarks.reading
"""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.pages import markdown, write_page
from ridgecast.ingest.reading import read_file

ROWS = (100_000, 1_000_000)


def write_file(path: Path, rows: int) -> None:
    times = pd.date_range("2010-01-01", periods=rows, freq="5min", tz="Europe/Berlin", name="time")
    values = np.random.default_rng(0).normal((5000, 10), (500, 5), (rows, 2)).round(2)
    pd.DataFrame(values, times.tz_localize(None), ["load", "temperature"]).to_csv(path)


def with_ridgecast(path: Path) -> int:
    return len(read_file(path, timezone="Europe/Berlin").table)


def with_pandas(path: Path) -> int:
    table = pd.read_csv(path, parse_dates=["time"], date_format="ISO8601")
    return len(table["time"].dt.tz_localize("Europe/Berlin", ambiguous="infer"))


def measure(reader: Callable[[Path], int], path: Path) -> dict[str, float]:
    """CPU seconds, and how far the peak memory rises above that of the imports."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    reader(path)
    seconds = time.process_time() - start
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return {"cpu_seconds": seconds, "megabytes": grown / 1024}


def main() -> None:
    results = {}
    # Workers fork from a fresh server, since a child would inherit this process's peak.
    pool = ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, pool:
        path = Path(folder, "load.csv")
        for rows in ROWS:
            pool.submit(write_file, path, rows).result()
            ours, peer = (
                pool.submit(measure, reader, path).result()
                for reader in (with_ridgecast, with_pandas)
            )
            results[f"{rows:,}"] = {
                "CPU time": f"{ours['cpu_seconds']:.1f} s",
                "Peak memory": f"{ours['megabytes']:.0f} MB",
                "Time against pandas": f"{ours['cpu_seconds'] / peer['cpu_seconds']:.0f}×",
                "Memory against pandas": f"{ours['megabytes'] / peer['megabytes']:.1f}×",
            }
    table = pd.DataFrame(results).T.rename_axis("Rows")
    print(markdown(table))
    write_page("benchmarks.md", {"reading": table})


if __name__ == "__main__":
    main()
