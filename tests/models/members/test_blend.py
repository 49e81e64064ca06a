"""The blend follows a load that changes its ways, and costs a steady one nothing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridgecast import Forecaster, backtest
from ridgecast.models.ledger.weighing import weigh
from ridgecast.models.members.short_ridges import TERMS
from tests.support.histories import at, data, history, settings, sunny, with_weather, within

MEMBERS = (
    "long_memory",
    "fast_drift",
    "recent_days",
    "short_memory",
    "no_weather",
    "recent_profile",
)
SINGLE = {"blend": False}


def long_frame():
    return data("2022-01-01", "2023-06-30")


def with_later_hours():
    """From March on, the working day starts two hours later and the weather no longer matters."""
    frame = long_frame()
    load = frame["load"]
    usual = load.groupby([load.index.day_of_week, load.index.hour]).transform("mean")
    noise = np.random.default_rng(0).normal(1, 0.01, len(load))
    return history(frame, load=load.where(load.index < at("2023-03-01"), usual.shift(2) * noise))


def loss(past, model=None):
    return backtest(past, settings(model), "2023-03-15", "2023-05-31").scores["pinball"]


def test_a_load_that_changes_its_ways_is_followed():
    assert loss(with_later_hours()) < 0.8 * loss(with_later_hours(), SINGLE)


def test_a_steady_load_loses_nothing():
    assert loss(history(long_frame())) < 1.02 * loss(history(long_frame()), SINGLE)


def test_the_weights_leave_the_long_memory_and_the_explanation_adds_up():
    steady, changed = (
        Forecaster(settings()).fit(past, "2023-04-18").forecast(past, "2023-04-20")
        for past in (history(long_frame()), with_later_hours())
    )
    assert steady.weights["long_memory"].mean() > 0.4
    assert changed.weights["long_memory"].mean() < 0.2
    for forecast in (steady, changed):
        assert tuple(forecast.weights) == MEMBERS
        np.testing.assert_allclose(forecast.weights.sum(axis=1), 1)
        np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])
        deviation = forecast.table["variance"] ** 0.5
        np.testing.assert_allclose(forecast.uncertainty.prod(axis=1), deviation)
    sizes = [each.explanation["temperature"].abs().mean() for each in (steady, changed)]
    assert sizes[1] < sizes[0]


def test_the_single_model_has_no_weights():
    model = Forecaster(settings(SINGLE)).fit(history(), "2023-04-18")
    assert model.forecast(history(), "2023-04-20").weights is None


def test_a_holiday_is_left_to_the_long_ridges():
    past = with_later_hours()
    weights = Forecaster(settings()).fit(past, "2023-04-28").forecast(past, "2023-04-30").weights
    np.testing.assert_allclose(weights[["long_memory", "fast_drift"]].sum(axis=1), 1)


def test_an_event_that_the_short_ridges_have_not_seen_keeps_its_effect():
    frame = long_frame()
    fairs = [(f"2022-{month:02}-10", f"2022-{month:02}-13") for month in range(2, 10)]
    fair = pd.Series(1.0 * within(frame, *fairs, ("2023-06-14", "2023-06-14")), frame.index)
    noise = np.random.default_rng(0).normal(0, 300, len(frame))
    # A wandering level gives the short members much weight on other days.
    load = frame["load"] + noise.cumsum() / 4 + 12_000 * fair
    past = history(frame, load=load, inputs={"fair": fair})
    model = Forecaster(settings()).fit(past, "2023-06-12")
    usual, event = (model.forecast(past, day) for day in ("2023-06-12", "2023-06-13"))
    short = ["recent_days", "short_memory", "no_weather", "recent_profile"]
    assert usual.weights[short].sum(axis=1).mean() > 0.05
    assert not event.weights[short].any(axis=None)
    assert event.explanation["inputs"].mean() == pytest.approx(12_000, rel=0.25)


def test_the_short_ridges_terms_all_exist():
    frame = sunny("2022-11-01", "2023-02-15", step="30min")
    names = set()
    for variable in ("irradiance", "cloud_cover"):
        model = Forecaster(settings(step="30min")).fit(with_weather(frame, variable), "2023-02-10")
        names |= set(model.coefficients()["feature"])
    assert TERMS - names == set()


def errors_of(*sizes):
    return np.random.default_rng(0).normal(size=(60, 24, len(sizes))) * sizes


def weighed(errors, origins=1, means=None):
    means = np.zeros((origins, *errors.shape[1:])) if means is None else means
    return weigh(errors, means, wait=2, per_hour=1)


def test_a_member_that_parts_from_the_first_as_never_before_loses_its_weight():
    errors = errors_of(1, 0.01)
    near, far = (weighed(errors, means=np.tile([0.0, gap], (1, 24, 1))) for gap in (1, 100))
    assert near[..., 1].min() > 0.9
    assert far[..., 1].max() < 0.05


def test_the_weights_go_to_the_member_that_errs_least_at_each_hour():
    errors = errors_of(1, 1, 1)
    errors[:, :12, 1] /= 10
    errors[:, 12:, 2] /= 10
    [weights] = weighed(errors)
    assert weights[[5, 18]].argmax(axis=1).tolist() == [1, 2]


def test_errors_that_are_not_known_yet_move_no_weight():
    errors = errors_of(1, 0.5, 2)
    before = weighed(errors)
    errors[-2:, :, 1] = 100
    np.testing.assert_array_equal(weighed(errors), before)
    errors[-3, :, 1] = 100
    assert (weighed(errors) != before).any()


def test_without_errors_the_first_member_has_all_the_weight():
    weights = weighed(errors_of(1, 1, 1) * np.nan, origins=3)
    np.testing.assert_allclose(weights[..., 0], 1)


@given(st.lists(st.sampled_from([0, 1e-9, 1, 1e6]), min_size=5, max_size=5), st.booleans())
def test_the_weights_are_shares_whatever_the_errors(sizes, are_alike):
    errors = errors_of(*sizes)
    if are_alike:
        errors[..., 1:] = errors[..., :1]
    weights = weighed(errors, origins=5)
    assert (weights >= 0).all()
    np.testing.assert_allclose(weights.sum(axis=2), 1, atol=1e-6)
