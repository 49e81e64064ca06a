import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ridgecast.models.uncertainty.calibration import calibrate


def calibrated(errors):
    return calibrate(errors, wait=2, per_hour=1, follow_recent=True)


def test_skewed_errors_give_skewed_quantiles_of_the_right_size():
    noise = stats.gamma(4, loc=-4 * 1.5, scale=1.5)
    calibration = calibrated(noise.rvs((195, 24), random_state=0))
    deviation = (calibration.usual * calibration.recent).mean()
    levels = np.array([0.05, 0.5, 0.95])
    assert deviation == pytest.approx(noise.std(), rel=0.08)
    assert deviation * calibration.quantiles(levels) == pytest.approx(noise.ppf(levels), abs=0.4)


def test_a_rough_week_widens_the_next_forecast():
    errors = np.random.default_rng(0).normal(size=(195, 24))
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
    quantiles = calibration.quantiles(np.array([1e-4, 0.005, 0.05, 0.3, 0.5, 0.7, 0.95, 0.9999]))
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert (calibration.usual * calibration.recent > 0).all()
