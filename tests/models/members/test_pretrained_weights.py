"""Chronos itself, with weights from the Hugging Face Hub. `.ci/pretrained` runs these tests."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ridgecast import History, backtest
from ridgecast.errors import ConfigError, RidgecastError
from ridgecast.models.members.pretrained import answers, chronos_calls
from ridgecast.models.members.pretrained.checkpoint import find_checkpoint
from ridgecast.models.members.pretrained.question import Question
from tests.support.histories import data, history, settings
from tests.support.project import WEEK_1

chronos = pytest.importorskip("chronos", reason="the extra `pretrained` is not installed")

BOLT, CHRONOS_2 = "amazon/chronos-bolt-tiny", "amazon/chronos-2"


@pytest.fixture(autouse=True)
def no_kept_answers(monkeypatch):
    monkeypatch.delenv(answers.FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr(answers, "_memory", answers._Memory())


@pytest.fixture
def copy(tmp_path):
    """A folder with the small checkpoint."""
    return shutil.copytree(find_checkpoint(BOLT).folder, tmp_path / "copy")


def wave(length, horizon=38, covariates=0):
    """A daily wave with a gap, and its true continuation. It follows its first covariate."""
    random, steps = np.random.default_rng(length), np.arange(length + horizon)
    known = random.normal(size=(covariates, len(steps) // 6 + 1)).repeat(6, axis=1)[:, steps]
    load = 0.6 + 0.1 * np.sin(steps * 2 * np.pi / 24) + 0.1 * known[:1].sum(axis=0)
    context = (load[:length] + random.normal(0, 0.005, length)).astype(np.float32)
    context[5:9] = np.nan
    return Question(context, known.astype(np.float32), 1.0, steps[:horizon], False), load[length:]


def answered(name, *questions):
    found = dict(chronos_calls.call(find_checkpoint(str(name)), dict(enumerate(questions))))
    return [found[number] for number in range(len(questions))]


@pytest.mark.parametrize(("name", "covariates"), [(BOLT, 0), (CHRONOS_2, 2)])
def test_an_answer_does_not_depend_on_its_batch(name, covariates):
    shapes = [(24, 38), (100, 38), (333, 38), (100, 70)]
    questions = [wave(*shape, covariates)[0] for shape in shapes]
    for question, together in zip(questions, answered(name, *questions), strict=True):
        np.testing.assert_allclose(answered(name, question)[0], together, atol=1e-4)
        assert (np.diff(together) >= 0).all()


def test_chronos_2_follows_a_covariate():
    question, truth = wave(400, covariates=1)
    without = replace(question, covariates=question.covariates[:0])
    told, untold = (
        np.abs(each.mean(axis=1) - truth).mean() for each in answered(CHRONOS_2, question, without)
    )
    assert told < untold / 3


def test_chronos_2_joins_the_blend_of_a_young_series():
    past, days = history(data()["2023-04-03":]), ("2023-04-19", "2023-04-20")
    own, blend = (
        backtest(past, settings(model), *days) for model in ({}, {"pretrained": CHRONOS_2})
    )
    assert not np.allclose(own.table["mean"], blend.table["mean"])
    assert blend.scores["mape"] < 5


def test_bolt_alone_is_calibrated():
    own = settings({"name": "pretrained", "pretrained": BOLT})
    scores = backtest(history(), own, "2023-03-05", "2023-04-29").scores
    assert scores["mape"] < 6
    assert 84 < scores["coverage_90"] < 96


@pytest.mark.parametrize("size", [0, 1e-9, 1e30])
def test_a_constant_load_of_any_size_is_forecast_as_it_is(size):
    past = History(0 * data()["load"]["2023-02-10":] + size)
    own = settings({"name": "pretrained", "pretrained": BOLT})
    mean = backtest(past, own, "2023-04-19", "2023-04-19").table["mean"]
    np.testing.assert_allclose(mean, size, rtol=1e-3, atol=1e-4 * (not size))


def test_a_checkpoint_that_draws_samples_repeats_its_answers(tmp_path):
    from transformers import T5Config, T5ForConditionalGeneration

    config = T5Config(vocab_size=32, d_model=8, d_kv=4, d_ff=8, num_layers=1, num_heads=2)
    config.decoder_start_token_id = 0
    config.chronos_config = {
        "tokenizer_class": "MeanScaleUniformBins",
        "tokenizer_kwargs": {"low_limit": -3, "high_limit": 3},
        **{"context_length": 64, "prediction_length": 8, "n_tokens": 32, "n_special_tokens": 2},
        **{"pad_token_id": 0, "eos_token_id": 1, "use_eos_token": True, "model_type": "seq2seq"},
        **{"num_samples": 20, "temperature": 1.0, "top_k": 50, "top_p": 1.0},
    }
    T5ForConditionalGeneration(config).save_pretrained(tmp_path)
    one, other = wave(30, 6)[0], wave(50, 6)[0]
    together = answered(tmp_path, one, other)[1]
    np.testing.assert_array_equal(answered(tmp_path, other)[0], together)
    assert together.shape == (6, len(chronos_calls.LEVELS))


def test_a_checkpoint_of_the_third_generation_takes_covariates(tmp_path):
    from chronos.chronos3 import Chronos3Config, Chronos3Model

    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 8)
    deciles = [tenths / 10 for tenths in range(1, 10)]
    own = {"context_length": 64, "quantiles": deciles, "max_output_patches": 8} | patches
    config = Chronos3Config(d_model=16, d_kv=8, d_ff=16, num_layers=1, chronos_config=own)
    Chronos3Model(config).save_pretrained(tmp_path)
    assert find_checkpoint(str(tmp_path)).takes_covariates
    (answer,) = answered(tmp_path, wave(100, covariates=2)[0])
    assert answer.shape == (38, len(chronos_calls.LEVELS))


def test_weights_that_are_cut_short_are_refused(copy):
    (copy / "model.safetensors").write_bytes((copy / "model.safetensors").read_bytes()[:-99])
    with pytest.raises(ConfigError, match="fetch them again"):
        answered(copy, wave(48)[0])


def test_weights_that_lack_a_layer_are_refused(copy):
    config = json.loads((copy / "config.json").read_text())
    (copy / "config.json").write_text(json.dumps(config | {"num_layers": config["num_layers"] + 1}))
    with pytest.raises(ConfigError, match=r"model\.safetensors lacks"):
        answered(copy, wave(48)[0])


def test_a_call_that_fails_says_why(monkeypatch):
    def predict(*_):
        raise RuntimeError("not enough memory")

    monkeypatch.setattr(chronos.ChronosBoltPipeline, "predict", predict)
    with pytest.raises(RidgecastError, match="failed to forecast: not enough memory"):
        answered(BOLT, wave(48)[0])


def test_weights_that_have_changed_in_the_hubs_cache_are_refused(copy, tmp_path):
    blob = tmp_path / "blobs" / (find_checkpoint(BOLT).folder / "model.safetensors").resolve().name
    blob.parent.mkdir()
    blob.write_bytes((copy / "model.safetensors").read_bytes()[:-4] + bytes(4))
    (copy / "model.safetensors").unlink()
    (copy / "model.safetensors").symlink_to(blob)
    with pytest.raises(ConfigError, match="has changed since it was downloaded"):
        find_checkpoint(str(copy))


def test_offline_only_what_was_downloaded_is_found(monkeypatch):
    downloaded = find_checkpoint(BOLT)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    assert find_checkpoint(BOLT) == downloaded
    for name in ("amazon/no-such-model", "./no/such/folder", "~nobody-at-all/folder"):
        with pytest.raises(ConfigError, match=r"is no folder.*--local-dir"):
            find_checkpoint(name)


def test_the_default_model_imports_no_pytorch():
    script = (
        "import sys, ridgecast; from tests.support.histories import history, settings;"
        "ridgecast.backtest(history(), settings(), '2023-04-19', '2023-04-19');"
        "assert not {'torch', 'chronos', 'huggingface_hub'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_command_keeps_the_answers_in_its_workspace(project, cli, copy, monkeypatch):
    options = ["--as-of", WEEK_1, "--set", f"model.pretrained={copy.name}"]
    result = cli("run", project.config, *options)
    assert result.returncode == 0, result.stderr
    assert "Loading" not in result.stderr

    monkeypatch.setattr(answers, "_memory", answers._Memory())
    monkeypatch.setattr(chronos_calls, "call", lambda *_: pytest.fail("a call was repeated"))
    result = cli("explain", project.config, *options)
    assert result.returncode == 0, result.stderr
    assert "pretrained" in next(project.workspace.glob("reports/*.html")).read_text("utf-8")
