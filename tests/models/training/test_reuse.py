from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, Settings, backtest
from ridgecast.models.forecaster import state_of
from ridgecast.models.members.slot_ridge.fitting import SlotRidge
from ridgecast.models.training.fitting import is_repeated
from tests.support.histories import (
    EVENING,
    NUMBERS,
    ZONE,
    at,
    data,
    history,
    settings,
    weather_forecasts,
)

FRAME = data("2023-03-01", "2023-06-30")
FIRST, SECOND = "2023-06-10", "2023-06-17"


@pytest.fixture
def fits(monkeypatch):
    """The days on which models have been fitted."""
    days, fit = [], SlotRidge.fit

    def counted(self, design, day):
        days.append(day)
        return fit(self, design, day)

    monkeypatch.setattr(SlotRidge, "fit", counted)
    return days


def whole(frame=FRAME, **others):
    issues = weather_forecasts(FRAME["temperature"])
    return history(frame, **{"temperature_forecast": issues} | others)


def saved(forecaster, folder):
    assert len(forecaster.validation)
    forecaster.save(folder / "model.npz")
    return Forecaster.load(folder / "model.npz")


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    model = Forecaster(settings(**EVENING)).fit(whole(), FIRST)
    return saved(model, tmp_path_factory.mktemp("earlier"))


def assert_as_if_from_nothing(model, given):
    fresh = Forecaster(model.settings).fit(given, model.trained_until)
    for own, expected in (
        (model.validation, fresh.validation),
        [each.forecast(given, model.trained_until).table for each in (model, fresh)],
    ):
        pd.testing.assert_frame_equal(own, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "own",
    [
        settings(),
        settings(**EVENING, load_delay="2d"),
        settings({"name": "ridge", "refit_days": 14, "window": "expanding"}, **EVENING),
        settings(days=[0], issue_time=["18:00", "21:00"]),
    ],
)
def test_weekly_retraining_makes_few_fits_and_gives_a_backtests_rows(own, fits, tmp_path):
    frame = data("2023-01-01", "2023-06-30")
    given = history(frame, temperature_forecast=weather_forecasts(frame["temperature"]))
    model = Forecaster(own).fit(given, "2023-06-03")
    from_nothing = len(fits)
    for day in (FIRST, SECOND):
        fits.clear()
        model = Forecaster(own).fit(given, day, reuse=saved(model, tmp_path))
    assert len(fits) <= from_nothing / 2
    rows = model.forecast(given, model.trained_until).table
    target = rows["time"].iloc[0].date()
    expected = backtest(given, own, target, target).table[: len(rows)]
    np.testing.assert_allclose(rows[NUMBERS], expected[NUMBERS], rtol=1e-6)


def corrected(column, change, day="2023-04-20"):
    frame = FRAME.copy()
    frame.loc[day, column] = change(frame.loc[day, column])
    return whole(frame)


def reissued():
    issues = weather_forecasts(FRAME["temperature"])
    late = issues["time"].between(at("2023-04-20"), at("2023-04-22"))
    return whole(temperature_forecast=issues.assign(value=issues["value"] + 3 * late))


@pytest.mark.parametrize(
    "given",
    [
        whole,
        lambda: corrected("load", lambda x: x * 1.01),
        lambda: corrected("load", lambda x: x * 1.01, "2023-06-09"),
        lambda: corrected("load", lambda x: np.nan),
        lambda: corrected("temperature", lambda x: x + 0.5),
        reissued,
        lambda: whole(FRAME["2023-03-10":]),
        lambda: whole(inputs=FRAME["temperature"].abs().rename("price")),
        lambda: whole(name="renamed"),
    ],
)
def test_changed_data_is_never_served_from_the_earlier_fit(earlier, given):
    model = Forecaster(settings(**EVENING)).fit(given(), SECOND, reuse=earlier)
    assert_as_if_from_nothing(model, given())


@pytest.mark.parametrize(
    ("own", "as_of"),
    [(settings({"lam": 3}, **EVENING), SECOND), (settings(**EVENING), "2023-05-20")],
)
def test_nothing_is_reused_from_other_settings_or_a_later_origin(earlier, own, as_of):
    assert_as_if_from_nothing(Forecaster(own).fit(whole(), as_of, reuse=earlier), whole())


