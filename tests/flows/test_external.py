import numpy as np
import pandas as pd
import pytest

from ridgecast.config import Settings
from ridgecast.errors import InputError
from ridgecast.evaluation.external import external_table
from ridgecast.features.history import History
from ridgecast.operations.files.external_file import ForecastFile, read_forecast
from ridgecast.operations.files.output_files import write_table
from tests.support.tables import backtest_table

ZONE = "Europe/Berlin"
# Three days, of which the second has 25 hours.
OURS = backtest_table("2024-10-26", 3)
HISTORIES = {"town": History(OURS.set_index("time")["actual"], name="town")}


@pytest.fixture
def scored(tmp_path):
    """Write a table to a file, and read it back as someone else's forecast."""

    def read(table, column=None, quantiles=(), days=(1,), **options):
        write_table(table, tmp_path / "theirs.csv")
        options["default_timezone"] = ZONE
        rows, _ = read_forecast(ForecastFile(tmp_path / "theirs.csv", column, quantiles, options))
        settings = Settings(timezone=ZONE, forecast={"days": days})
        return external_table(rows.assign(series="town"), HISTORIES, settings, "theirs")

    return read


def test_ridgecasts_own_table_is_read_without_options(scored):
    kept = OURS.columns.drop(["variance", "model", "weather"])
    pd.testing.assert_frame_equal(scored(OURS)[kept], OURS[kept], check_dtype=False)


def test_named_quantiles_in_kilowatts_on_the_local_clock_take_the_configs_origin(scored):
    columns = {"P5": "q0.05", "P50": "q0.5", "P95": "q0.95"}
    theirs = pd.DataFrame({"when": OURS["time"].dt.tz_localize(None)})
    theirs = theirs.assign(**{name: 1000 * OURS[ours] for name, ours in columns.items()})
    table = scored(theirs, quantiles=["0.95=P95", "0.05=P5", "0.5=P50"], unit="kW")
    kept = ["origin", "time", "mean", "q0.05", "q0.95", "actual"]
    pd.testing.assert_frame_equal(table[kept], OURS[kept], check_dtype=False)


def test_a_finer_point_forecast_is_averaged_over_whole_intervals_only(scored):
    theirs = backtest_table("2024-10-26", 3, step="15min")[["time", "mean"]]
    hourly = theirs["mean"].to_numpy().reshape(-1, 4).mean(axis=1)
    theirs.loc[1, "mean"] = -9999
    assert scored(theirs)["mean"].to_numpy() == pytest.approx(hourly[1:])


def issued(hours_later, mean):
    origin = OURS["origin"] + pd.Timedelta(hours=hours_later)
    return OURS[["time"]].assign(origin=origin, mean=mean)


@pytest.mark.parametrize(
    ("hours", "chosen"), [([-4, -1, 0.5, 8, 24], -1), ([-24, 3, 8], 3), ([0, 1], 0)]
)
def test_of_many_issues_the_one_that_matches_the_configs_is_scored(scored, hours, chosen):
    table = scored(pd.concat([issued(later, 900 + later) for later in hours]))
    assert set(table["mean"]) == {900 + chosen}
    assert len(table) == len(OURS)


def test_values_issued_after_their_interval_began_are_no_forecast(scored):
    table = scored(issued(24, 900), days=[0])
    assert (table["time"] >= table["origin"]).all()
    assert len(table) == 14 + 15 + 14


POINT = OURS[["time", "mean"]]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (OURS[["time", "actual"]], {}, "name the column of the forecast"),
        (OURS[["time", "actual"]], {"column": "actual"}, "are the actual load"),
        (POINT, {"column": "maen"}, "maen"),
        (POINT.assign(mean=1e6 + np.arange(73)), {}, "--unit"),
        (POINT.assign(mean=-9999), {}, "no row has a value"),
        (pd.concat([POINT, POINT[:1].assign(mean=900)]), {}, "two forecasts for 2024-10-26 00:00"),
        (OURS, {"quantiles": ["0.5=q0.95", "0.9=q0.05"]}, "fall as their level rises"),
        (OURS, {"quantiles": ["90=q0.95"]}, "between 0 and 1"),
        (OURS, {"quantiles": ["0.9=q0.95", "0.90=q0.75"]}, "given twice"),
        (OURS, {"days": [2]}, "forecast.days"),
        (backtest_table("2024-10-26", 3, step="30min"), {}, "quantiles cannot be averaged"),
        (backtest_table("2024-10-26", 3, step="30min")[1::2], {}, "fall between"),
        (backtest_table("2023-10-26", 3), {}, "no load is known"),
    ],
)
def test_a_forecast_that_cannot_be_scored_fairly_is_refused(scored, table, options, message):
    with pytest.raises(InputError, match=message):
        scored(table, **options)
