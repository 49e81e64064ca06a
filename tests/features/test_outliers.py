import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ridgecast.features.outliers import find_outliers

DAY_OF = np.arange(200 * 24) // 24


def wave():
    return 100 + 20 * np.sin(np.arange(len(DAY_OF)) * np.pi / 12)


def outliers_in(load):
    return find_outliers(load, DAY_OF, load.reshape(-1, 24))


def left_out(load):
    return list(np.flatnonzero(outliers_in(load).left_out))


def test_rare_spikes_are_outliers_even_in_the_first_days_but_a_doubling_is_not():
    load, spikes = wave(), [30, 700, 1400, 2100, 2800]
    load[spikes] = [1e4, 1e4, 1e4, 1e4, -1e4]
    load[3000:] *= 2
    assert left_out(load) == spikes


def test_a_far_level_is_in_an_excursion_after_a_day_and_real_after_two_weeks():
    load = wave()
    load[1000:] *= 9
    assert left_out(load) == list(range(1000, 1024))
    assert list(np.flatnonzero(outliers_in(load).in_excursion)) == list(range(1024, 1000 + 14 * 24))


def test_an_episode_that_has_ended_is_left_out_whole():
    load = wave()
    load[1000:1200] *= 1000
    assert left_out(load) == list(range(1000, 1200))


def test_frequent_peaks_and_lasting_events_are_real_from_their_fourth_day():
    for days, hours in ((range(20, 200, 7), 1), (range(20, 200, 40), 5)):
        load, events = wave(), 24 * np.array(days)[:, None] + np.arange(hours)
        load[events] = 5000
        assert left_out(load) == list(events[:3].ravel())


@given(st.integers(0, 1000), st.integers(16 * 24, len(DAY_OF) - 1))
def test_only_an_origin_in_an_excursion_could_see_ahead(seed, cut):
    generator = np.random.default_rng(seed)
    load = generator.standard_cauchy(len(DAY_OF))
    start = cut - generator.integers(100)
    load[start : start + generator.integers(200)] += 1e6
    load[generator.random(len(load)) < 0.1] = np.nan
    load[cut - 1] = load[cut - 1] if np.isfinite(load[cut - 1]) else 0
    known = outliers_in(np.where(np.arange(len(load)) < cut, load, np.nan))
    whole = outliers_in(load)
    np.testing.assert_array_equal(known.in_excursion[:cut], whole.in_excursion[:cut])
    assert known.in_excursion[cut - 1] or (known.left_out[:cut] == whole.left_out[:cut]).all()


def test_a_gap_before_an_episode_counts_for_half_a_day_at_most():
    load = wave()
    load[1000:] *= 9
    load[900:1000] = np.nan
    assert left_out(load) == list(range(1000, 1012))
