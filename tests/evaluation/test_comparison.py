import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

from ridgecast.errors import InputError
from ridgecast.evaluation.comparison import Experiment, compare
from tests.support.tables import backtest_table


def run(name, table=None, **known):
    return Experiment(name, name, backtest_table() if table is None else table, **known)


def verdicts(comparison):
    return [(each.experiment.name, each.verdict) for each in comparison.standings]


def warned(comparison, words):
    return any(words in warning for warning in comparison.warnings)


def test_a_real_gap_is_told_from_a_lucky_one():
    comparison = compare(
        [
            run("poor", backtest_table(error=30, seed=3)),
            run("good", backtest_table(seed=1)),
            run("twin", backtest_table(seed=2)),
        ]
    )
    assert [verdict for _, verdict in verdicts(comparison)] == ["best", "within noise", "worse"]
    assert comparison.standings[2].experiment.name == "poor"
    assert comparison.standings[2].gap == pytest.approx(50, abs=8)
    assert comparison.warnings == []


def test_only_shared_intervals_are_scored_whatever_their_order_and_zone():
    long, short = backtest_table(days=90), backtest_table("2024-03-20", 20, seed=2)
    long.loc[~long["time"].isin(short["time"]), ["mean", "q0.5"]] = 0
    short.loc[0, "actual"] = np.nan
    elsewhere = {key: short[key].dt.tz_convert("Europe/Paris") for key in ("time", "origin")}
    shuffled = short.assign(**elsewhere).sample(frac=1, random_state=0)
    comparison = compare([run("long", long), run("short", shuffled)])

    shared = long[long["time"].isin(short["time"][1:])]
    levels = (0.05, 0.25, 0.5, 0.75, 0.95)
    loss = np.mean([mean_pinball_loss(shared["actual"], shared[f"q{q}"], alpha=q) for q in levels])
    assert comparison.intervals == len(shared) == 20 * 24 - 1 - 1  # one day has 23 hours
    assert comparison.daily_losses["long"].sum() == pytest.approx(loss * len(shared))
    assert warned(comparison, "The shortest run is short")
    assert len(comparison.warnings) == 1


@pytest.mark.parametrize(
    "other", [{"start": "2023-03-01"}, {"step": "30min"}, {"ahead": 2}, {"series": "village"}]
)
def test_a_run_on_another_task_is_left_out_even_if_newest(other):
    comparison = compare([run("odd", backtest_table(**other)), run("a"), run("b")])
    assert verdicts(comparison) == [("a", "best"), ("b", "within noise")]
    assert warned(comparison, "Left out: odd")


def test_more_quantiles_in_the_tails_do_not_win_a_ranking():
    tails = backtest_table(levels=(0.001, 0.05, 0.5, 0.95, 0.999))
    comparison = compare([run("usual"), run("tails", tails)])
    assert comparison.standings[1].gap == pytest.approx(0)
    assert warned(comparison, "only on the quantiles")


def test_a_point_forecast_makes_absolute_error_the_loss():
    runs = [run("point", backtest_table(error=10, levels=())), run("model")]
    comparison = compare(runs)
    assert (comparison.loss, verdicts(comparison)[0]) == ("mae", ("point", "best"))
    assert "pinball" in comparison.standings[1].scores
    assert warned(comparison, "ranked by absolute error")
    with pytest.raises(InputError, match="point: no quantiles"):
        compare(runs, "pinball")


def test_all_are_scored_against_the_newest_load_and_different_data_is_named():
    old = backtest_table()
    old["actual"] = old["mean"]
    comparison = compare([run("new", fingerprint="a"), run("old", old, fingerprint="b")])
    assert comparison.standings[1].gap == pytest.approx(0)
    assert warned(comparison, "old: run on different data")
    assert warned(comparison, "old: the actual load differs")


def test_hindsight_and_a_later_issue_are_named_as_advantages():
    seer = backtest_table(weather="observed")
    seer["origin"] += pd.Timedelta(hours=8)
    comparison = compare([run("fair"), run("seer", seer)])
    assert warned(comparison, "flatters seer against fair")
    assert warned(comparison, "seer: issued at other times")


def test_a_week_is_too_short_for_a_verdict():
    runs = [run("a", backtest_table(days=7)), run("b", backtest_table(days=7, error=90))]
    assert verdicts(compare(runs)) == [("a", "best"), ("b", "too few days")]


def test_json_is_strict_and_holds_only_the_settings_that_differ():
    perfect = run("a", backtest_table(error=0), settings={"model.lam": "1", "holidays": "DE"})
    other = run("b", settings={"model.lam": "2", "holidays": "DE"})
    found = json.loads(json.dumps(compare([other, perfect]).to_json(), allow_nan=False))
    assert [each["settings"] for each in found["runs"]] == [{"model.lam": "1"}, {"model.lam": "2"}]
    assert (found["start"], found["end"], found["days"]) == ("2024-03-01", "2024-04-29", 60)


def test_runs_without_any_actual_load_are_refused():
    with pytest.raises(InputError, match="known actual load"):
        compare([run("blind", backtest_table().assign(actual=np.nan))])


def test_outlooks_are_ranked_only_against_outlooks():
    outlooks = [
        run(f"outlook{seed}", backtest_table(seed=seed), is_outlook=True) for seed in (1, 2)
    ]
    comparison = compare([outlooks[0], run("tomorrow", backtest_table(error=5)), outlooks[1]])
    assert {name for name, _ in verdicts(comparison)} == {"outlook1", "outlook2"}
    assert warned(comparison, "Left out: tomorrow. Outlooks and forecasts of the next days")
    assert not warned(comparison, "share no interval")
