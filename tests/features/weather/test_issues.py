import numpy as np
import pandas as pd
import pytest

from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from tests.support.histories import at, data, history, settings, sunny, weather_forecasts

DAY = day_number(at("2023-04-20").date())
ISSUE = at("2023-04-20 06:00")
AIR = data()["temperature"]


def two_stations(days=3):
    """Their mean is right, and neither bears the name of the readings."""
    return pd.concat(
        [
            weather_forecasts(AIR + offset, error=0, days=days).assign(station=name)
            for name, offset in {"valley": 4, "hill": -4}.items()
        ],
        ignore_index=True,
    )


def tomorrow(forecasts):
    gridded = lay_out(history(temperature_forecast=forecasts), settings(), DAY)
    use = gridded.best_use("temperature")
    return gridded.curves(use, np.array([DAY]), 1, 600, None, corrected=False)[0, 0, 24:]


@pytest.mark.parametrize("days", [3, 2], ids=["an older issue reaches", "none reaches"])
def test_a_station_that_misses_an_issue_does_not_move_the_mean_of_all(days):
    whole = two_stations(days)
    missed = (whole["station"] == "hill") & (whole["issued"] == ISSUE)
    np.testing.assert_allclose(tomorrow(whole[~missed]), tomorrow(whole), atol=1e-9)


def test_stations_that_are_issued_at_different_times_both_count():
    whole = two_stations()
    later = whole["issued"].mask(
        whole["station"] == "hill", whole["issued"] + pd.Timedelta(hours=1)
    )
    np.testing.assert_allclose(tomorrow(whole.assign(issued=later)), tomorrow(whole), atol=1e-9)


def test_an_undated_station_that_ends_does_not_move_the_mean_of_all():
    whole = two_stations().drop_duplicates(["station", "time"]).drop(columns="issued")
    ended = (whole["station"] == "hill") & (whole["time"] > at("2023-03-01"))
    np.testing.assert_allclose(tomorrow(whole[~ended]), tomorrow(whole), atol=1e-9)


def test_later_issues_do_not_tell_how_the_stations_differ():
    whole = two_stations(days=2)
    known = whole[(whole["station"] != "hill") | (whole["issued"] != ISSUE)]
    is_later = (known["station"] == "hill") & (known["issued"] > ISSUE)
    changed = known.assign(value=known["value"] - 10 * is_later)
    np.testing.assert_array_equal(tomorrow(changed), tomorrow(known))


def test_a_station_that_ends_brings_no_sun_at_night():
    frame = sunny()
    sun, ended = frame["irradiance"], at("2023-06-01")
    dull, bright = (weather_forecasts(sun * share, error=0, days=2) for share in (0.85, 1.15))
    issues = [dull.assign(station="dull"), bright[bright["issued"] < ended].assign(station="b")]
    day = day_number(ended.date()) + 2
    past = history(frame, irradiance=sun, irradiance_forecast=pd.concat(issues))
    gridded = lay_out(past, settings(), day)
    curve = gridded.curves(gridded.best_use("irradiance"), np.array([day]), 1, 600, None, False)

    assert (curve[0, 0, 24:27] == 0).all()
    assert curve[0, 0, 24:].sum() == pytest.approx(sun["2023-06-04"].sum(), rel=0.1)
