"""What storing 1,000 series costs at first and on a later day, beside pandas reading the files.

And the same for a query of a million rows, on SQLite and on a PostgreSQL server of its own.
Each case runs in a new process, so that its peak memory is its own.

    python -m benchmarks.ingesting [files | queries]
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import sqlalchemy as sa

from benchmarks.pages import markdown, write_page
from ridgecast.config import load_config
from ridgecast.operations.sources import ingest
from tests.support.postgres import running_postgres

SERIES, SERIES_IN_A_FILE = 1000, 20
HISTORIES = {"3 months": 91, "4.5 years": 1644}  # in days
END = pd.Timestamp("2024-06-01", tz="UTC")
CONFIG = """\
name = "sites"
timezone = "UTC"
holidays = "US"
load = {files = ["load-*"], series_column = "series"}
"""
QUERY_SERIES, QUERY_HOURS = 100, 10_000
QUERY_CONFIG = """\
name = "sites"
timezone = "UTC"
load = {{sql = {{url = "{url}", query = "select * from readings"}}, series_column = "series"}}
"""


def long_table(times: pd.DatetimeIndex, numbers: range) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([[f"site {n}" for n in numbers], times])
    load = np.random.default_rng(numbers.start).normal(100, 10, len(index)).round(2)
    return pd.DataFrame({"load (MW)": load}, index.rename(["series", "time"])).reset_index()


def write_history(folder: Path, days: int) -> None:
    times = pd.date_range(END - pd.Timedelta(days=days), END, freq="h", inclusive="left")
    for first in range(0, SERIES, SERIES_IN_A_FILE):
        table = long_table(times, range(first, first + SERIES_IN_A_FILE))
        table.to_parquet(folder / f"load-{first}.parquet")
    (folder / "config.toml").write_text(CONFIG, encoding="utf-8")


def write_day(folder: Path, _: int) -> None:
    table = long_table(pd.date_range(END, periods=24, freq="h"), range(SERIES))
    table.to_csv(folder / "load-day.csv", index=False)


def insert(url: str, start: pd.Timestamp, hours: int) -> None:
    table = long_table(pd.date_range(start, periods=hours, freq="h"), range(QUERY_SERIES))
    table = table.rename(columns={"load (MW)": "load_mw"})
    table.to_sql(
        "readings", sa.create_engine(url), if_exists="append", index=False, chunksize=10**4
    )


def with_ridgecast(folder: Path) -> int:
    return ingest(load_config(folder / "config.toml")).changes[0].rows


def with_pandas(folder: Path) -> int:
    if (day := folder / "load-day.csv").exists():
        return len(pd.read_csv(day, parse_dates=["time"], date_format="ISO8601"))
    return len(pd.concat(map(pd.read_parquet, folder.glob("load-*.parquet"))))


def measure(work: Callable[[Path], int], folder: Path) -> tuple[int, float, float]:
    """The number of rows, the CPU seconds, and the peak memory in GB."""
    start = time.process_time()
    rows = work(folder)
    seconds = time.process_time() - start
    return rows, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def fresh_processes() -> ProcessPoolExecutor:
    """Workers fork from a fresh server, since a child would inherit this process's peak."""
    return ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1)


def queries() -> None:
    results = []
    reads = {
        "The first": (END - pd.Timedelta(hours=QUERY_HOURS), QUERY_HOURS),
        "A day's": (END, 24),
    }
    with fresh_processes() as pool, running_postgres() as server, TemporaryDirectory() as name:
        urls = {"SQLite": f"sqlite:///{Path(name).as_posix()}/meters.db", "PostgreSQL": server.uri}
        for database, url in urls.items():
            (folder := Path(name) / database).mkdir()
            (folder / "config.toml").write_text(QUERY_CONFIG.format(url=url), encoding="utf-8")
            for label, (start, hours) in reads.items():
                pool.submit(insert, url, start, hours).result()
                _, seconds, memory = pool.submit(measure, with_ridgecast, folder).result()
                results.append(
                    {
                        "Database": database,
                        "Ingest": label,
                        "New rows": f"{hours * QUERY_SERIES:,}",
                        "CPU time": f"{seconds:.1f} s",
                        "Peak memory": f"{memory:.1f} GB",
                    }
                )
    table = pd.DataFrame(results).set_index("Database")
    print(markdown(table))
    write_page("benchmarks.md", {"queries": table})


def files() -> None:
    results = []
    with fresh_processes() as pool:
        for history, days in HISTORIES.items():
            with TemporaryDirectory() as name:
                for label, write in {"The first": write_history, "A day's": write_day}.items():
                    pool.submit(write, Path(name), days).result()
                    rows, seconds, memory = pool.submit(
                        measure, with_ridgecast, Path(name)
                    ).result()
                    _, peer_seconds, _ = pool.submit(measure, with_pandas, Path(name)).result()
                    results.append(
                        {
                            "History": history,
                            "Ingest": label,
                            "New rows": f"{rows:,}",
                            "CPU time": f"{seconds:.1f} s",
                            "Against pandas": f"{seconds / peer_seconds:.0f}×",
                            "Peak memory": f"{memory:.1f} GB",
                        }
                    )
    table = pd.DataFrame(results).set_index("History")
    print(markdown(table))
    write_page("benchmarks.md", {"ingesting": table})


if __name__ == "__main__":
    for part in sys.argv[1:] or ("files", "queries"):
        {"files": files, "queries": queries}[part]()
