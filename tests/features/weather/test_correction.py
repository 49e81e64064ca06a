import numpy as np
import pytest

from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from tests.support.histories import at, settings, sunny, weather_forecasts, with_weather

LAST = day_number(at("2023-07-05").date())


def error_left(variable, forecasts, correction="latest"):
    """The root mean square error of the last two weeks' corrected curves."""
    past = with_weather(sunny(), variable, **{f"{variable}_forecast": forecasts})
    gridded, days = lay_out(past, settings(), LAST, correction), np.arange(LAST - 14, LAST)
    curves = gridded.curves(gridded.best_use(variable), days, 1, 600, None, corrected=True)
    return np.sqrt(
        ((curves - gridded.weather[variable].observed_curves(days, 1))[..., 24:] ** 2).mean()
    )


@pytest.mark.parametrize("variable", ["temperature", "irradiance"])
@pytest.mark.parametrize(
    "distort", [lambda v: 0.6 * v + 3, lambda v: v.shift(1).bfill()], ids=["amplitude", "timing"]
)
def test_more_than_an_offset_is_learnt(variable, distort):
    forecasts = weather_forecasts(distort(sunny()[variable]), error=0)
    assert error_left(variable, forecasts) < 0.75 * error_left(
        variable, forecasts, correction="offset"
    )


def test_a_faulty_issue_does_not_spoil_the_weeks_after_it():
    forecasts = weather_forecasts(sunny()["temperature"], error=0.3)
    faulty = forecasts.assign(
        value=forecasts["value"].mask(forecasts["issued"] == at("2023-06-15 06:00"), -40)
    )
    assert error_left("temperature", faulty) < 1.1 * error_left("temperature", forecasts)


def test_an_error_that_lasts_for_days_is_learnt_from_the_latest_readings():
    temperature = sunny()["temperature"]
    spells = 3 * np.sin(2 * np.pi * np.arange(len(temperature)) / (24 * 17))
    forecasts = weather_forecasts(temperature + spells, error=0)
    without = error_left("temperature", forecasts, correction="shape")
    assert error_left("temperature", forecasts) < 0.7 * without
