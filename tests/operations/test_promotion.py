from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from ridgecast import Forecaster, History, Settings
from ridgecast.config.operations import Promotion
from ridgecast.models.training.fitting import train
from ridgecast.operations.evidence import with_enough_history
from ridgecast.operations.promotion import Contest, judge
from ridgecast.operations.standby import StoredModel
from tests.support.project import WEEK_1, WEEK_2, at, synthetic

SETTINGS = Settings(timezone="Asia/Tokyo", holidays="JP")
LOAD, TEMPERATURE = synthetic()["load"], synthetic()["temperature"]
RULE = Promotion()


def fit(load, as_of, temperature=TEMPERATURE):
    history = History(load[load.index < at(as_of)], temperature)
    return Forecaster(SETTINGS).fit(history, as_of), history


def objections(champion, load, as_of=WEEK_2, rule=RULE, temperature=TEMPERATURE):
    ruling = judge(*fit(load, as_of, temperature), rule, Contest(champion))
    return "" if ruling.decision == "promoted" else ruling.reason


def changed(values, start, end, change):
    values = values.copy()
    values[start:end] = change(values[start:end].to_numpy())
    return values


def shuffle(values):
    return np.random.default_rng(0).permutation(values)


def stored(model, folder):
    model.save(folder / "model.npz")
    return StoredModel(folder / "model.npz", 1)


@pytest.fixture(scope="module")
def champion(tmp_path_factory):
    return stored(fit(LOAD, WEEK_1)[0], tmp_path_factory.mktemp("champion"))


@pytest.mark.parametrize("as_of", [WEEK_1, WEEK_2, "2024-06-28T03:00"])
def test_ordinary_retraining_is_accepted(champion, as_of):
    assert objections(champion, LOAD, as_of) == ""


def test_an_operators_small_revisions_are_accepted(champion):
    assert objections(champion, changed(LOAD, "2024-05-20", None, lambda x: x * 1.005)) == ""


@pytest.mark.parametrize(
    ("start", "end", "change", "objection"),
    [
        ("2024-06-05", None, lambda x: x * 1.25, "suspect"),
        ("2024-06-05", None, shuffle, "suspect"),
        ("2024-06-05", None, lambda x: np.roll(x, 6), "suspect"),
        ("2024-03-10", "2024-03-31", lambda x: x * 1.2, "differ"),
        ("2024-05-10", None, lambda x: x * 1.5, "differ"),
        ("2024-05-25", "2024-05-31", lambda x: x * 1.5, "times the champion's"),
    ],
)
def test_poisoned_load_is_rejected(champion, start, end, change, objection):
    assert objection in objections(champion, changed(LOAD, start, end, change))


def test_poisoned_temperature_is_rejected(champion):
    temperature = changed(TEMPERATURE, None, None, shuffle)
    assert "times the champion's" in objections(champion, LOAD, temperature=temperature)


def test_a_lasting_change_is_accepted_once_the_quarantine_is_over(champion):
    shifted, later = changed(LOAD, "2024-06-05", None, lambda x: np.roll(x, 6)), "2024-06-29T10:00"
    assert "suspect" in objections(champion, shifted, later)
    assert objections(champion, shifted, later, Promotion(quarantine=timedelta(days=7))) == ""


@pytest.mark.parametrize("factor", [0.4, 3])
def test_a_new_level_is_accepted_once_it_has_settled(champion, factor):
    stepped = changed(LOAD, "2024-06-05", None, lambda x: x * factor)
    assert "suspect" in objections(champion, stepped)
    assert objections(champion, stepped, "2024-06-20T10:00") == ""


def test_a_young_series_is_promoted_until_it_is_grown_but_displaces_no_older_one(
    champion, tmp_path
):
    load, contest = LOAD["2024-04-20":], Contest()
    for day in ("04-21", "04-28", "06-10", "06-20"):
        model, history = fit(load, f"2024-{day}T10:00")
        ruling = judge(model, history, RULE, contest)
        assert ruling.decision == "promoted"
        assert np.isnan(list(ruling.figures.values())).all()
        contest = Contest(stored(model, tmp_path))
    assert "the champion has more" in objections(champion, LOAD["2024-05-25":])


def test_a_repair_of_the_champions_bad_data_is_accepted(tmp_path):
    spoilt, _ = fit(changed(LOAD, "2024-05-01", "2024-05-20", shuffle), WEEK_1)
    assert objections(stored(spoilt, tmp_path), LOAD) == ""


def test_a_first_model_must_beat_the_naive_baseline():
    # Too gently to be a change of level, which even this model would follow.
    wandering = LOAD + 3000 * np.sin(np.arange(len(LOAD)) / (24 * 14))
    settings = Settings(timezone="Asia/Tokyo", holidays="JP", model={"name": "vanilla"})
    history = History(wandering[: at(WEEK_1)], TEMPERATURE)
    ruling = judge(Forecaster(settings).fit(history, WEEK_1), history, RULE, Contest())
    assert ruling.decision == "rejected"
    assert "naive" in ruling.reason


@pytest.mark.parametrize(
    "change", [lambda x: x / 2, lambda x: x * 1000, lambda x: np.roll(x, 1), shuffle]
)
def test_a_correction_of_the_whole_history_is_accepted_as_that(champion, change):
    ruling = judge(*fit(changed(LOAD, None, None, change), WEEK_2), RULE, Contest(champion))
    assert ruling.decision == "promoted"
    assert ruling.reason.startswith("version 1 belongs to other data: the load differs")


