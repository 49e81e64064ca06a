from datetime import date

import numpy as np
import pandas as pd
import pytest

from ridgecast.features.conditions import usual_conditions
from ridgecast.features.design import Design
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from tests.support.histories import at, data, history, settings, weather_forecasts

ORIGIN = day_number(date(2023, 3, 14))


def features_at_three(past):
    """The features for 15:00 on Wednesday 15 March, as issued at 10:00 the day before."""
    gridded = lay_out(past, settings(), ORIGIN)
    design = Design(gridded, usual_conditions(gridded, 1, ORIGIN), ORIGIN, ORIGIN + 1)
    matrix = design.features(design.weather).mean
    assert len(set(matrix.names)) == len(matrix.names)
    return pd.Series(matrix.values[15, :, 0], matrix.names)


def test_features_are_what_their_names_say():
    load, readings = data()["load"], data()["temperature"]
    hourly = (readings + readings.shift(-1)) / 2
    at_three = load[load.index.hour == 15]
    expected = {
        "Wednesday": 1,
        "load in the last hour": load[at("2023-03-14 09:00")],
        "load at this time, latest day": load[at("2023-03-13 15:00")],
        "load a week earlier": load[at("2023-03-08 15:00")],
        "load at this time, 7-day mean": at_three["2023-03-07":"2023-03-13"].mean(),
        "temperature below 14 °C": max(14 - hourly[at("2023-03-15 15:00")], 0),
        "day's maximum": hourly["2023-03-15"].max() - 16,
        "24 h mean": hourly.ewm(halflife=24, adjust=False).mean()[at("2023-03-15 15:00")] - 16,
    }
    assert features_at_three(history())[list(expected)].to_dict() == pytest.approx(expected)


def test_the_newest_forecast_before_the_origin_is_used():
    times = pd.date_range(at("2023-03-14"), periods=60, freq="h")
    issues = [("2023-03-13 18:00", 1.0), ("2023-03-14 09:59", 2.0), ("2023-03-14 10:01", 3.0)]
    forecasts = pd.concat(
        pd.DataFrame({"time": times, "issued": at(issued), "value": value})
        for issued, value in issues
    )
    assert features_at_three(history(temperature_forecast=forecasts))["temperature"] == 2 - 16


def test_a_forecast_for_the_hours_1_to_24_covers_the_day():
    forecast = pd.Series(2.0, pd.date_range(at("2023-03-15 01:00"), periods=24, freq="h"))
    assert features_at_three(history(temperature_forecast=forecast))["day's mean"] == 2 - 16


def test_a_forecasts_steady_offset_from_the_station_is_removed():
    forecasts = weather_forecasts(data()["temperature"], error=0, offset=3, hour=0)
    corrected = features_at_three(history(temperature_forecast=forecasts))
    np.testing.assert_allclose(corrected, features_at_three(history()), atol=1e-9)


def test_a_silent_station_does_not_shift_the_mean():
    readings = data()["temperature"]
    stations = pd.DataFrame({"town": readings + 4, "hill": readings - 4})
    stations.loc["2023-03-12":, "hill"] = np.nan
    found = features_at_three(history(temperature=stations))["day's mean"]
    assert found == pytest.approx(features_at_three(history())["day's mean"], abs=0.05)


def test_the_offset_is_that_of_the_issues_that_origins_used():
    readings = data()["temperature"]
    morning = weather_forecasts(readings, error=0, offset=3, hour=0)
    evening = weather_forecasts(readings, error=0, offset=-2, hour=22)
    both = features_at_three(history(temperature_forecast=pd.concat([morning, evening])))
    np.testing.assert_allclose(both, features_at_three(history()), atol=1e-9)
