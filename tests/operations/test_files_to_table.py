"""From files to the forecast table, nothing that comes after an origin moves its rows."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, backtest
from ridgecast.ingest.synthetic import generate
from ridgecast.models.members.catalogue import MODELS
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.histories import weather_forecasts
from tests.support.source_files import TOKYO, write_config, write_csv

ORIGIN, TARGET = pd.Timestamp("2024-05-10 20:00", tz=TOKYO), date(2024, 5, 11)
DATA = generate("2024-03-10", "2024-05-20", step="15min")
SECTIONS = {
    "forecast": {"issue_time": "20:00"},
    "temperature": {"files": ["air*.csv"], "series_column": "place"},
    "temperature_forecast": {
        "files": ["issues*.csv"],
        "column": "value",
        "issued_column": "issued",
    },
    "inputs": {"price": {"files": ["price*.csv"]}},
}


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    """As known at the origin, as replayed from later files, and as a backtest sees those."""
    folder = tmp_path_factory.mktemp("files")
    config = write_config(folder, **SECTIONS)
    hourly, noise = DATA.asfreq("1h"), np.random.default_rng(0)
    issues = weather_forecasts(hourly["temperature"], offset=1).set_index("time")
    price = np.sin(hourly["temperature"]).rename("price")

    def write(number, load, air, places, issued, prices):
        write_csv(folder / f"load{number}.csv", load)
        stations = [(air + shift).to_frame().assign(place=name) for name, shift in places.items()]
        write_csv(folder / f"air{number}.csv", pd.concat(stations))
        write_csv(folder / f"issues{number}.csv", issued)
        write_csv(folder / f"price{number}.csv", prices)
        ingest(config)

    load, air = DATA["load"][DATA.index < ORIGIN].copy(), hourly["temperature"]
    load.iloc[[-400, -30]] = 0
    known, places = issues["issued"] <= ORIGIN, {"hill": -2, "town": 2}
    write(1, load, air[:ORIGIN], places, issues[known], price[: str(TARGET)])
    live = load_dataset(config, as_of=ORIGIN).histories["grid"]

    later_air = air[air.index > ORIGIN]
    write(
        2,
        hourly["load"][ORIGIN:] * 9,
        later_air + noise.normal(5, 3, len(later_air)),
        places | {"port": 6},
        issues[~known].assign(value=-5.0),
        pd.Series(1e3, DATA["2024-05-12":].index, name="price"),
    )
    replayed = load_dataset(config, as_of=ORIGIN).histories["grid"]
    return config, live, replayed, load_dataset(config, first_target=TARGET).histories["grid"]


@pytest.mark.parametrize("model", [name for name in MODELS if name != "pretrained"])
def test_a_live_forecast_its_replay_and_a_backtest_agree(histories, model):
    config, live, replayed, whole = histories
    # Trees are slow to grow on a whole day's hours, so they forecast the rest of the evening.
    ahead = 0 if model == "gradient-boosting" else 1
    settings = config.settings.model_dump() | {"model": {"name": model}}
    settings["forecast"]["days"] = [ahead]
    target = ORIGIN.date() + timedelta(days=ahead)
    issued = Forecaster(settings).fit(live, ORIGIN).forecast(live, ORIGIN).table
    again = Forecaster(settings).fit(replayed, ORIGIN).forecast(replayed, ORIGIN).table
    rows = backtest(whole, settings, target, "2024-05-13").table[: len(issued)]

    assert set(issued["model"]) == {model}
    pd.testing.assert_frame_equal(again, issued, rtol=1e-9)
    # A longer run rounds differently, and the last bit of a feature can decide a tree's branch.
    tolerance = 0.01 if model == "gradient-boosting" else 1e-9
    pd.testing.assert_frame_equal(rows.drop(columns="actual"), issued, rtol=tolerance)
