from datetime import date

import pytest

from benchmarks.replay import Mishaps, replay
from tests.support.project import synthetic


@pytest.mark.slow
def test_a_short_replay_forecasts_every_day_and_rejects_the_poison(tmp_path, prefect_server):
    mishaps = Mishaps(
        late_load={date(2024, 6, 6)},
        no_weather={date(2024, 6, 8)},
        tracking_down={date(2024, 6, 9)},
        poison_from=date(2024, 6, 10),
    )
    data, start, end = synthetic(), date(2024, 6, 5), date(2024, 6, 13)
    log, outcome = replay(data["load"], data["temperature"], tmp_path, start, end, mishaps)

    assert outcome["days_forecast"] == 9
    assert outcome["models"] == {
        "adaptive-ridge": 6,
        "fallback-late-load": 1,
        "fallback-new-level": 1,  # On the day of the poison, which looks like one.
        "fallback-no-weather": 1,
    }
    assert outcome["poisoned_model"] == ["rejected"]
    assert set(log["served_by"]) == {1}
    assert abs(outcome["pinball_ratio"] - 1) < 0.02
