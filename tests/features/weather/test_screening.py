"""Faulty weather forecasts are mended or named, and record weather is left alone."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History
from ridgecast.features.weather.screening import Fault
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from tests.support.histories import at, settings, sunny, weather_forecasts

ORIGIN, TOMORROW, NOON = at("2023-06-20 10:00"), at("2023-06-21"), at("2023-06-21 13:00")
DAY = day_number(ORIGIN.date())
FRAME = sunny()["2023-04-18":"2023-06-23"]


def issues_of(values):
    return weather_forecasts(values, error=0, days=2)


def history(variable, forecasts, with_readings=True):
    readings = {variable: FRAME[variable][:ORIGIN]} if with_readings else {}
    return History(FRAME["load"][:ORIGIN], **readings, **{f"{variable}_forecast": forecasts})


def known(variable, forecasts, with_readings=True, corrected=False):
    """Tomorrow's curve as the origin knew it, and the kinds of fault that it found."""
    gridded = lay_out(history(variable, forecasts, with_readings), settings(), DAY)
    days = np.array([DAY])
    curve = gridded.curves(gridded.best_use(variable), days, 1, 600, None, corrected)[0, 0, 24:]
    stations = gridded.weather[variable].forecasts.issues.values()
    origin = days - gridded.grid.first_day, 1, gridded.origins(days, 600)
    return curve, {fault for each in stations for _, fault, _ in each.faults(*origin)}


def notes_of(variable, forecasts):
    past = history(variable, forecasts)
    return " ".join(Forecaster(settings()).fit(past, ORIGIN).forecast(past, ORIGIN).notes)


def changed(variable, start, change, hours=10_000):
    values = FRAME[variable]
    during = (values.index >= start) & (values.index < start + pd.Timedelta(hours=hours))
    return values.mask(during, change(values))


@pytest.mark.parametrize("with_readings", [True, False])
@pytest.mark.parametrize("days_ago", [-1.5, 0, 20])
def test_fahrenheit_is_converted_from_whenever_it_begins(days_ago, with_readings):
    start = at("2023-06-20") - pd.Timedelta(days=days_ago)
    values = changed("dew_point", start, lambda v: 1.8 * (v - 25) + 32 + 25) - 25
    cold = FRAME["dew_point"] - 25
    readings = {"dew_point": cold[:ORIGIN]} if with_readings else {}
    past = History(FRAME["load"], **readings, dew_point_forecast=issues_of(values))
    gridded = lay_out(past, settings(), DAY)
    curve = gridded.curves(gridded.best_use("dew_point"), np.array([DAY]), 1, 600, None, True)
    assert np.abs(curve[0, 0, 24:] - cold["2023-06-21"].to_numpy()).max() < 2


@pytest.mark.parametrize("variable", ["humidity", "cloud_cover"])
def test_fractions_are_converted_to_per_cent(variable):
    curve, faults = known(
        variable, issues_of(changed(variable, at("2023-06-18"), lambda v: v / 100))
    )
    np.testing.assert_allclose(curve, known(variable, issues_of(FRAME[variable]))[0])
    assert faults == {Fault.FRACTION}


def test_a_sky_that_clears_gradually_is_not_read_as_fractions():
    hours = (FRAME.index - ORIGIN) / pd.Timedelta(hours=1)
    clearing = pd.Series(80 * np.exp(-np.clip(hours, 0, None) / 4), FRAME.index)
    curve, faults = known(
        "cloud_cover", issues_of(changed("cloud_cover", ORIGIN, lambda _: clearing))
    )
    assert curve.max() < 3
    assert not faults


@pytest.mark.parametrize(
    ("variable", "start", "change", "fault", "tolerance"),
    [
        ("temperature", NOON, lambda v: v + 14, Fault.SPIKE, 1),
        ("temperature", NOON, lambda v: 0, Fault.DROPOUT, 1),
        ("humidity", NOON, lambda v: 0, Fault.DROPOUT, 8),
        ("wind_speed", NOON, lambda v: 200, Fault.SPIKE, 8),
        ("irradiance", NOON, lambda v: 0, Fault.DROPOUT, 150),
        ("irradiance", at("2023-06-21 01:00"), lambda v: 700, Fault.SPIKE, 1),
    ],
)
def test_one_faulty_hour_is_bridged(variable, start, change, fault, tolerance):
    curve, faults = known(variable, issues_of(changed(variable, start, change, hours=1)))
    assert np.abs(curve - known(variable, issues_of(FRAME[variable]))[0]).max() < tolerance
    assert faults == {fault}


