import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ridgecast.features.load_range import freaks

DAY_OF = np.arange(60 * 24) // 24


def wave():
    return 100 + 20 * np.sin(np.arange(len(DAY_OF)) * np.pi / 12)


def test_a_spike_is_a_freak_even_in_the_first_days_but_a_doubling_is_not():
    load = wave()
    load[[30, 700]], load[900] = 1e4, -1e4
    load[1000:] *= 2
    assert list(np.flatnonzero(freaks(load, DAY_OF))) == [30, 700, 900]


def test_a_far_level_is_real_after_a_day():
    load = wave()
    load[1000:] *= 9
    assert list(np.flatnonzero(freaks(load, DAY_OF))) == list(range(1000, 1024))


def test_an_event_is_real_from_its_fourth_day():
    load, events = wave(), np.arange(20, 60, 7) * 24
    load[events] = 5000
    assert list(np.flatnonzero(freaks(load, DAY_OF))) == list(events[:3])


@given(st.integers(0, 1000), st.integers(16 * 24, len(DAY_OF)))
def test_no_verdict_looks_ahead(seed, cut):
    generator = np.random.default_rng(seed)
    load = generator.standard_cauchy(len(DAY_OF)) ** 3
    load[generator.random(len(load)) < 0.1] = np.nan
    known = np.where(np.arange(len(load)) < cut, load, np.nan)
    np.testing.assert_array_equal(freaks(known, DAY_OF)[:cut], freaks(load, DAY_OF)[:cut])
