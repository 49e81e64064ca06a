"""Ridgecast's times on Tokyo, beside those of its peers and of an earlier release.

python -m benchmarks.speed
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.datasets import GEFCOM, NSW_WEATHER, TOKYO, data_folder
from benchmarks.accuracy.run_peers import install_peers, run_peer
from benchmarks.commands import Cost, cost_of
from benchmarks.pages import ROOT, markdown, write_page
from benchmarks.release import RELEASE, released_source
from ridgecast import Forecaster

_REPEATS = 3
# Prints the CPU seconds of a year's backtest, whichever release runs it. The first reads the data.
_TIMED_BACKTEST = """
import time
from benchmarks.accuracy.datasets import TOKYO
TOKYO.backtest()
began = time.process_time()
TOKYO.backtest()
print(time.process_time() - began)
"""
_DAYS_SINCE_FIT = (6, 60, 360)


def main() -> None:
    install_peers()
    # mlforecast is given its better time, of one thread and of all cores.
    tries = [run_peer("mlforecast", TOKYO, threads) for threads in (1, os.cpu_count() or 1)]
    peer_cpu, peer_wall = min(run.cpu for run in tries), min(run.wall for run in tries)
    with released_source() as release:
        turns = [[_backtest_cpu(code) for code in (release, ROOT)] for _ in range(_REPEATS)]
    released, library = map(median, zip(*turns, strict=True))
    commands = [_whole_command() for _ in range(_REPEATS)]
    command = median(each.seconds for each in commands)
    tenth, tenfold = (
        _seconds(replace(GEFCOM, start=start).backtest) for start in ("2014-10-20", "2013-01-01")
    )
    rows = {
        "mlforecast, CPU": (f"{peer_cpu:.0f} s", ""),
        "mlforecast, wall": (f"{peer_wall:.0f} s", ""),
        f"The library at {RELEASE}, CPU": (f"{released:.2f} s", f"1/{peer_cpu / released:.0f}"),
        "The library, CPU": (f"{library:.2f} s", f"1/{peer_cpu / library:.0f}"),
        "`ridgecast backtest` in a new workspace, wall": (
            f"{command:.1f} s",
            f"1/{peer_wall / command:.1f}",
        ),
    }
    others = {
        "The same on a user's very first run, wall": f"{_whole_command(True).seconds:.1f} s",
        "Its memory, with the Prefect server's": f"{median(c.memory for c in commands):.2f} GB",
        "Ten times the origins, on gefcom2014e": f"{tenfold / tenth:.1f} times the CPU",
        "The library on nsw_weather, CPU": f"{_seconds(NSW_WEATHER.backtest):.2f} s",
    }
    rows |= {what: (value, "") for what, value in (others | _live_forecasts()).items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["Measured", "Of mlforecast's"])
    print(markdown(table.rename_axis("What")))
    write_page("benchmarks.md", {"speed": table.rename_axis("What")})


def _backtest_cpu(code: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(code), "RIDGECAST_DATA": str(data_folder())}
    command = [sys.executable, "-c", _TIMED_BACKTEST]
    return float(subprocess.check_output(command, cwd=code, env=environment))


def _live_forecasts() -> dict[str, str]:
    """The CPU time of one forecast from a saved model."""
    history, trained, found = TOKYO.history(), pd.Timestamp("2019-01-01"), {}
    with TemporaryDirectory() as folder:
        Forecaster(TOKYO.settings()).fit(history, trained.date()).save(Path(folder, "model"))
        loaded = Forecaster.load(Path(folder, "model"))
    for days in _DAYS_SINCE_FIT:
        origin = (trained + pd.Timedelta(days=days)).date()
        forecast = partial(loaded.forecast, history, origin)
        found[f"A live forecast {days} days after the fit, CPU"] = _seconds(forecast)
    weather = NSW_WEATHER.history()
    model = Forecaster(NSW_WEATHER.settings()).fit(weather, "2025-08-01")
    forecast = partial(model.forecast, weather, "2025-08-07")
    found["A live forecast of nsw_weather, 6 days after, CPU"] = _seconds(forecast)
    return {what: f"{seconds:.3f} s" for what, seconds in found.items()}


def _seconds(work: Callable[[], object]) -> float:
    """The median of its CPU times."""

    def once() -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return median(once() for _ in range(_REPEATS))


def _whole_command(first_ever: bool = False) -> Cost:
    """The cost of `ridgecast backtest` in a new workspace."""

    def files(pattern: str) -> str:
        return json.dumps([str(data_folder() / "tokyo" / pattern)])

    with TemporaryDirectory() as folder:
        config = Path(folder, "tokyo.toml")
        config.write_text(
            'name = "tokyo"\ntimezone = "Asia/Tokyo"\nholidays = "JP"\n'
            f"[load]\nfiles = {files('juyo-*.csv')}\n"
            f"[temperature]\nfiles = {files('temperature-*.csv')}\n"
        )
        arguments = ["backtest", str(config), "--start", TOKYO.start, "--end", TOKYO.end]
        cache = {"XDG_CACHE_HOME": folder} if first_ever else {}
        return cost_of(Path(folder), *arguments, environment=cache)


if __name__ == "__main__":
    main()
