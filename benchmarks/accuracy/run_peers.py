"""Hands a data set to a peer in its own environment, and takes back its backtest table."""

import json
import os
import subprocess
import time
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.datasets import Dataset
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.local_time import day_number
from ridgecast.models.learners.catalogue import lay_out

PEERS = {"mlforecast": "mlforecast, recursive LightGBM", "lightgbm": "Direct LightGBM"}
_SCRIPT = Path(__file__).with_name("peers.py")
_UV = os.environ.get("UV", "uv")


@dataclass(frozen=True)
class PeerRun:
    table: pd.DataFrame
    cpu: float
    wall: float


def install_peers() -> None:
    subprocess.run([_UV, "sync", "--quiet", "--locked", "--script", _SCRIPT], check=True)


def run_peer(peer: str, dataset: Dataset, threads: int = 1) -> PeerRun:
    """`cpu` leaves out the imports, as Ridgecast's does; `wall` is the whole process."""
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "hours.parquet"), Path(folder, "table.parquet")
        _hours(dataset).to_parquet(source)
        command = [_UV, "run", "--quiet", "--script", _SCRIPT, peer, source]
        began = time.perf_counter()
        printed = subprocess.check_output(
            [*command, dataset.start, dataset.end, out],
            env=os.environ | {"OMP_NUM_THREADS": str(threads)},
        )
        wall = time.perf_counter() - began
        return PeerRun(pd.read_parquet(out), json.loads(printed.splitlines()[-1])["cpu"], wall)


def _hours(dataset: Dataset) -> pd.DataFrame:
    """The very load, weather and holidays that Ridgecast works from."""
    history = _with_forecasts_as_readings(dataset.history())
    gridded = lay_out(history, dataset.settings(), day_number(pd.Timestamp(dataset.end)))
    grid = gridded.grid
    times = grid.times(grid.starts)
    return pd.DataFrame(
        {
            "time": times,
            "clock": times.tz_localize(None),
            "load": gridded.actual,
            "holiday": gridded.calendar.kinds[grid.cell_of // grid.slots] == "holiday",
            **{name: each.settled[0, grid.cell_of] for name, each in gridded.weather.items()},
        }
    )


def _with_forecasts_as_readings(history: History) -> History:
    """The peers take one value an hour: its forecast where there is one."""
    for name in variables_of(history):
        readings, forecasts = weather_of(history, name)
        if forecasts is not None:
            values = forecasts.set_index("time")["value"].reindex(readings.index)
            history = replace(history, **{name: values.fillna(readings.iloc[:, 0])})
    return history
