import pandas as pd

from ridgecast.config import load_config
from ridgecast.operations.archive import Archive
from tests.support.project import WEEK_1, WEEK_2, WEEK_3, at, synthetic


def assert_forecast_is_the_backtests(cli, project, as_of, *options):
    day = (at(as_of) + pd.Timedelta(days=1)).date()
    common = [project.config, *options]
    assert cli("train", *common, "--as-of", as_of).returncode == 0
    assert cli("forecast", *common, "--as-of", as_of, "--out", project.out).returncode == 0
    issued = project.table()
    assert (
        cli("backtest", *common, "--start", day, "--end", day, "--out", project.out).returncode == 0
    )
    pd.testing.assert_frame_equal(issued, project.table().drop(columns="actual"), rtol=1e-6)


def test_train_then_forecast_gives_the_backtests_rows_whatever_the_registry_holds(trained, cli):
    assert_forecast_is_the_backtests(cli, trained, WEEK_3)  # after an earlier model
    assert_forecast_is_the_backtests(cli, trained, WEEK_2)  # between two
    assert trained.decisions() == ["promoted", "promoted", "approved"]
    assert trained.champion() == 2

    assert_forecast_is_the_backtests(cli, trained, WEEK_3, "--set", "model.name=naive")
    assert trained.decisions()[-1] == "approved"
    assert trained.champion() == 2  # a trial of worse settings does not take the alias


def test_a_poisoned_model_is_rejected_unless_forced(trained, cli):
    load = synthetic()["load"]
    trained.write_load(load.where(load.index < at("2024-06-06"), load * 1.25))
    done = cli("train", trained.config, "--as-of", WEEK_2)

    assert done.returncode == 0
    assert "version 2 rejected" in done.stderr
    assert trained.champion() == 1
    run = trained.tracker().runs("train")[0]
    assert run.data.tags["decision"] == "rejected"
    assert run.data.metrics["shock_ratio"] > 3.5

    cli("run", trained.config, "--as-of", WEEK_2)
    assert trained.archive()["model_version"].unique().tolist() == [1]

    cli("train", trained.config, "--as-of", WEEK_2, "--force")
    assert trained.decisions() == ["promoted", "rejected", "promoted"]
    assert trained.champion() == 3


def test_a_rollback_survives_pruning_and_holds_until_the_next_retraining_is_due(trained, cli):
    def versions():
        found = trained.tracker().client.search_model_versions("name = 'town'")
        return sorted(int(each.version) for each in found)

    assert cli("train", trained.config, "--as-of", "2024-06-05").returncode == 0
    assert versions() == [1, 2]
    keep_one = ("--set", "tracking.keep_versions=1")
    assert cli("run", trained.config, "--as-of", "2024-06-12", *keep_one).returncode == 0
    assert (versions(), trained.champion()) == ([2, 3], 3)
    assert len(list(trained.workspace.glob("artifacts/**/forecaster.npz"))) == 2

    assert "in place of version 3" in cli("rollback", trained.config).stdout
    assert cli("run", trained.config, "--as-of", "2024-06-13", "--strict").returncode == 0
    assert trained.decisions() == ["promoted", "rolled-back"]
    assert trained.archive()["model_version"].unique().tolist() == [3, 2]
    journal = Archive(load_config(trained.config)).decisions("town")
    assert journal["version"].tolist() == [1, 2, 3, 3]
    assert journal["decision"].tolist() == [*3 * ["promoted"], "rolled-back"]

    again = cli("rollback", trained.config)
    assert again.returncode == 2
    assert "no accepted version" in again.stderr
    assert trained.champion() == 2


def test_a_model_never_serves_an_origin_before_its_training(trained, cli):
    earlier = "2024-06-03T10:00"
    assert at(earlier) < at(WEEK_1)
    done = cli("forecast", trained.config, "--as-of", earlier, "--out", trained.out)

    assert done.returncode == 0
    assert set(trained.table()["model"]) == {"fallback-no-model"}
    assert trained.archive()["model_version"].isna().all()
    assert "fallback-no-model" in done.stderr
    assert cli("forecast", trained.config, "--as-of", earlier, "--strict").returncode == 2


def test_a_corrected_history_gets_a_new_model_at_once(trained, cli):
    trained.write_load(synthetic()["load"] * 4)
    next_day = ["--as-of", "2024-06-05", "--out", trained.out]
    refused = cli("forecast", trained.config, *next_day, "--strict")
    assert refused.returncode == 2
    assert "Version 1 belongs to other data" in refused.stderr

    assert cli("forecast", trained.config, *next_day).returncode == 0
    stand_in = trained.table()
    assert set(stand_in["model"]) == {"fallback-no-model"}

    done = cli("run", trained.config, *next_day, "--strict")
    assert "version 2 promoted: version 1 belongs to other data" in done.stdout
    pd.testing.assert_series_equal(trained.table()["mean"], stand_in["mean"])


def test_a_poisoned_week_gets_one_attempt_and_the_champion_stays(trained, cli):
    load = synthetic()["load"].copy()
    load["2024-04-08":"2024-04-14"] *= 1.5
    trained.write_load(load)
    for day in ("2024-06-05", "2024-06-06"):
        assert "Rewritten" in cli("run", trained.config, "--as-of", day).stderr

    assert trained.decisions() == ["promoted", "rejected"]
    assert trained.archive()["model_version"].unique().tolist() == [1]
