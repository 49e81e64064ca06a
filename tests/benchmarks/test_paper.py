import numpy as np
import pandas as pd
import pytest

from benchmarks import pages
from benchmarks.paper import boston, comparison, simulation, tokyo
from benchmarks.paper.__main__ import main
from ridgecast.flows.tracking.runs import Tracker


def test_error_rates_match_table_7():
    estimates, _ = simulation.run_trials(1000, "normal", 150, bar=False)
    ours = simulation.statistics(estimates, "normal")
    paper = comparison.published().xs((1000, "normal"), level=["n", "noise"])
    # About three standard errors at 150 trials.
    for statistic, tolerance in [
        ("mean_false_positives", 5),
        ("variance_false_positives", 4),
        ("mean_false_negatives", 0.5),
        ("variance_false_negatives", 1.5),
    ]:
        for k in ("0", "2", "5", "10"):
            assert ours.loc[statistic, k] == pytest.approx(paper[statistic, k], abs=tolerance)


@pytest.mark.parametrize("noise", simulation.NOISES)
def test_the_true_c_is_the_noises_mean_log_square(noise):
    sample = simulation.NOISES[noise](np.random.default_rng(0), 200_000)
    assert np.log(sample**2).mean() == pytest.approx(
        simulation.EXPECTED_LOG_SQUARE[noise], abs=0.02
    )


def test_a_quick_run_is_logged_and_leaves_the_docs_alone(tmp_path, monkeypatch):
    monkeypatch.delenv("RIDGECAST_DATA", raising=False)
    page = (pages.DOCS / "paper.md").read_text(encoding="utf-8")
    main(["--quick", "--output", str(tmp_path)])

    (run,) = Tracker(tmp_path, "paper").runs("paper")
    assert len(run.data.metrics) == len(comparison.published())
    assert run.data.metrics["mean_false_positives/1000/normal/0"] > 99
    assert (tmp_path / "paper-shrinkage.png").read_bytes().startswith(b"\x89PNG")
    assert (pages.DOCS / "paper.md").read_text(encoding="utf-8") == page


def test_a_table_replaces_only_its_own_place_in_a_page(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- one -->\nold\n<!-- /one -->\nb\n")
    pages.write_page("page.md", {"one": pd.DataFrame({"x": [1]}).rename_axis("row")})
    table = "| row | x |\n| --- | --- |\n| 0 | 1 |"
    assert page.read_text() == f"a\n<!-- one -->\n\n{table}\n\n<!-- /one -->\nb\n"
    with pytest.raises(LookupError, match="'two'"):
        pages.write_page("page.md", {"two": pd.DataFrame()})


def test_plain_ridge_on_boston_is_near_table_8(real_data):
    results = boston.run_splits(real_data, 10)
    assert results.loc[results["k"] == "k = 0", "MSPE"].mean() == pytest.approx(26.15, abs=5)


def test_on_tokyo_log_loss_keeps_the_variance_terms_that_the_papers_gamma_removes(real_data):
    results = tokyo.run_gammas(real_data)
    paper, tuned = results.loc["the paper"], results.loc["log loss"]
    assert paper["selected β"] == 0 < tuned["selected β"]
    assert tuned["log loss"] < paper["log loss"] - 0.2
