"""The demo's files: synthetic data in TEPCO's and JMA's layouts, and a config."""

from pathlib import Path

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.synthetic import generate

_DEMO_START = "2022-01-01"
_DEMO_ORIGIN = pd.Timestamp("2025-07-31 10:00", tz="Asia/Tokyo")
_SOLAR_MW = 4_000
_DEMO_CONFIG = """\
# SYNTHETIC DATA: made up by `ridgecast demo`, in the layouts of TEPCO's and JMA's files.
# The load runs from 2022-01-01 to 2025-07-31 10:00, and the weather eight days further.
name = "synthetic-demo"
timezone = "Asia/Tokyo"
holidays = "JP"
workspace = "workspace"

[load]
files = ["data/synthetic-juyo-*.csv"]

[temperature]
files = ["data/synthetic-temperature-*.csv"]

[irradiance]
files = ["data/synthetic-irradiance-*.csv"]
"""


def write_demo(folder: str | Path) -> Path:
    """Write synthetic files and their config into `folder`, and return the config's path.

    A config that an earlier demo left is kept, edits included. Anyone else's is refused.
    """
    config = Path(folder) / "config.toml"
    try:
        written = config.read_bytes() if config.exists() else _DEMO_CONFIG.encode()
        if b"synthetic-juyo-" not in written:
            raise InputError(f"{config} exists and is not the demo's. Choose another --dir.")
        files = _files(_SOLAR_MW if b"[irradiance]" in written else 0)
        (config.parent / "data").mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (config.parent / "data" / f"synthetic-{name}.csv").write_bytes(text.encode("cp932"))
        if not config.exists():
            config.write_text(_DEMO_CONFIG, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the demo ({error.strerror}). Choose another --dir."
        ) from None
    return config


def _files(solar: float) -> dict[str, str]:
    data = generate(_DEMO_START, _DEMO_ORIGIN.date() + pd.Timedelta(days=8), solar=solar)
    files = {}
    for year, part in data.groupby(data.index.year):
        files[f"juyo-{year}"] = _tepco_text(part["load"][part.index < _DEMO_ORIGIN])
        files[f"temperature-{year}"] = _jma_text("気温(℃)", part["temperature"])
        megajoules = (part["irradiance"] * 3600 / 1e6).round(2)
        files[f"irradiance-{year}"] = _jma_text("日射量(MJ/㎡)", megajoules)
    return files


def _tepco_text(load: pd.Series) -> str:
    stamp = _DEMO_ORIGIN
    lines = [f"{_date(stamp)} {stamp:%H:%M} UPDATE", "", "DATE,TIME,実績(万kW)"]
    lines += [f"{_date(time)},{time.hour}:00,{value / 10:.0f}" for time, value in load.items()]
    return "\r\n".join([*lines, ""])


def _jma_text(element: str, values: pd.Series) -> str:
    lines = [
        f"ダウンロードした時刻：{_DEMO_ORIGIN:%Y/%m/%d %H:%M:%S}",
        "",
        ",SYNTHETIC,SYNTHETIC,SYNTHETIC",
        f"年月日時,{element},{element},{element}",
        ",,品質情報,均質番号",
    ]
    lines += [f"{_date(time)} {time.hour}:00:00,{value},8,1" for time, value in values.items()]
    return "\r\n".join([*lines, ""])


def _date(time: pd.Timestamp) -> str:
    return f"{time.year}/{time.month}/{time.day}"