def test_fits_that_do_not_come_out_the_same_are_all_made_again(earlier, monkeypatch):
    monkeypatch.setattr("ridgecast.models.members.slot_ridge.fitting._FEW_ROWS", 100)
    model = Forecaster(settings(**EVENING)).fit(whole(), SECOND, reuse=earlier)
    assert_as_if_from_nothing(model, whole())


def test_the_coefficients_have_the_same_rows_whatever_is_reused():
    past, own = history(data("2022-01-01", "2023-06-30")), settings({"window_days": 100}, **EVENING)
    first = Forecaster(own).fit(past, FIRST)
    reused, fresh = (Forecaster(own).fit(past, SECOND, reuse=each) for each in (first, None))
    pd.testing.assert_frame_equal(reused.coefficients(), fresh.coefficients())


def test_nothing_is_reused_from_other_code(earlier, fits):
    foreign = Forecaster(earlier.settings)
    foreign._state = replace(state_of(earlier), code="other")
    Forecaster(earlier.settings).fit(whole(), SECOND, reuse=foreign)
    with_foreign = fits.copy()
    fits.clear()
    Forecaster(earlier.settings).fit(whole(), SECOND)
    assert with_foreign == fits


def test_weekly_retraining_gives_the_rows_of_a_backtest_with_weekly_refits():
    own = settings({"refit_days": 7}, **EVENING)
    first = Forecaster(own).fit(whole(), FIRST)
    rows = Forecaster(own).fit(whole(), SECOND, reuse=first).replay(whole(), SECOND, "2023-06-20")
    expected = backtest(whole(), own, FIRST, "2023-06-20").table[-len(rows) :]
    np.testing.assert_allclose(rows[NUMBERS], expected[NUMBERS], rtol=1e-6)


def test_a_level_from_long_before_the_window_vouches_for_a_value_as_in_a_backtest(tmp_path):
    frame, own = data("2022-01-01", "2023-11-20"), settings({"window_days": 120}, **EVENING)
    frame.loc["2022-06-23 20:00":"2022-06-26 20:00", "load"] *= 6
    frame.loc["2023-08-11 14:00":"2023-08-11 23:00", "load"] *= 6
    first = saved(Forecaster(own).fit(history(frame), "2023-10-28"), tmp_path)
    model = Forecaster(own).fit(history(frame), "2023-11-04", reuse=first)
    assert_as_if_from_nothing(model, history(frame))
    tested = backtest(history(frame), own, "2023-11-04", "2023-11-04").table
    issued = model.forecast(history(frame), "2023-11-04").table
    np.testing.assert_allclose(issued[NUMBERS], tested[NUMBERS], rtol=1e-6)

    assert is_repeated(state_of(model), own, history(frame))
    frame.loc["2022-06-23 20:00":"2022-06-26 20:00", "load"] /= 6
    assert not is_repeated(state_of(model), own, history(frame))


@pytest.mark.parametrize(
    "calendar",
    [
        {"periods": {"shut": [["2022-03-01", "2022-03-21"], ["2023-08-01", "2023-08-21"]]}},
        {"ignore": [["2022-03-01", "2023-01-31"]]},
    ],
    ids=["periods", "ignored days"],
)
def test_lags_that_are_spliced_from_long_before_the_window_are_as_in_a_backtest(calendar):
    frame = data("2022-01-01", "2023-09-10")
    frame.loc["2022-03-01":"2022-03-21", "load"] *= 0.4
    frame.loc["2023-08-01":"2023-08-21", "load"] *= 0.4
    own = Settings(timezone=ZONE, model={"window_days": 120}, calendar=calendar)
    model = Forecaster(own).fit(history(frame), "2023-08-30")

    tested = backtest(history(frame), own, "2023-08-31", "2023-08-31").table
    issued = model.forecast(history(frame), "2023-08-30").table
    np.testing.assert_allclose(issued[NUMBERS], tested[NUMBERS], rtol=1e-6)
