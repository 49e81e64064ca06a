"""How quickly `ridgecast desk` answers with 1,000 series and a year of archive. It needs Linux.

    python -m benchmarks.desk [--dir DIR] [--series N] [--days N] [--build-only]

The workspace takes some minutes and gigabytes. With --dir it is kept there, and used again.
The desk is started twice: with the screened load kept, as a run leaves it, and without that.
With sizes of your own, the table is only printed.
"""

import re
import shutil
import socket
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from benchmarks.desk.client import latencies, size_of
from benchmarks.desk.workspace import build
from benchmarks.pages import markdown, write_page
from ridgecast.config import Config
from ridgecast.operations.archive import Archive
from ridgecast.operations.measured_load import MeasuredLoad
from ridgecast.operations.sources import series_names
from ridgecast.operations.workspace import Workspace
from tests.support.browser import OFFLINE

SERIES, DAYS, CLIENTS = 1000, 365, 20
_REQUESTS = 1000
# Each measure's figure, as it is printed.
Rows = dict[str, str]


@dataclass(frozen=True)
class Server:
    """`started` is the seconds from the start of its process to its first answer."""

    address: str
    pid: int
    started: float

    def seconds(self, path: str) -> float:
        return latencies(self.address, [path], 1)[0]

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e6


@contextmanager
def serving(*arguments: object) -> Iterator[Server]:
    """Run a module that takes `--port`, from when it answers until the block ends."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, began = f"http://127.0.0.1:{port}", time.perf_counter()
    command = [sys.executable, "-m", *map(str, arguments), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with suppress(ConnectionRefusedError):
                    size_of(address, "/api/health")
                    break
                time.sleep(0.02)
            else:
                raise RuntimeError(f"{arguments[0]} ended before it answered.")
            yield Server(address, process.pid, time.perf_counter() - began)
        finally:
            process.terminate()


@contextmanager
def visitor(browser: Browser, server: Server) -> Iterator[Callable[[str], float]]:
    """A tab with an empty cache. Yields a function that gives the seconds until a page's `load`."""

    def visit(path: str) -> float:
        if not (reply := tab.goto(server.address + path, timeout=600_000)).ok:
            raise RuntimeError(f"{path}: {reply.status}")
        tab.wait_for_function("performance.getEntriesByType('navigation')[0].duration > 0")
        return tab.evaluate("performance.getEntriesByType('navigation')[0].duration") / 1000

    with browser.new_context() as context:
        tab = context.new_page()
        yield visit


def measure(config: Config, browser: Browser) -> pd.DataFrame:
    # The start without the kept load leaves it behind for the other.
    cold = _without_kept_load(config, browser)
    measured = MeasuredLoad(config)
    for name in measured.stale():
        measured.of(name)
    rows = _as_after_a_run(config, browser) | cold
    return pd.Series(rows).to_frame("Measured").rename_axis("What")


def _as_after_a_run(config: Config, browser: Browser) -> Rows:
    random, names, origins = Random(0), series_names(config), Archive(config).origins()

    def path(route: str, **query: object) -> str:
        return f"{route}?{urlencode({'series': random.choice(names), **query})}"

    latest = [path("/api/forecast") for _ in range(_REQUESTS)]
    earlier = [path("/api/forecast", origin=random.choice(origins).isoformat()) for _ in latest]
    starts = []
    for _ in range(4):
        with serving("ridgecast.cli", "desk", config.path) as desk:
            starts.append(desk.started)
    with serving("ridgecast.cli", "desk", config.path) as desk:
        starts.append(desk.started)
        figure = f"{_seconds(np.median(starts))}, the slowest {_seconds(max(starts))}"
        rows = {"First answer, median of five starts": figure}
        with visitor(browser, desk) as visit:
            rows["Morning view, first"] = _seconds(visit("/"))
            # The page does not wait long for the scores, and takes them in when they come.
            rows["Then until it has all scores"] = _seconds(desk.seconds("/api/series"))
            rows["Morning view, again"] = _seconds(np.median([visit("/") for _ in range(5)]))
            pages = [visit(f"/series?name={name}") for name in random.sample(names, 3)]
            rows["A series' page, first"] = _seconds(pages[0])
            rows["A series' page, of another series"] = _seconds(max(pages[1:]))
        now = latencies(desk.address, latest, CLIENTS)
        then = latencies(desk.address, earlier, CLIENTS)
        with serving("benchmarks.desk.peer", size_of(desk.address, latest[0])) as peer:
            bare = latencies(peer.address, latest, CLIENTS)
        rows[f"Bare FastAPI, {CLIENTS} clients"] = _percentiles(bare)
        for label, own in (("the latest issue", now), ("any issue", then)):
            ratio = np.percentile(own, 95) / np.percentile(bare, 95)
            figure = f"{_percentiles(own)}, {ratio:.1f} times the bare"
            rows[f"A forecast of {label}, {CLIENTS} clients"] = figure
        for days in (14, 365):
            first, again = (_seconds(desk.seconds(f"/api/scores?days={days}")) for _ in range(2))
            rows[f"All scores over {days} days"] = f"{first}, again {again}"
        whole = path("/api/history", start=origins[0].date(), end=origins[-1].date())
        rows["A series' whole history"] = _seconds(desk.seconds(whole))
        rows["Peak memory"] = f"{desk.peak_megabytes():.0f} MB"
    return rows


def _without_kept_load(config: Config, browser: Browser) -> Rows:
    shutil.rmtree(Workspace(config).measured, ignore_errors=True)
    with serving("ridgecast.cli", "desk", config.path) as desk, visitor(browser, desk) as visit:
        rows = {
            "first answer": _seconds(desk.started),
            "morning view": _seconds(visit("/")),
            "then until it has all scores": _seconds(desk.seconds("/api/series")),
            "peak memory": f"{desk.peak_megabytes():.0f} MB",
        }
    return {f"Without the kept load: {what}": row for what, row in rows.items()}


def _seconds(seconds: float) -> str:
    return f"{seconds:.2f} s"


def _percentiles(seconds: Sequence[float]) -> str:
    median, high = 1000 * np.percentile(seconds, [50, 95])
    return f"p50 {median:.0f} ms, p95 {high:.0f} ms"


def main() -> None:
    parser = ArgumentParser(usage=__doc__)
    parser.add_argument("--dir", type=Path)
    parser.add_argument("--series", type=int, default=SERIES)
    parser.add_argument("--days", type=int, default=DAYS)
    parser.add_argument("--build-only", action="store_true")
    options = parser.parse_args()
    if options.series < 6 or options.days < 3:
        parser.error("It takes at least 6 series and 3 days.")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        parser.error("Chromium is not on the PATH.")
    with TemporaryDirectory() as scratch:
        config = build(options.dir or Path(scratch), options.series, options.days)
        if not options.build_only:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
                table = measure(config, browser)
            print(markdown(table))
            if (options.series, options.days) == (SERIES, DAYS):
                write_page("benchmarks.md", {"desk": table})


if __name__ == "__main__":
    main()
