import json

import pytest
import typer

from ridgecast.cli.app import app
from tests.support.project import WEEK_1, Project


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "--set", "model.lamb=1"], "Did you mean 'lam'?"),
        (["run", "--set", 'load.files=["nothing-*.csv"]'], "nothing-*.csv"),
        (["run", "--out", "forecast.txt"], "ends in .csv, .parquet, .json or .xlsx"),
        (["forecast", "--as-of", "yesterday-ish"], "yesterday-ish"),
        (["forecast", "--set", "tracking.uri=https://me:secret@127.0.0.1"], "credentials"),
        (["backtest", "--start", "2024-06-09", "--end", "2024-06-01"], "is after --end"),
        (["backtest", "--start", "1/2/24", "--end", "2024-06-01"], "is not a date"),
        (["backtest", "--start", "2024-06-01", "--end", "2024-06-01", "--model", "x"], "naive"),
    ],
)
def test_bad_input_is_refused_before_anything_is_started(tmp_path, cli, args, message):
    project = Project.create(tmp_path)
    done = cli(args[0], project.config, *args[1:])

    assert done.returncode == 2
    assert message in done.stderr
    assert not project.workspace.exists()


@pytest.mark.parametrize("as_of", ["2024-02-20T10:00", "2025-06-01T10:00"])
def test_an_origin_too_far_from_the_data_is_refused(trained, cli, as_of):
    done = cli("run", trained.config, "--as-of", as_of, "--out", trained.out)

    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1
    assert not trained.out.exists()
    assert trained.decisions() == ["promoted"]


def test_a_workspace_of_a_newer_format_is_refused_by_name(trained, cli):
    (trained.workspace / "workspace.json").write_text(json.dumps({"format": 99}))
    done = cli("forecast", trained.config, "--as-of", WEEK_1)

    assert done.returncode == 2
    assert "workspace.json: the workspace has format 99" in done.stderr


def test_every_help_has_an_example():
    for name, command in typer.main.get_command(app).commands.items():
        assert f"ridgecast {name} " in command.help.partition("Example")[2]
