from datetime import date

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Settings
from ridgecast.features.load_forecasts import known_load_forecast
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.local_time import day_number
from ridgecast.models.training.history_document import history_document, history_from
from ridgecast.models.training.reuse import first_change
from ridgecast.models.training.training_data import continued, find_rewrite
from ridgecast.operations.files.model_input import as_history, input_columns

ZONE = "Europe/London"
HOURS = pd.date_range("2024-09-01", "2024-11-01", freq="h", tz=ZONE)
LOAD = pd.Series(100.0 + HOURS.hour, HOURS)


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def issue(values, step="1h", issued="2024-10-09 06:00", start="2024-10-10"):
    times = pd.date_range(start, periods=len(values), freq=step, tz=ZONE)
    return pd.DataFrame({"time": times, "value": values, "issued": issued and at(issued)})


def known(issues, *origins, day=date(2024, 10, 10)):
    table = History(LOAD, load_forecasts={"v": pd.concat(issues)}).load_forecasts["v"]
    grid = DayGrid(day_number(day) - 3, day_number(day) + 2, ZONE, "1h")
    instants = np.array([at(each).value for each in origins or ["2024-10-09 10:00"]])
    return known_load_forecast(table, grid, np.full(len(instants), day_number(day)), instants)


def test_each_origin_takes_the_newest_issue_that_it_knew():
    issues = [issue([1] * 48, "30min"), issue([2] * 24, issued="2024-10-09 10:00")]
    found = known(issues, "2024-10-09 05:59", "2024-10-09 09:59", "2024-10-09 10:00")
    np.testing.assert_array_equal(found, np.repeat([[np.nan], [1], [2]], 24, axis=1))


def test_finer_steps_are_averaged_and_coarser_ones_held():
    assert known([issue(np.arange(96), "15min")])[0].tolist() == list(1.5 + 4 * np.arange(24))
    assert known([issue(np.arange(8), "3h")])[0].tolist() == list(np.arange(24) // 3)


def test_a_missing_row_is_a_gap_and_a_correction_holds_only_for_its_own_hours():
    correction = issue([7, 7], "10h", "2024-10-09 09:00", "2024-10-10 08:00")
    expected = np.ones(24)
    expected[[3, 5, 8, 18]] = np.nan, np.nan, 7, 7
    np.testing.assert_array_equal(known([issue([1] * 24).drop([3, 5]), correction])[0], expected)


def test_rows_that_each_have_their_own_issue_time_are_known_one_by_one():
    rolling = issue([1] * 24).assign(issued=lambda rows: rows["time"] - pd.Timedelta("24h"))
    assert np.isfinite(known([rolling])[0]).tolist() == [True] * 11 + [False] * 13


def test_undated_rows_are_known_on_the_day_of_a_clock_change():
    found = known([issue(np.arange(25), issued=None, start="2024-10-27")], day=date(2024, 10, 27))
    assert found[0].tolist() == [0, 1, *range(3, 25)]


def test_a_table_without_a_name_is_refused():
    with pytest.raises(InputError, match="must be a dict by name"):
        History(LOAD, load_forecasts=issue([1]))


def test_a_cut_history_and_its_document_keep_the_issues_that_were_known():
    issues = pd.concat([issue([1] * 24), issue([2] * 24, issued="2024-10-09 12:00")])
    history = History(LOAD, load_forecasts={"v": issues})
    cut = history.between(HOURS[0], at("2024-10-09 10:00"), pd.Timedelta(days=2))
    assert cut.load_forecasts["v"]["value"].tolist() == [1] * 24
    assert (
        history_from(history_document(cut), ZONE)
        .load_forecasts["v"]
        .equals(cut.load_forecasts["v"])
    )


def test_a_revised_or_new_forecast_is_a_change_but_no_rewrite():
    trained, origin = History(LOAD, load_forecasts={"v": LOAD, "gone": LOAD}), HOURS[-50]
    revised = pd.concat([LOAD[:900], 3 * LOAD[900:]])
    given = History(LOAD, load_forecasts={"v": revised, "new": LOAD})
    assert find_rewrite(given, trained, origin) is None
    served = continued(given, trained, origin)
    assert list(served.load_forecasts) == ["gone", "v"]
    assert served.load_forecasts["v"]["value"].tolist() == revised.tolist()
    assert first_change(trained, served, HOURS[0], origin) == HOURS[900]
    assert first_change(trained, given, HOURS[0], origin) == HOURS[0]


def test_a_saved_model_keeps_the_forecasts_and_serves_without_them(tmp_path):
    history = History(LOAD, load_forecasts={"v": LOAD, "empty": LOAD[:0]})
    settings = Settings(timezone=ZONE, model={"name": "naive"})
    trained = Forecaster(settings).fit(history, "2024-10-30")
    trained.save(tmp_path / "model.npz")
    loaded = Forecaster.load(tmp_path / "model.npz")
    for name, table in trained.history.load_forecasts.items():
        assert loaded.history.load_forecasts[name].equals(table)
    table = loaded.forecast(History(LOAD, load_forecasts={"new": LOAD}), "2024-10-30").table
    np.testing.assert_allclose(table["mean"], LOAD["2024-10-31"], rtol=0.01)


def test_a_served_table_has_a_column_for_each_forecast():
    trained = History(LOAD, load_forecasts={"v": LOAD})
    assert input_columns(trained) == ["load", "load_forecast:v"]
    table = pd.DataFrame({"time": [t.isoformat() for t in HOURS[:2]], "load": [1, None]})
    assert as_history(table, trained).load_forecasts["v"].empty
    given = as_history(table.assign(**{"load_forecast:v": [None, 5]}), trained)
    assert given.load_forecasts["v"][["time", "value"]].to_numpy().tolist() == [[HOURS[1], 5]]