def test_corrected_temperature_is_accepted(tmp_path):
    spoilt, _ = fit(LOAD, WEEK_1, TEMPERATURE.shift(9))
    assert objections(stored(spoilt, tmp_path), LOAD) == ""


def ruling_on(champion, **forecast):
    settings = Settings(timezone="Asia/Tokyo", holidays="JP", forecast=forecast)
    history = History(LOAD, TEMPERATURE)
    contest = Contest(champion, new_settings=True)
    return judge(Forecaster(settings).fit(history, WEEK_2), history, RULE, contest)


@pytest.mark.parametrize("forecast", [{"issue_time": "09:00"}, {"quantiles": [0.2, 0.8]}])
def test_models_with_other_issue_times_or_quantiles_are_compared(champion, forecast):
    assert 0.8 < ruling_on(champion, **forecast).figures["champion_ratio"] < 1.3


def test_a_comparison_that_cannot_be_made_is_reported_as_that(champion):
    reason = ruling_on(champion, days=[3]).reason
    assert "the comparison with the champion could not be made" in reason
    assert "no worse" not in reason


def test_new_defaults_that_do_worse_are_reported_but_hold_up_no_retraining(champion):
    settings = Settings(timezone="Asia/Tokyo", holidays="JP", model={"features": ["lags"]})
    history = History(LOAD, TEMPERATURE)
    ruling = judge(Forecaster(settings).fit(history, WEEK_2), history, RULE, Contest(champion))
    assert ruling.decision == "promoted"
    assert ruling.figures["defaults_ratio"] > 1.05
    assert f"{ruling.figures['defaults_ratio']:.2f} times its loss" in ruling.reason
    assert 'set model.features=["calendar", "temperature", "lags"]' in ruling.notes[0]


def test_a_gain_from_new_defaults_does_not_pass_for_a_repair(tmp_path):
    former = Settings(timezone="Asia/Tokyo", holidays="JP", model={"name": "naive"})
    champion = stored(Forecaster(former).fit(History(LOAD, TEMPERATURE), WEEK_1), tmp_path)
    poisoned = changed(LOAD, "2024-03-10", "2024-03-31", lambda x: x * 1.2)
    assert "does not cut the loss" in objections(champion, poisoned)


def test_a_first_model_is_not_judged_by_its_fits_on_the_first_weeks():
    model, history = fit(LOAD, "2024-06-16T10:00")
    assert with_enough_history(model.validation, model)["origin"].min() == at("2024-05-09T10:00")
    ruling = judge(model, history, RULE, Contest())
    assert ruling.decision == "promoted"
    assert ruling.figures["naive_ratio"] < 0.4


def test_with_just_enough_history_the_naive_check_says_that_it_was_not_made():
    ruling = judge(*fit(LOAD, "2024-05-01T10:00"), RULE, Contest())
    assert ruling.decision == "promoted"
    assert "naive baseline could not be made" in ruling.reason


def test_a_shutdown_on_declared_days_off_is_not_suspect(champion):
    load = changed(LOAD, "2024-06-05", "2024-06-14", np.zeros_like)
    days_off = [f"2024-06-{day:02}" for day in range(5, 15)]
    settings = Settings(timezone="Asia/Tokyo", holidays="JP", calendar={"days_off": days_off})
    history = History(load[load.index < at("2024-06-21T10:00")], TEMPERATURE)
    model = Forecaster(settings).fit(history, "2024-06-21T10:00")
    ruling = judge(model, history, RULE, Contest(champion, new_settings=True))
    assert ruling.figures["shock_ratio"] < RULE.shock_ratio


def test_an_unchanged_past_is_not_fitted_again_to_compare_with_the_champion(champion, monkeypatch):
    challenger = fit(LOAD, WEEK_2)
    monkeypatch.delattr("ridgecast.operations.evidence.train")
    assert judge(*challenger, RULE, Contest(champion)).figures["champion_ratio"] == 1


def test_a_champion_on_another_timetable_is_compared_on_its_own(tmp_path):
    history, champion = History(LOAD, TEMPERATURE), Forecaster(SETTINGS)
    champion._state = train(history, SETTINGS, at(WEEK_1), warm_up_epoch=9)
    champion._state = replace(champion._state, code="")
    ruling = judge(*fit(LOAD, WEEK_2), RULE, Contest(stored(champion, tmp_path)))
    assert ruling.figures["champion_ratio"] == pytest.approx(1)


def test_a_day_off_does_not_vouch_for_the_end_of_its_week(champion):
    load = changed(LOAD, "2024-06-13", "2024-06-14", lambda x: x * 1.6)
    settings = Settings(timezone="Asia/Tokyo", holidays="JP", calendar={"days_off": ["2024-06-10"]})
    history = History(load, TEMPERATURE)
    model = Forecaster(settings).fit(history, "2024-06-15T10:00")
    assert "suspect" in judge(model, history, RULE, Contest(champion, new_settings=True)).reason


def test_twelve_weeks_are_enough_for_the_naive_check_on_any_day():
    model, _ = fit(LOAD["2024-03-18":], "2024-06-10T10:00")  # a warm-up fit falls on 6 June
    assert with_enough_history(model.validation, model)["origin"].nunique() >= 14
