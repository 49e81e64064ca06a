"""Small archives of made-up forecasts, for which no model is fitted."""

import numpy as np
import pandas as pd

from ridgecast.operations.archive import Details, archive_forecast
from ridgecast.operations.sources import ingest
from ridgecast.operations.workspace import Workspace
from tests.support.source_files import TOKYO, hourly, write_config, write_csv

ODD = 'a/b <i>&"é'
ORIGINS = list(pd.date_range("2024-06-01 10:00", periods=3, tz=TOKYO, unit="us"))


def table_of(origin, means, quantiles=("q0.1", "q0.9")):
    times = pd.date_range(origin.normalize() + pd.Timedelta(days=1), periods=24, freq="h")
    rows = pd.DataFrame({"series": np.repeat(list(means), 24), "origin": origin})
    rows["time"] = np.tile(times, len(means))
    rows["mean"] = np.repeat(list(means.values()), 24) + np.tile(np.arange(24) / 100, len(means))
    rows = rows.assign(variance=1.0, **dict.fromkeys(quantiles, rows["mean"]))
    return rows.assign(model="adaptive-ridge", weather="forecast")


def issue(config, origin, means, account=None, **options):
    daily = pd.DataFrame({"series": list(means), "origin": origin, "mean": list(means.values())})
    details = account and (lambda: Details(account, daily.assign(peak_time=origin), {}))
    table = table_of(origin, means, **options)
    warnings = archive_forecast(config, table, {}, {}, dict.fromkeys(means, 2.0), details)
    assert warnings == []
    return max(Workspace(config).forecasts.glob(f"{origin.tz_convert('UTC'):%Y%m%d}*"))


def storing(folder, names, **sections):
    load = hourly("2024-05-01", 5 + np.arange(48) % 7)
    write_csv(folder / "load.csv", pd.DataFrame({name: load + i for i, name in enumerate(names)}))
    config = write_config(folder, load={"files": ["load.csv"], "column": "*"}, **sections)
    ingest(config)
    return config
