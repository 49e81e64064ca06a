"""Ridgecast's times on Tokyo, to set beside the peers' from the same run."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.accuracy.datasets import GEFCOM, NSW_WEATHER, TOKYO, data_folder
from benchmarks.commands import Cost, cost_of
from ridgecast import Forecaster

_REPEATS = 3


def timings() -> dict[str, float]:
    """Seconds, and `memory` in GB. Each is the median of three."""
    history = TOKYO.history()
    tenth = replace(GEFCOM, start="2014-10-20")
    tenfold = replace(GEFCOM, start="2013-01-01")
    with TemporaryDirectory() as folder:
        Forecaster(TOKYO.settings()).fit(history, "2019-08-01").save(Path(folder, "model"))
        loaded = Forecaster.load(Path(folder, "model"))
    weather = NSW_WEATHER.history()
    with_weather = Forecaster(NSW_WEATHER.settings()).fit(weather, "2025-08-01")
    commands = [_whole_command() for _ in range(_REPEATS)]
    return {
        "library": _seconds(TOKYO.backtest, time.process_time),
        "73 origins": _seconds(tenth.backtest, time.process_time),
        "730 origins": _seconds(tenfold.backtest, time.process_time),
        "live": _seconds(lambda: loaded.forecast(history, "2019-08-07"), time.perf_counter),
        "weather": _seconds(NSW_WEATHER.backtest, time.process_time),
        "live weather": _seconds(
            lambda: with_weather.forecast(weather, "2025-08-07"), time.perf_counter
        ),
        "command": median(each.seconds for each in commands),
        "first command": _whole_command(first_ever=True).seconds,
        "memory": median(each.memory for each in commands),
    }


def _seconds(work: Callable[[], object], clock: Callable[[], float]) -> float:
    def once() -> float:
        began = clock()
        work()
        return clock() - began

    return median(once() for _ in range(_REPEATS))


def _whole_command(first_ever: bool = False) -> Cost:
    """That of a backtest in a new workspace."""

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
