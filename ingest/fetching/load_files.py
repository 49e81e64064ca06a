"""Downloaded load as plain CSV files. Nothing else of a reply is kept, as it may echo a key."""

from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.atomic import write_text

# The reader knows this header as a layout.
_START, _MINUTES, _LOAD = "interval start (UTC)", "interval minutes", "load (MW)"
_STAMP = "%Y-%m-%d %H:%M"
_MINUTE = pd.Timedelta(minutes=1)


def intervals(starts: pd.Series, minutes: pd.Series | int, load: pd.Series) -> pd.DataFrame:
    """A table of `start` and `end` in UTC, and the mean `load` in MW, which may come as text."""
    if starts.isna().any():
        raise ValueError("a row has no time")
    starts = starts.dt.tz_convert("UTC").dt.as_unit("s")
    load = pd.to_numeric(load.mask(load == "")).astype(float)
    ends = (starts + minutes * _MINUTE).dt.as_unit("s")
    return pd.DataFrame({"start": starts, "end": ends, "load": load.where(np.isfinite(load))})


def nothing() -> pd.DataFrame:
    return _as_intervals(pd.DataFrame({_START: [], _MINUTES: [], _LOAD: []}))


def read(path: Path) -> pd.DataFrame:
    """No rows for a file that is missing or damaged, which the next download then replaces."""
    try:
        return _as_intervals(pd.read_csv(path))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return nothing()


def add(path: Path, new: pd.DataFrame) -> None:
    """Write intervals. Those of the file stay, unless a new one overlaps them."""
    if new.empty:
        return
    new, old = new.drop_duplicates("start", keep="last").sort_values("start"), read(path)
    begun = new["start"].searchsorted(old["end"])
    ended = new["end"].sort_values().searchsorted(old["start"], side="right")
    rows = pd.concat([old[begun == ended], new]).sort_values("start")
    columns = {
        _START: rows["start"].dt.tz_convert(None).dt.strftime(_STAMP),
        _MINUTES: (rows["end"] - rows["start"]) // _MINUTE,
        _LOAD: rows["load"],
    }
    write_text(pd.DataFrame(columns).to_csv(index=False, lineterminator="\n"), path)


def covers(path: Path, start: pd.Timestamp, stop: pd.Timestamp) -> bool:
    """Whether the file has load for all of that time."""
    rows = read(path)
    rows = rows[rows["start"] >= start]
    return bool(len(rows) and (rows["end"] - rows["start"]).sum() >= stop - start)


def _as_intervals(table: pd.DataFrame) -> pd.DataFrame:
    starts = pd.to_datetime(table[_START], format=_STAMP, utc=True)
    return intervals(starts, table[_MINUTES].astype(int), table[_LOAD])
