import pandas as pd
import pytest

from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.operations.fallback_alarm import Streak, find_streaks, streak_warnings
from tests.support.source_files import write_config

REGULAR, LATE = "adaptive-ridge", "fallback-late-load"


def issued(series, labels, at="10:00", mean=1.0):
    """A forecast a day, with each of the labels in turn."""
    origins = pd.date_range(f"2025-03-01 {at}", periods=len(labels), tz="Asia/Tokyo")
    return pd.DataFrame({"series": series, "origin": origins, "model": labels, "mean": mean})


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, forecast={"issue_time": ["10:00", "15:00"]})


@pytest.mark.parametrize(
    ("labels", "alarm"),
    [
        ([REGULAR] * 3, False),
        ([LATE] * 2, False),
        ([REGULAR, LATE, LATE, LATE], True),
        ([LATE, LATE, LATE, REGULAR], False),
        ([LATE, LATE, REGULAR, LATE], False),
        ([LATE, "fallback-no-weather", LATE], True),
    ],
)
def test_the_last_three_days_decide(config, labels, alarm):
    assert bool(find_streaks(issued("a", labels), {}, config)) == alarm


def test_each_issue_time_is_judged_apart_and_a_late_origin_counts_for_its_own(config):
    rows = [issued("a", [REGULAR] * 3), issued("a", [LATE] * 3, at="15:07")]
    rows += [issued("b", [LATE] * 3), issued("b", [REGULAR], at="10:30")]
    assert find_streaks(pd.concat(rows), {}, config) == {
        "a": Streak(("15:00",), (Fallback.LATE_LOAD,))
    }


def test_a_total_counts_if_much_of_it_falls_back_or_it_lacks_a_part(config):
    parts = {"small": (LATE, 1), "large": (LATE, 50), "sound": (REGULAR, 50)}
    rows = [issued(name, [label] * 3, mean=mean) for name, (label, mean) in parts.items()]
    rows += [issued(total, [LATE] * 3) for total in ("barely", "half")]
    rows.append(issued("short", ["fallback-missing-parts"] * 3))
    totals = {"barely": ["small", "sound"], "half": ["large", "sound"], "short": ["sound", "gone"]}
    late, short = streak_warnings(find_streaks(pd.concat(rows), totals, config))
    assert "in half, large, small:" in late
    assert "in short:" in short
    assert "last_day" in short


def test_every_cause_has_a_remedy_of_its_own(config):
    rows = pd.concat(issued(cause, [f"fallback-{cause}"] * 3) for cause in Fallback)
    warnings = streak_warnings(find_streaks(rows, {}, config))
    assert len({each.partition("drift.")[2] for each in warnings}) == len(Fallback) - 1


def test_being_new_is_no_cause_for_alarm_but_hides_no_other(config):
    new = "fallback-new-series"
    rows = [issued(name, [new] * 3) for name in ("new", "all")]
    rows += [issued("late", [f"{LATE}+new-series"] * 3, mean=0.01)]
    rows += [issued("both", [f"{LATE}+new-series"] * 3)]
    streaks = find_streaks(pd.concat(rows), {"all": ["new"], "both": ["new", "late"]}, config)
    assert streaks == {"late": Streak(("10:00",), (Fallback.LATE_LOAD,))}
