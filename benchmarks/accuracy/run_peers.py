"""Hands a data set to a peer in its own environment, and takes back its backtest table."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.datasets import Dataset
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
    """The very load, temperature and holidays that Ridgecast works from."""
    gridded = lay_out(dataset.history(), dataset.settings(), day_number(pd.Timestamp(dataset.end)))
    grid = gridded.grid
    times = grid.times(grid.starts)
    return pd.DataFrame(
        {
            "time": times,
            "clock": times.tz_localize(None),
            "load": gridded.actual,
            "temperature": gridded.weather["temperature"].settled[0, grid.cell_of],
            "holiday": gridded.calendar.kinds[grid.cell_of // grid.slots] == "holiday",
        }
    )
