"""Writing data files and configs for tests of the store and what is built on it."""

import pandas as pd
import tomlkit

from ridgecast.config import load_config

TOKYO = "Asia/Tokyo"


def hourly(start, values, step="1h"):
    times = pd.date_range(start, periods=len(values), freq=step, tz=TOKYO, name="time")
    return pd.Series(values, times, dtype=float, name="load")


def write_csv(path, data):
    """Write a Series or DataFrame whose index is the time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    data.set_axis([time.isoformat() for time in data.index]).to_csv(path, index_label="time")
    return path


def write_config(folder, **sections):
    """A config in Tokyo's zone, whose load is in `load*.csv` unless `sections` says otherwise."""
    values = {"name": "grid", "timezone": TOKYO, "holidays": "JP", "load": {"files": ["load*.csv"]}}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.toml").write_text(tomlkit.dumps(values | sections), encoding="utf-8")
    return load_config(folder / "config.toml")


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def tepco_day(load, updated):
    """A day in TEPCO's daily layout. Hours that `load` lacks are still to come."""
    day = load.index[0].normalize()
    hours = load.reindex(pd.date_range(day, periods=24, freq="h"), fill_value=0)
    date = f"{day:%Y/%m/%d}"
    lines = [
        f"{updated:%Y/%m/%d %H:%M} UPDATE",
        "予想最大電力(万kW),時間帯,予想最大電力情報更新日,予想最大電力情報更新時刻",
        f"4000,17:00～18:00,{day.month}/{day.day},8:30",
        "",
        "DATE,TIME,当日実績(万kW),予測値(万kW),使用率(%),供給力(万kW)",
        *(f"{date},{hour}:00,{mw / 10:.0f},3000,80,5000" for hour, mw in enumerate(hours)),
        "",
    ]
    return "\r\n".join(lines).encode("cp932")
