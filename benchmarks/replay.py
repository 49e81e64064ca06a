"""A year of unattended operation: Tokyo 2019, with files arriving day by day.

Each morning `ridgecast run`'s flow gets a new file of load and one of temperature. Feeds and the
tracking server fail on some days, and one training set is poisoned.

    RIDGECAST_DATA=... python -m benchmarks.replay
"""

import gc
import json
import socket
import time
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import ridgecast
from benchmarks.accuracy.datasets import data_folder
from ridgecast.config import load_config
from ridgecast.flows.runtime.orchestration import orchestration
from ridgecast.operations.files.output_files import write_table
from ridgecast.origins import DailyOrigins

CONFIG = """\
name = "replay"
timezone = "Asia/Tokyo"
holidays = "JP"
load.files = ["load/*.csv"]
temperature.files = ["temperature/*.csv"]
"""
DAY = timedelta(days=1)


@dataclass(frozen=True)
class Mishaps:
    """The issue days on which something goes wrong. The poison waits for a retraining."""

    late_load: set[date] = field(default_factory=set)
    no_weather: set[date] = field(default_factory=set)
    tracking_down: set[date] = field(default_factory=set)
    poison_from: date = date.max


class Feed:
    """Delivers a series into a folder, each file holding what is new since the one before."""

    def __init__(self, values: pd.Series, folder: Path) -> None:
        self.values, self.folder = values, folder
        self.delivered: dict[Path, pd.Series] = {}

    def deliver(self, until: pd.Timestamp) -> None:
        sent = sum(map(len, self.delivered.values()))
        path = self.folder / f"{until:%Y%m%d}.csv"
        self.delivered[path] = self.values[self.values.index < until].iloc[sent:]
        self.write(path, self.delivered[path])

    def redeliver(self, files: int, factor: float) -> None:
        """Write the newest files again, scaled, as a broken export and then its repair would."""
        for path in list(self.delivered)[-files:]:
            self.write(path, self.delivered[path] * factor)

    @staticmethod
    def write(path: Path, values: pd.Series) -> None:
        write_table(values.rename_axis("time").reset_index(), path)


def replay(
    load: pd.Series, temperature: pd.Series, folder: Path, start: date, end: date, mishaps: Mishaps
) -> tuple[pd.DataFrame, dict]:
    """Run every issue day for these target days. Returns a row a day, and the outcome."""
    from ridgecast.flows.daily import run_flow

    (folder / "config.toml").write_text(CONFIG)
    config = load_config(folder / "config.toml")
    offline = load_config(config.path, [f"tracking.uri=http://127.0.0.1:{closed_port()}"])
    loads = Feed(load.rename("load"), folder / "load")
    weather = Feed(temperature.rename("temperature"), folder / "temperature")
    days, tables, trained_on, poisoned_on = [], [], start, None
    for day in pd.date_range(start - DAY, end - DAY).date:
        origin = DailyOrigins.of(config).on(day)
        if day not in mishaps.late_load:
            loads.deliver(origin)
        if day not in mishaps.no_weather:
            weather.deliver(origin.normalize() + 2 * DAY + timedelta(hours=1))
        due = day - trained_on >= config.schedule.retrain_after
        if due and day >= mishaps.poison_from and not poisoned_on:
            poisoned_on = day
            loads.redeliver(files=6, factor=1.25)
        began = time.perf_counter()
        report = run_flow(offline if day in mishaps.tracking_down else config, origin.isoformat())
        report.raise_failures()
        if day == poisoned_on:
            loads.redeliver(files=6, factor=1)
        trained = report.trained.decisions.iloc[0].to_dict() if report.trained else {}
        trained_on = day if trained else trained_on
        days.append(
            {
                "day": day,
                "model": report.forecast.table["model"].iloc[0],
                "served_by": report.forecast.versions[config.name],
                "drift": bool(report.monitored.drifting),
                "seconds": time.perf_counter() - began,
            }
            | {key: trained.get(key) for key in ("version", "decision", "reason")}
        )
        disturbed = day in mishaps.late_load | mishaps.no_weather | {poisoned_on}
        tables.append(report.forecast.table.assign(disturbed=disturbed))

    log, issued = pd.DataFrame(days), pd.concat(tables, ignore_index=True)
    issued["actual"] = load.reindex(issued["time"]).to_numpy()
    calm = issued[~issued["disturbed"]]
    history = ridgecast.History(load, temperature)
    backtest = ridgecast.backtest(history, config.settings, start, end).table
    same_days = backtest[backtest["time"].isin(calm["time"])]
    pinball, expected = ridgecast.score(calm)["pinball"], ridgecast.score(same_days)["pinball"]
    return log, {
        "days_forecast": issued.dropna(subset="mean")["time"].dt.date.nunique(),
        "models": log["model"].value_counts().to_dict(),
        "decisions": log["decision"].value_counts().to_dict(),
        "poisoned_model": log.loc[log["day"] == poisoned_on, "decision"].tolist(),
        "days_with_drift": int(log["drift"].sum()),
        "undisturbed_pinball": pinball,
        "backtest_pinball": expected,
        "pinball_ratio": pinball / expected,
        "undisturbed_coverage_90": ridgecast.score(calm)["coverage_90"],
        "median_seconds_a_day": log["seconds"].median(),
    }


def closed_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def main() -> None:
    gc.set_threshold(50_000)  # as the command line does
    tokyo = data_folder() / "tokyo"
    load = pd.concat(map(ridgecast.read, sorted(tokyo.glob("juyo-*.csv"))))
    temperature = pd.concat(
        ridgecast.read(path, "temperature") for path in sorted(tokyo.glob("temperature-*.csv"))
    )
    mishaps = Mishaps(
        late_load={date(2019, 2, 13), *pd.date_range("2019-07-23", "2019-07-26").date},
        no_weather={date(2019, 4, 10), date(2019, 11, 20), date(2019, 11, 21)},
        tracking_down={date(2019, 3, 6), date(2019, 9, 18), date(2019, 9, 19)},
        poison_from=date(2019, 6, 1),
    )
    with TemporaryDirectory() as folder, orchestration(Path(folder)):
        log, outcome = replay(
            load, temperature, Path(folder), date(2019, 1, 1), date(2019, 12, 31), mishaps
        )
    write_table(log, Path(__file__).parent / "output" / "replay.csv")
    print(json.dumps(outcome, indent=2))


if __name__ == "__main__":
    main()
