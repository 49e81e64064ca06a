"""Hands a data set to a peer in its own environment, and takes back its backtest table."""

import json
import os
import subprocess
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.datasets import Dataset
from benchmarks.pages import OUTPUT
from ridgecast import Settings
from ridgecast.atomic import replacing
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out

PEERS = {"mlforecast": "mlforecast, recursive LightGBM", "lightgbm": "Direct LightGBM"}
_SCRIPT = Path(__file__).with_name("peers.py")
_KEPT = OUTPUT / "peers"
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
    hours = _hours(dataset.history(), dataset.settings(), dataset.end)
    return _run(peer, hours, dataset.start, dataset.end, dataset.settings(), threads)


def peer_table(
    peer: str, histories: Iterable[History], settings: Settings, start: str, end: str
) -> pd.DataFrame:
    """A peer's untimed backtest. It is kept for as long as its input and its code stay the same."""
    hours = pd.concat([_hours(each, settings, end) for each in histories], ignore_index=True)
    code = _SCRIPT.read_bytes() + _SCRIPT.with_suffix(".py.lock").read_bytes()
    digest = sha256(code + repr((peer, start, end, settings.forecast.issue_time)).encode())
    digest.update(pd.util.hash_pandas_object(hours).to_numpy().tobytes())
    path = _KEPT / f"{digest.hexdigest()[:16]}.parquet"
    if not path.exists():
        table = _run(peer, hours, start, end, settings).table
        _KEPT.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            table.to_parquet(scratch)
    return pd.read_parquet(path)


def _run(
    peer: str, hours: pd.DataFrame, start: str, end: str, settings: Settings, threads: int = 1
) -> PeerRun:
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "hours.parquet"), Path(folder, "table.parquet")
        hours.to_parquet(source)
        command = [_UV, "run", "--quiet", "--script", _SCRIPT, peer, source]
        began = time.perf_counter()
        printed = subprocess.check_output(
            [*command, start, end, str(settings.forecast.issue_time.hour), out],
            env=os.environ | {"OMP_NUM_THREADS": str(threads)},
        )
        wall = time.perf_counter() - began
        return PeerRun(pd.read_parquet(out), json.loads(printed.splitlines()[-1])["cpu"], wall)


def _hours(history: History, settings: Settings, end: str) -> pd.DataFrame:
    """The very load, weather and holidays that Ridgecast works from."""
    gridded = lay_out(_with_forecasts_as_readings(history), settings, day_number(pd.Timestamp(end)))
    grid = gridded.grid
    times = grid.times(grid.starts)
    return pd.DataFrame(
        {
            "series": history.name,
            "time": times,
            "clock": times.tz_localize(None),
            "load": gridded.actual,
            "holiday": gridded.calendar.kinds[grid.cell_of // grid.slots] == "holiday",
            **{name: each.at_day_end[0, grid.cell_of] for name, each in gridded.weather.items()},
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