@pytest.mark.parametrize(
    ("change", "fault"),
    [(lambda v: v[TOMORROW], Fault.STUCK), (lambda v: v - 55, Fault.FAR_OUT)],
)
def test_a_faulty_day_counts_as_missing(change, fault):
    curve, faults = known("temperature", issues_of(changed("temperature", TOMORROW, change)))
    assert np.isnan(curve[6:]).all()
    assert faults == {fault}


@pytest.mark.parametrize(("degrees", "hours"), [(13, 1), (-13, 1), (22, 6), (-25, 4)])
def test_a_heat_wave_or_a_cold_front_is_left_alone(degrees, hours):
    ramp = np.clip((FRAME.index - at("2023-06-20 18:00")) / pd.Timedelta(hours=hours), 0, 1)
    curve, faults = known("temperature", issues_of(FRAME["temperature"] + degrees * ramp))
    sound, _ = known("temperature", issues_of(FRAME["temperature"]))
    np.testing.assert_allclose(curve, sound + degrees)
    assert not faults


def test_a_later_issue_does_not_change_a_verdict():
    sound = issues_of(FRAME["temperature"])
    later = sound.assign(value=sound["value"].mask(sound["issued"] > ORIGIN, 0.0))
    (curve, faults), (expected, _) = (known("temperature", each) for each in (later, sound))
    np.testing.assert_array_equal(curve, expected)
    assert not faults


def test_a_fault_at_one_station_is_mended_before_the_mean_and_named():
    spiked = changed("temperature", NOON, lambda v: v + 14, hours=1)
    stations = {"town": FRAME["temperature"], "hill": spiked}
    both = pd.concat(issues_of(values).assign(station=name) for name, values in stations.items())
    assert known("temperature", both)[1] == {Fault.SPIKE}
    assert "station 'hill' has a spike" in notes_of("temperature", both)


@pytest.mark.parametrize("days_ago", [0, 3, 30])
def test_a_station_that_begins_later_does_not_move_the_mean(days_ago):
    town = issues_of(FRAME["temperature"]).assign(station="town")
    hill = town[town["issued"] > at("2023-06-20") - pd.Timedelta(days=days_ago)]
    both = pd.concat([town, hill.assign(station="hill", value=hill["value"] - 6)])
    found, alone = (known("temperature", each, corrected=True)[0] for each in (both, town))
    assert np.abs(found - alone).max() < 0.6


def test_a_station_whose_own_forecasts_end_is_estimated_from_the_rest():
    own = issues_of(FRAME["temperature"]).assign(station="temperature")
    hill = own.assign(station="hill", value=own["value"] - 6)
    ended = pd.concat([own[own["issued"] < at("2023-06-10")], hill])
    np.testing.assert_allclose(known("temperature", ended)[0], known("temperature", own)[0])
    assert "station 'temperature' is missing" in notes_of("temperature", ended)


def test_a_day_that_repeats_the_one_before_is_named():
    values = changed("temperature", TOMORROW, lambda v: v.shift(24))
    assert "repeats the day before" in notes_of("temperature", issues_of(values))


def test_an_excursion_too_long_to_bridge_is_kept_and_named():
    values = changed("temperature", NOON, lambda v: v + 13, hours=8)
    curve, faults = known("temperature", issues_of(values))
    assert curve[15] == pytest.approx(values["2023-06-21 15:00"], abs=1)
    assert faults == {Fault.LEAP}


def test_wind_that_turns_to_metres_a_second_is_named():
    values = changed("wind_speed", at("2023-06-19"), lambda v: v / 3.6)
    assert "Check its unit" in notes_of("wind_speed", issues_of(values))


@pytest.mark.parametrize("with_readings", [True, False])
def test_the_last_sun_is_not_held_into_a_blank_night(with_readings):
    sun = FRAME["irradiance"]
    by_day = sun[(sun.index.hour > 6) & (sun.index.hour < 20)]
    readings = {"irradiance": by_day[:ORIGIN]} if with_readings else {}
    past = History(FRAME["load"], **readings, irradiance_forecast=by_day)
    gridded = lay_out(past, settings(), DAY)
    curve = gridded.curves(gridded.best_use("irradiance"), np.array([DAY]), 1, 600, None, False)
    assert (curve[0, 0, 24:][np.r_[:6, 19:24]] == 0).all()
    assert curve[0, 0, 24:].sum() == pytest.approx(by_day["2023-06-21"].sum())
