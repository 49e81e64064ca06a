import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ridgecast import Forecaster, History, InputError, backtest, score
from tests.support.histories import ZONE, data, settings

TIMES = pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC")
LOAD = pd.Series([1.0, 2, 3, 4], TIMES)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"load": LOAD.tz_localize(None)}, "zone-aware"),
        ({"load": pd.concat([LOAD, LOAD])}, "two values at 2024-01-01 00:00"),
        ({"load": LOAD.to_frame()}, "must be a pandas Series"),
        ({"load": pd.Series(list("abcd"), TIMES)}, "must hold numbers"),
        ({"load": LOAD * np.inf}, "infinite"),
        ({"temperature": LOAD + 273}, "no temperature in °C"),
        ({"temperature_forecast": pd.DataFrame({"time": TIMES[0], "value": [1, 2]})}, "two values"),
        ({"temperature_forecast": pd.DataFrame({"time": TIMES})}, "lacks the column 'value'"),
        ({"temperature_forecast": pd.DataFrame({"time": "noon", "value": [1]})}, "zone-aware"),
        ({"temperature_forecast": pd.DataFrame({"time": TIMES, "value": "mild"})}, "hold numbers"),
        ({"temperature_forecast": [1, 2]}, "must be a Series"),
        ({"load": LOAD.to_numpy()}, "not a ndarray"),
        ({"load": LOAD.reset_index(drop=True)}, "zone-aware"),
        ({"temperature": LOAD.to_numpy()}, "Give its values their times"),
        ({"inputs": {"price": [1, 2]}}, "Give its values their times"),
        ({"inputs": pd.concat([LOAD, LOAD], axis=1, keys=["a", "a"])}, "two columns 'a'"),
    ],
)
def test_unusable_data_is_refused_with_the_cause(fields, message):
    with pytest.raises(InputError, match=message):
        History(**{"load": LOAD} | fields)


def test_newer_data_replaces_the_older_only_from_a_given_time():
    joined = History(LOAD * 10).after(History(LOAD), keep_until=TIMES[2])
    assert list(joined.load) == [1, 2, 30, 40]


@pytest.mark.parametrize("dtype", [pd.ArrowDtype(pa.timestamp("s", "Asia/Tokyo")), object])
def test_times_may_be_stored_in_any_way(dtype):
    times = TIMES.tz_convert("Asia/Tokyo").astype(dtype)
    values = pd.Series([1, None, 3, 4], times, "int64[pyarrow]")
    table = pd.DataFrame({"time": times, "issued": times, "value": values.array})
    history = History(values, {"town": values}, table, {"price": values})

    for found in (history.load, history.temperature["town"], history.inputs["price"]):
        assert isinstance(found.index, pd.DatetimeIndex)
        np.testing.assert_array_equal(found[TIMES], [1, np.nan, 3, 4])
    assert list(history.temperature_forecast["issued"]) == list(TIMES[[0, 2, 3]])


def test_a_series_and_a_dict_stand_for_a_history_and_its_settings():
    load, keys, day = data()["load"], {"timezone": ZONE, "holidays": "DE"}, "2023-04-20"
    expected = backtest(History(load), settings(), day, day).table["mean"]
    model = Forecaster(keys).fit(load, "2023-04-19")
    for result in (backtest(load, keys, day, day), model.forecast(load, "2023-04-19")):
        np.testing.assert_allclose(result.table["mean"], expected)
    np.testing.assert_allclose(model.replay(load, day, day)["mean"], expected)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: Forecaster("UTC"), "Write them like"),
        (lambda: Forecaster({"time_zone": "UTC"}), "Did you mean 'timezone'"),
        (lambda: Forecaster(settings()).fit(LOAD.to_frame()), "Write History"),
        (lambda: backtest(settings(), History(LOAD), "2024-01-01", "2024-01-01"), "Write History"),
        (lambda: Forecaster(settings()).fit(LOAD, LOAD), "belong in the History"),
        (lambda: backtest(LOAD, settings(), pd.Period("2024"), 5), "is not a day"),
        (lambda: Forecaster.load(None), "one file's path"),
        (lambda: score(LOAD), "needs a table"),
    ],
)
def test_a_wrong_kind_of_argument_is_refused_with_the_remedy(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()


def test_data_that_is_in_order_and_in_its_final_form_is_still_checked():
    times = pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC")
    load = pd.Series(1.0, times)
    with pytest.raises(InputError, match="zone-aware"):
        History(load.set_axis(times[1:].insert(0, pd.NaT)))
    with pytest.raises(InputError, match="two values"):
        History(load.iloc[[0, 1, 1]])

    table = History(load, temperature_forecast=load).temperature_forecast
    with pytest.raises(InputError, match="two values of one issue"):
        History(load, temperature_forecast=table.iloc[[0, 1, 1]])
    with pytest.raises(InputError, match="infinite"):
        History(load, temperature_forecast=table.assign(value=float("inf")))
    with pytest.raises(InputError, match="no temperature"):
        History(load, temperature_forecast=table.assign(value=290.0))
    reversed_with_gap = table.assign(value=[1.0, float("nan"), 3.0]).iloc[::-1]
    checked = History(load, temperature_forecast=reversed_with_gap).temperature_forecast
    assert checked["value"].to_dict() == {0: 1.0, 1: 3.0}
