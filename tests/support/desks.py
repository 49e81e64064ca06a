"""A small workspace for the desk, whose forecasts are real. It is built once in each process.

It has the `SITES` and their `TOTAL`, on the clock of Rome, and an issue of the next two days from
06:00 on each of the `ORIGINS`. The glassworks has run at 40% for the last day and a half, the data
hall may pass its capacity tomorrow, and the cold store has two adjustments: one of 8 June, which
helped, and one of tomorrow. The history is too short for peak days or an outlook.
"""

import atexit
import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd

from ridgecast.config import load_config
from ridgecast.demo import sites
from ridgecast.demo.desk import TOTAL, build_desk_demo

__all__ = ["NOW", "ORIGINS", "SITES", "TOTAL", "build", "desk_workspace"]

SITES = ["cold-store", "data-hall", "glassworks"]
ORIGINS = list(pd.date_range("2025-06-07 06:00", "2025-06-11 06:00", tz=sites.TIMEZONE))
# A moment at which the last of them is today's.
NOW = ORIGINS[-1] + pd.Timedelta(hours=2)


def desk_workspace(folder, overrides=()):
    """Copy the workspace into a folder, where it may be changed, and return its config."""
    shutil.copytree(_original(), folder, dirs_exist_ok=True)
    return load_config(Path(folder) / "config.toml", overrides)


def build(folder, now=NOW):
    """Build the workspace, or bring a copy of it up to a later time."""
    own = {name: sites.SITES[name] for name in SITES}
    return build_desk_demo(folder, now, sites=own, whole_year=False, past_days=len(ORIGINS) - 1)


@cache
def _original():
    folder = Path(mkdtemp(prefix="ridgecast-desk-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    build(folder)
    return folder
