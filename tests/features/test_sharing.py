"""Work that is shared between series is never stale, never changed, and changes no number."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Settings
from ridgecast.features import sharing
from ridgecast.features.sharing import forget, shared
from ridgecast.features.weather import known
from ridgecast.ingest.synthetic import generate


@pytest.fixture(autouse=True)
def nothing_kept():
    forget()


def counted():
    calls = []

    @shared
    def doubled(values):
        calls.append(1)
        return {"doubled": 2 * values}

    return doubled, calls


def test_a_result_is_found_by_the_content_of_the_arguments():
    doubled, calls = counted()
    values = np.arange(1000.0)
    assert doubled(values)["doubled"] is doubled(values.copy())["doubled"]
    values[617] = -1
    assert doubled(values)["doubled"][617] == -2
    assert doubled(values.view(np.int64))["doubled"].dtype == np.int64
    assert len(calls) == 3


def test_a_caller_cannot_change_what_the_next_one_gets():
    doubled, _ = counted()
    first = doubled(np.ones(3))
    with pytest.raises(ValueError, match="read-only"):
        first["doubled"][0] = 5
    first.clear()
    assert doubled(np.ones(3))["doubled"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(("limit", "value"), [("_MOST_RESULTS", 3), ("_MOST_BYTES", 3 * 160)])
def test_the_results_that_were_used_longest_ago_are_dropped(monkeypatch, limit, value):
    monkeypatch.setattr(sharing, limit, value)
    doubled, calls = counted()
    for number in (0, 1, 2, 0, 3, 0):
        doubled(np.full(10, float(number)))
    assert len(calls) == 4
    doubled(np.full(10, 1.0))
    assert len(calls) == 5


def test_series_share_equal_weather_and_get_the_numbers_that_they_would_get_alone(monkeypatch):
    data = generate("2024-01-01", "2024-04-30")
    load, air = data["load"], data["temperature"].rename("air")
    settings = Settings(timezone="Asia/Tokyo", holidays="JP")
    model = Forecaster(settings).fit(History(load, air, air + 1), "2024-04-20")
    revised = air.copy()
    revised["2024-04-22 06:00"] += 3
    histories = [
        History(load, air, air + 1),
        History(load.mask(load.index >= "2024-04-21", 1.05 * load), air.copy(), air + 1),
        History(load, revised, air + 1),
        History(load, air, (air + 1).mask(air.index >= "2024-04-23", air + 4)),
    ]
    alone = []
    for history in histories:
        forget()
        alone.append(model.forecast(history, "2024-04-22").table)

    forget()
    calls, original = [], known.mean_of_readings
    monkeypatch.setattr(known, "mean_of_readings", lambda *a: calls.append(1) or original(*a))
    was_computed = []
    for history, expected in zip(histories, alone, strict=True):
        calls.clear()
        table = model.forecast(history, "2024-04-22").table
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
        was_computed.append(bool(calls))
    assert was_computed == [True, False, True, True]
    assert len({table["mean"].sum() for table in alone}) == 4
