import numpy as np
import pandas as pd
import pytest

from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.source_files import hourly, write_config, write_csv

LOAD = generate("2024-06-01", "2024-06-20")["load"]
AHEAD = LOAD[-72:]
ISSUED = [(time.normalize() - pd.Timedelta("18h")).isoformat() for time in AHEAD.index]


def dataset(folder, vendor, load=LOAD, **options):
    write_csv(folder / "load.csv", load)
    write_csv(folder / "vendor.csv", vendor)
    config = write_config(
        folder,
        load={"files": ["load.csv"]} | ({"column": "*"} if load.ndim == 2 else {}),
        load_forecasts={"v": {"files": ["vendor.csv"], **options}},
    )
    ingest(config)
    return load_dataset(config)


def values(found, series="grid"):
    return found.histories[series].load_forecasts["v"]["value"].to_numpy()


def test_issues_are_read_as_load_and_the_actual_beside_them_is_not(tmp_path):
    rows = pd.DataFrame({"issued": ISSUED, "load (kWh)": 1, "forecast (kWh)": 1000 * AHEAD})
    later = rows.assign(issued="2024-06-19T12:00+09:00")[-24:]
    ends = pd.concat([rows, later]).shift(freq="1h")
    found = dataset(tmp_path, ends, issued_column="issued", stamps="end")
    table = found.histories["grid"].load_forecasts["v"]
    assert (len(table), table["issued"].nunique(), found.faults.empty) == (96, 4, True)
    np.testing.assert_allclose(table["value"], LOAD.tz_convert("UTC")[table["time"]])


def test_a_forecast_may_lie_in_the_future_and_rise_all_day(tmp_path):
    rising = hourly("2070-01-01", 30_000 + 7 * np.arange(200)).rename("MWh")
    np.testing.assert_allclose(values(dataset(tmp_path, rising)), rising)


def test_placeholders_and_impossible_values_are_left_out(tmp_path):
    faulty = AHEAD.copy()
    faulty.iloc[[3, 6, 9, 12]] = -9999, 99999, 1000 * AHEAD.iloc[9], 0
    found = dataset(tmp_path, faulty)
    assert len(values(found)) == 68
    assert found.faults["fault"].tolist() == ["placeholder", "placeholder", "impossible", "dropout"]


TWO = pd.DataFrame({"north": LOAD, "north east": LOAD / 10})


@pytest.mark.parametrize(
    ("vendor", "options"),
    [
        (AHEAD.rename("north"), {"column": "north"}),
        (pd.DataFrame({"north": AHEAD, "north west": AHEAD / 2}), {"column": "*"}),
        (pd.DataFrame({"site": "north", "forecast": AHEAD}), {"series_column": "site"}),
    ],
)
def test_a_column_goes_to_the_series_that_it_is_named_for(tmp_path, vendor, options):
    found = dataset(tmp_path, vendor, TWO, **options)
    np.testing.assert_allclose(values(found, "north"), AHEAD)
    assert not found.histories["north east"].load_forecasts


def test_a_column_that_names_no_series_is_given_to_none_of_several(tmp_path):
    found = dataset(tmp_path, AHEAD.rename("forecast"), TWO)
    assert not any(history.load_forecasts for history in found.histories.values())
    assert found.faults["fault"].tolist() == ["absent", "absent"]
    assert "none has its name" in found.faults["detail"][0]
