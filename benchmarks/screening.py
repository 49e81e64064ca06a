"""How much real data the quality checks leave out, and which spikes they catch.

python -m benchmarks.screening
"""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

import pandas as pd

from benchmarks.accuracy.datasets import OPENSTEF, SETS, data_folder
from benchmarks.pages import markdown, write_page
from ridgecast.ingest.merging import Merged
from ridgecast.ingest.quality.screening import Screened, ScreenedLoad, screen_load
from ridgecast.ingest.quality.weather import screen_readings
from ridgecast.origins import DailyOrigins
from ridgecast.weather_variables import VARIABLES

ISSUE_HOUR = 10
SPIKES = (0.1, 0.3)
CHECKS = {"Load": screen_load, "Temperature": partial(screen_readings, VARIABLES["temperature"])}


def left_out(
    values: pd.Series, check: Callable[[Merged, DailyOrigins], Screened | ScreenedLoad]
) -> pd.Series:
    """For each value, whether the check leaves it out."""
    values = values.dropna()
    rows = pd.DataFrame({"time": values.index, "value": values.to_numpy(), "file": 0})
    origins = DailyOrigins(str(values.index.tz), 60 * ISSUE_HOUR, timedelta(0))
    kept, *_ = check(Merged(rows, rows["time"].diff().min(), []), origins)
    return kept.reindex(values.index).isna()


def false_alarms(load: pd.Series, temperature: pd.Series) -> dict[str, float]:
    pairs = zip(CHECKS.items(), (load, temperature), strict=True)
    return {f"{name} left out, %": 100 * left_out(v, check).mean() for (name, check), v in pairs}


def spikes_caught(load: pd.Series) -> dict[str, str]:
    """In the last value before an origin, on every eighth day of the last year."""
    origins = load.index[(load.index.hour == ISSUE_HOUR) & (load.index.minute == 0)][-365::8]
    cells = {}
    for size in SPIKES:
        caught = 0
        for origin in origins:
            known = load[(load.index >= origin - timedelta(days=365)) & (load.index < origin)]
            known = known.dropna().copy()
            known.iloc[-1] *= 1 + size
            caught += left_out(known, screen_load).iloc[-1]
        cells[f"Spikes of {size:.0%} caught"] = f"{caught} of {len(origins)}"
    return cells


def table() -> pd.DataFrame:
    histories = {each.name: each.history() for each in (*SETS, OPENSTEF)}
    shares = {n: false_alarms(h.load, h.temperature.iloc[:, 0]) for n, h in histories.items()}
    zones = pd.read_csv(data_folder() / "benchmarks" / "gefcom2012.csv.gz")
    zones.index = pd.DatetimeIndex(pd.to_datetime(zones["time"], utc=True))
    by_zone = zones.tz_convert("America/New_York").groupby("series")
    worst = pd.DataFrame([false_alarms(z["load"], z["temperature"]) for _, z in by_zone]).max()
    shares["gefcom2012, the worst of 20 zones"] = worst.to_dict()
    spikes = {each.name: spikes_caught(histories[each.name].load) for each in SETS}
    cells = pd.DataFrame(shares).T.map(lambda share: f"{share:.3f}" if share else "none")
    return cells.join(pd.DataFrame(spikes).T).fillna("").rename_axis("Data")


if __name__ == "__main__":
    measured = table()
    print(markdown(measured))
    write_page("benchmarks.md", {"screening": measured})
