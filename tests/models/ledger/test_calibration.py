import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ridgecast.models.ledger.calibrating.calibration import Method, calibrate

LEVELS = np.array([0.05, 0.5, 0.95])


def calibrated(errors, **method):
    """At 10:00 on the day of the last row."""
    arrived = np.maximum(24 * np.arange(len(errors) + 1) - 14, 0)
    return calibrate(errors, arrived, Method(196, wait=2, per_hour=1, **method))


def quantiles_of(calibration):
    deviation = calibration.usual * calibration.recent
    return calibration.expected_error[:, None] + deviation[:, None] * calibration.shape.quantiles(
        LEVELS
    )


def normal_errors():
    return np.random.default_rng(0).normal(size=(195, 24))


def test_skewed_errors_give_skewed_quantiles_of_the_right_size():
    noise = stats.gamma(4, loc=-4 * 1.5, scale=1.5)
    calibration = calibrated(noise.rvs((195, 24), random_state=0))
    deviation = (calibration.usual * calibration.recent).mean()
    assert deviation == pytest.approx(noise.std(), rel=0.08)
    assert quantiles_of(calibration).mean(axis=0) == pytest.approx(noise.ppf(LEVELS), abs=0.4)


def test_each_time_of_day_keeps_its_own_skew():
    errors = np.random.default_rng(0).exponential(size=(195, 24)) - 1
    errors[:, 12:] *= -1

    def skew(calibration):
        low, middle, high = quantiles_of(calibration)[[5, 18]].T
        return (high - middle) / (middle - low)

    morning, evening = skew(calibrated(errors))
    assert morning > 2
    assert evening < 1 / 2
    assert skew(calibrated(errors, pooled=True)) == pytest.approx([1, 1], abs=0.15)


def test_a_surprise_this_morning_widens_tomorrow_and_moves_it():
    errors = normal_errors()
    usual = calibrated(errors)
    errors[-1, :10] += 6
    surprised = calibrated(errors)
    assert (surprised.recent > 1.8 * usual.recent).all()
    assert (surprised.expected_error > 0.1).all()
    assert surprised.expected_error[:10].min() > surprised.expected_error[10:].max()


def test_errors_that_have_not_arrived_change_nothing():
    errors = normal_errors()
    before = quantiles_of(calibrated(errors))
    errors[-1, 10:] = 100
    np.testing.assert_array_equal(quantiles_of(calibrated(errors)), before)


def test_a_lasting_bias_moves_the_mean_only_where_that_is_wanted():
    errors = normal_errors() + 1
    assert (calibrated(errors).shape.means > 0.5).all()
    fixed = calibrated(errors, follow_level=False)
    assert not fixed.shape.means.any()
    assert not fixed.expected_error.any()
    assert quantiles_of(fixed)[:, 1].mean() == pytest.approx(0, abs=0.1)


def test_a_rough_week_widens_the_next_forecast():
    errors = normal_errors()
    errors[-7:] *= 3
    assert calibrated(errors).recent.min() > 1.5


def test_a_few_quiet_weeks_do_not_make_a_young_model_sure():
    calibration = calibrated(np.random.default_rng(0).normal(0, 0.3, (25, 24)))
    assert (calibration.usual * calibration.recent).min() > 1


@given(st.integers(0, 195), st.sampled_from([0, 1e-9, 1, 1e6]), st.floats(0, 1))
def test_quantiles_are_finite_and_ordered_whatever_the_errors(days, size, missing):
    generator = np.random.default_rng(days)
    errors = size * generator.standard_cauchy((days, 24))
    errors[generator.uniform(size=errors.shape) < missing] = np.nan
    calibration = calibrated(errors)
    levels = np.array([1e-4, 0.005, 0.05, 0.3, 0.5, 0.7, 0.95, 0.9999])
    quantiles = calibration.shape.quantiles(levels)
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert (calibration.usual * calibration.recent > 0).all()
