"""What a pretrained model is asked, and how often. A stand-in answers, so PyTorch is not needed."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from ridgecast import Forecaster, History, Settings, backtest
from ridgecast.errors import ConfigError
from ridgecast.features.design import Design
from ridgecast.features.model_conditions import Conditions
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.pretrained import answers, checkpoint, chronos_calls
from ridgecast.models.members.pretrained.member import Pretrained
from ridgecast.models.members.pretrained.question import Question, question_at
from tests.support.histories import NUMBERS, ZONE, data, history, settings, sunny, weather_forecasts

DAY = "2023-04-19"


def make_checkpoint(folder, pipeline="Chronos2Pipeline", **more):
    folder.mkdir(exist_ok=True)
    config = {"chronos_config": {}, "chronos_pipeline_class": pipeline} | more
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "model.safetensors").write_bytes(b"weights")
    return str(folder)


@pytest.fixture
def named(tmp_path, monkeypatch):
    """The folder of a checkpoint, on a machine that seems to have the extra."""
    monkeypatch.setattr(checkpoint, "find_spec", bool)
    return make_checkpoint(tmp_path / "checkpoint")


@pytest.fixture
def calls(monkeypatch):
    """The keys that the stand-in was called for. It repeats the last week of an hourly load."""
    keys = []

    def call(_, questions):
        for key, question in questions.items():
            keys.append(key)
            mean = np.resize(np.nan_to_num(question.load[-168:], nan=0.5), question.horizon)
            yield key, mean[:, None] + 0.02 * ndtri(chronos_calls.LEVELS)

    monkeypatch.setattr(chronos_calls, "call", call)
    monkeypatch.delenv(answers.FOLDER_VARIABLE, raising=False)
    new_process(monkeypatch)
    return keys


def new_process(monkeypatch):
    monkeypatch.setattr(answers, "_memory", answers._Memory())


def number(day):
    return day_number(pd.Timestamp(day))


def design_of(past, own=None, day=DAY, ahead=1, first_origin=0):
    own = own or settings()
    gridded = lay_out(past, own, number(day))
    weather = tuple(map(gridded.best_use, gridded.best_sources))
    conditions = Conditions(ahead, gridded.issue_minute, weather, tuple(gridded.inputs))
    return Design(gridded, conditions, 0, number(day) + 1, first_origin=first_origin)


def asked(past, own=None, day=DAY, ahead=1, takes_covariates=True):
    design = design_of(past, own, day, ahead)
    return question_at(design, number(day), design.weather, takes_covariates)


def with_calendar(**calendar):
    return Settings(timezone=ZONE, holidays="DE", calendar=calendar)


def test_nothing_after_the_origin_is_shown_but_the_weather_forecast():
    frame = data()
    issues = weather_forecasts(frame["temperature"])
    before = asked(history(frame, temperature_forecast=issues))
    assert before.load[-1] * before.unit == pytest.approx(frame["load"][f"{DAY} 09:00"])
    frame.loc[f"{DAY} 11:00" :] += 3
    frame.loc[f"{DAY} 10:00", "load"] += 3
    assert asked(history(frame, temperature_forecast=issues)).digest("") == before.digest("")
    issues.loc[issues["issued"] == pd.Timestamp(f"{DAY} 06:00", tz=ZONE), "value"] += 3
    assert asked(history(frame, temperature_forecast=issues)).digest("") != before.digest("")


@pytest.mark.parametrize(
    ("step", "ahead", "delay", "day"),
    [
        ("1h", 0, "0h", DAY),
        ("30min", 7, "0h", DAY),
        ("15min", 1, "36h", DAY),
        ("1h", 2, "10d", DAY),
        ("1h", 2, "0h", "2023-03-25"),  # The clock changes on the day between.
    ],
)
def test_the_target_steps_are_the_slots_of_the_target_day(step, ahead, delay, day):
    frame = data(step=step)
    clock = frame.index.tz_localize(None)
    of_week = (clock - pd.Timestamp("2023-01-02")) / pd.Timedelta("1h") % 168
    own = settings(step=step, days=[ahead], load_delay=delay)
    question = asked(History(pd.Series(1000 + of_week, frame.index)), own, day, ahead)
    hours = (question.target + 1) * (pd.Timedelta(step) / pd.Timedelta("1h"))
    found = (question.load[-1] * question.unit - 1000 + hours) % 168
    target_day = clock.normalize() == pd.Timestamp(day) + pd.Timedelta(days=ahead)
    np.testing.assert_allclose(found, of_week[target_day & (clock >= f"{day} 10:00")])
    assert question.target[-1] == question.horizon - 1


def test_ignored_days_are_hidden_unless_the_target_day_is_one():
    frame = data()
    frame.loc["2023-04-10":, "load"] *= 0.7
    ended = asked(history(frame), with_calendar(ignore=[["2023-04-10", DAY]]))
    assert ended.load[-1] * ended.unit == pytest.approx(frame["load"]["2023-04-09 23:00"])
    going_on = asked(history(frame), with_calendar(ignore=[["2023-04-10", "2023-04-25"]]))
    assert going_on.load[-1] * going_on.unit == pytest.approx(frame["load"][f"{DAY} 09:00"])


def test_sunshine_is_shown_only_where_the_load_follows_it():
    def covariates(solar):
        frame = sunny(solar=solar)
        past = History(frame["load"], irradiance=frame["irradiance"])
        return len(asked(past, day="2023-06-14").covariates)

    assert covariates(solar=20_000) == covariates(solar=0) + 1


def test_an_input_is_held_within_what_it_has_been():
    price = pd.Series(np.resize([1.0, 1.001, 1.002], len(data())), data().index)
    assert not asked(history(inputs=price.to_frame("price"))).is_blind
    price["2023-04-20":] = 50
    question = asked(history(inputs=price.to_frame("price")))
    assert question.is_blind
    assert question.covariates[-1].max() == pytest.approx(1.002)


def test_a_model_without_covariates_is_blind_to_a_holiday():
    assert asked(history(), day="2023-04-09", takes_covariates=False).is_blind
    assert not asked(history(), takes_covariates=False).is_blind


@pytest.mark.parametrize("takes_covariates", [True, False])
def test_it_is_blind_to_the_first_weekend_and_not_to_the_second(takes_covariates):
    past = history(data()["2023-04-11":])
    assert asked(past, day="2023-04-14", takes_covariates=takes_covariates).is_blind
    assert not asked(past, day="2023-04-21", takes_covariates=takes_covariates).is_blind


def test_it_forecasts_from_a_single_day_of_load(named, calls):
    frame, day = data()["2023-04-18 10:00":], number(DAY)
    design = design_of(history(frame), settings({"pretrained": named}))
    own = Pretrained().predict(design, range(day, day + 1), design.weather)["pretrained"]
    np.testing.assert_allclose(own.mean[0, :10], frame["load"][DAY][:10], rtol=1e-6)
    np.testing.assert_allclose(own.scale, 0.02 * asked(history(frame)).unit, rtol=1e-4)


def test_the_warm_up_is_sampled_by_the_date(named, calls):
    def called(first_origin):
        design = design_of(history(), settings({"pretrained": named}), first_origin=first_origin)
        days = range(number("2023-03-01"), number(DAY) + 1)
        mean = Pretrained().predict(design, days, design.weather)["pretrained"].mean
        return set(np.array(days)[np.isfinite(mean).all(axis=1)])

    issued = set(range(number(DAY) - 9, number(DAY) + 1))
    assert called(min(issued)) == called(max(issued)) | issued
    assert len(called(max(issued))) in (13, 14)
    assert len(calls) == len(set(calls))


def test_a_late_day_in_a_backtest_costs_only_a_sample_of_the_days_before(named, calls):
    def cost(frame):
        before = len(calls)
        backtest(history(frame), settings({"pretrained": named}), "2023-03-05", "2023-04-20")
        return len(calls) - before

    frame = data()
    assert cost(frame) > 60
    frame.loc["2023-04-18 20:00" : f"{DAY} 10:00", "load"] = np.nan
    assert 1 < cost(frame) < 36


def test_without_weather_one_call_serves_all_days_ahead(named):
    past, own = History(data()["load"]), settings(days=[1, 2, 3])
    assert len({asked(past, own, ahead=ahead).digest("") for ahead in (1, 2, 3)}) == 1


def test_each_day_costs_one_call_and_a_retraining_none(named, calls, tmp_path, monkeypatch):
    past = history(temperature_forecast=weather_forecasts(data()["temperature"]))
    own = settings({"pretrained": named})
    with answers.keeping_answers_in(tmp_path / "kept"):
        Forecaster(own).fit(past, "2023-04-12 10:00").save(tmp_path / "model")
        for day in (13, 14, 15):
            new_process(monkeypatch)
            before = len(calls)
            live = Forecaster.load(tmp_path / "model").forecast(past, f"2023-04-{day} 10:00")
            assert len(calls) == before + 1
        Forecaster(own).fit(past, "2023-04-15 10:00")
        tested = backtest(past, own, "2023-04-13", "2023-04-16").table[-24:]
    assert len(calls) == before + 1
    np.testing.assert_allclose(live.table[NUMBERS], tested[NUMBERS], rtol=1e-5)
    assert "pretrained" in live.weights


def test_alone_it_is_calibrated_and_keeps_its_mean(named, calls):
    own = settings({"name": "pretrained", "pretrained": named})
    result = backtest(history(), own, "2023-03-05", "2023-03-25")
    week_before = data()["load"].shift(168)[result.table["time"]]
    np.testing.assert_allclose(result.table["mean"], week_before, rtol=1e-6)
    assert 80 < result.scores["coverage_90"] < 99


def some_question(seed):
    load = np.random.default_rng(seed).random(24, np.float32)
    return Question(load, np.empty((0, 48), np.float32), 1.0, np.arange(24), False)


@pytest.mark.parametrize("damage", [lambda kept: kept[:40], lambda kept: kept[:-1] + b"\x7f"])
def test_a_damaged_answer_is_asked_for_again(named, calls, tmp_path, monkeypatch, damage):
    model = checkpoint.find_checkpoint(named)
    monkeypatch.setenv(answers.FOLDER_VARIABLE, str(tmp_path / "kept"))
    first = answers.answers_to(model, [some_question(0)])
    (path,) = tmp_path.glob("kept/*/*")
    path.write_bytes(damage(path.read_bytes()))
    for _ in range(2):
        new_process(monkeypatch)
        np.testing.assert_array_equal(answers.answers_to(model, [some_question(0)]), first)
    assert len(calls) == 2


def test_writers_share_a_folder_and_keep_it_small(named, calls, tmp_path, monkeypatch):
    model, questions = checkpoint.find_checkpoint(named), list(map(some_question, range(150)))
    monkeypatch.setenv(answers.FOLDER_VARIABLE, str(tmp_path / "kept"))
    monkeypatch.setattr(answers, "_MOST_BYTES", 256 * 2000)  # One answer in each subfolder.
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(answers.answers_to, [model] * 2, [questions] * 2)
    np.testing.assert_array_equal(one, other)
    assert max(len(list(each.iterdir())) for each in tmp_path.glob("kept/*")) == 1


def test_a_folder_that_cannot_be_written_costs_no_forecast(named, calls, tmp_path):
    (tmp_path / "file").touch()
    with answers.keeping_answers_in(tmp_path / "file"):
        (found,) = answers.answers_to(checkpoint.find_checkpoint(named), [some_question(0)])
    np.testing.assert_allclose(found.mean(axis=1), some_question(0).load, atol=1e-6)


def test_answers_belong_to_the_weights_and_not_to_their_name(named, calls, tmp_path):
    copy = make_checkpoint(tmp_path / "copy")
    for name in (named, copy):
        answers.answers_to(checkpoint.find_checkpoint(name), [some_question(0)])
    assert len(calls) == 1
    (tmp_path / "copy" / "model.safetensors").write_bytes(b"other weights")
    answers.answers_to(checkpoint.find_checkpoint(copy), [some_question(0)])
    assert len(calls) == 2


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(ConfigError, match=r'pip install "\.\[pretrained\]"'):
        backtest(history(), settings({"pretrained": "amazon/chronos-2"}), DAY, DAY)


def test_pickled_weights_are_refused(named, tmp_path):
    folder = tmp_path / "checkpoint"
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(ConfigError, match=r"model\.safetensors.*never loaded"):
        checkpoint.find_checkpoint(named)


@pytest.mark.parametrize("key", ["auto_map", "transformers_weights", "_attn_implementation"])
def test_a_config_that_points_to_code_is_refused(named, tmp_path, key):
    with pytest.raises(ConfigError, match=f"its {key} could load code"):
        checkpoint.find_checkpoint(make_checkpoint(tmp_path / "other", **{key: "elsewhere"}))


@pytest.mark.parametrize("text", ["{", "[]", '{"model_type": "bert"}'])
def test_a_folder_with_another_config_is_refused(named, tmp_path, text):
    (tmp_path / "checkpoint" / "config.json").write_text(text)
    with pytest.raises(ConfigError, match="no usable Chronos checkpoint"):
        checkpoint.find_checkpoint(named)
