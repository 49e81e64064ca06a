"""Small files for the reader's tests, and a short way to state what they should give."""

import io
import zipfile

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import read_file


def read_text(folder, text, encoding="utf-8", **options):
    path = folder / "data.csv"
    path.write_bytes(text.encode(encoding))
    return read_file(path, **options)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def assert_series(reading, start, values, step="1h"):
    """The valid values are these, in this order, a step apart from this UTC time on."""
    valid = reading.table.dropna(subset="value")
    assert list(valid["time"]) == list(
        pd.date_range(start, periods=len(values), freq=step, tz="UTC")
    )
    assert list(valid["value"].round(6)) == list(values)
    assert reading.step == pd.Timedelta(step)


def daily_file(day, actuals, updated):
    """A utility's daily file, with its blocks, its forecast column and its 5-minute table."""
    return lines(
        f"{updated} UPDATE",
        "ピーク時供給力(万kW),時間帯,供給力情報更新日,供給力情報更新時刻",
        "4000,16:00～17:00,3/1,9:20",
        "",
        "DATE,TIME,当日実績(万kW),予測値(万kW),使用率(%)",
        *(f"{day},{hour}:00,{actual},2900,80" for hour, actual in enumerate(actuals)),
        "",
        "最大使用率(%),時間帯",
        "82,4:00～5:00",
        "",
        "DATE,TIME,当日実績(５分間隔値）(万kW),太陽光発電実績(５分間隔値）(万kW)",
        *(f"{day},{minute // 60}:{minute % 60:02},1111,0" for minute in range(0, 300, 5)),
    )


def load_of(days=3, step="15min", start="2024-06-03", zone="UTC", seed=0):
    """A site's kW, low at night, to three decimals of kWh in each interval."""
    times = pd.date_range(
        start, periods=pd.Timedelta(days=days) // pd.Timedelta(step), freq=step, tz=zone
    )
    noise = np.random.default_rng(seed).integers(0, 400, len(times)) * 0.012
    return pd.Series(
        60 - 24 * np.cos((times.hour - 3) * np.pi / 12).to_numpy().round(1) + noise, times
    )


def register_of(kilowatts, first=84_000.0):
    """The kWh at the start of each interval, and at the end of the last."""
    step = kilowatts.index[1] - kilowatts.index[0]
    times = kilowatts.index.append(kilowatts.index[-1:] + step)
    return pd.Series(first + np.append(0, kilowatts.cumsum() * (step / pd.Timedelta("1h"))), times)


def csv_of(columns, clock="%Y-%m-%d %H:%M:%S"):
    return pd.DataFrame(columns).round(6).to_csv(index_label="time", date_format=clock)


def kilowatts(reading):
    return 1000 * reading.settled().set_index("time")["value"].dropna()


def assert_load(reading, expected, **tolerance):
    found = kilowatts(reading)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, **tolerance or {"rtol": 1e-6})
