import socket
from datetime import date

import pandas as pd
import pytest

from ridgecast.demo import write_demo
from ridgecast.demo.portfolio import ORIGINS as ISSUE_TIMES
from ridgecast.demo.portfolio import Portfolio
from ridgecast.demo.sites import SITES
from ridgecast.desk.concerns import concerns
from ridgecast.desk.desk import Desk
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.archive import Archive
from tests.support.desks import NOW, ORIGINS, build, desk_workspace


def archived(config):
    return {path.name: path.read_bytes() for path in config.workspace_dir.glob("forecasts/*/*")}


def test_the_desk_finds_what_the_demo_says_to_look_for(tmp_path):
    config = desk_workspace(tmp_path)
    found = concerns(Desk(config).snapshot())
    assert {"miss", "rejected"} <= {each.kind for each in found["glassworks"]}
    assert [each.kind for each in found["data-hall"]] == ["capacity"]
    archive = Archive(config)
    assert archive.origins() == ORIGINS
    assert set(archive.rows("data-hall", ORIGINS)["model_version"]) == {1}


def test_a_later_start_adds_the_days_since_and_keeps_what_the_user_did(tmp_path):
    config = desk_workspace(tmp_path)
    log, before = AdjustmentLog(config), archived(config)
    log.add(log.draft("data-hall", "2025-06-13T08:00", "2025-06-13T12:00", add=0.1, why="A test"))
    adjustments, edited = log.all(), config.path.read_text() + "# Edited\n"
    config.path.write_text(edited)

    build(tmp_path, NOW + pd.Timedelta(hours=21))
    assert archived(config) == before
    build(tmp_path, NOW + pd.Timedelta(hours=22))
    assert Archive(config).origins() == [*ORIGINS, ORIGINS[-1] + pd.Timedelta(days=1)]
    assert before.items() < archived(config).items()
    assert (log.all(), config.path.read_text()) == (adjustments, edited)


@pytest.mark.parametrize("day", [date(2025, 3, 30), date(2025, 10, 26), date(2028, 2, 29)])
def test_the_files_hold_only_what_was_known_and_a_later_start_changes_none_of_it(tmp_path, day):
    starts = [ISSUE_TIMES.on(day), ISSUE_TIMES.on(day + pd.Timedelta(days=1))]
    Portfolio(starts[:1], SITES, 10).deliver(tmp_path / "first")
    Portfolio(starts, SITES, 10).deliver(tmp_path / "second")
    for name, known in {"load": "time", "weather": "time", "weather-forecasts": "issued"}.items():
        first, second = (
            pd.read_parquet(tmp_path / each / f"synthetic-{name}.parquet")
            for each in ("first", "second")
        )
        assert starts[0] - pd.Timedelta(hours=1) <= first[known].max() <= starts[0]
        assert len(first.merge(second)) == len(first) < len(second)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "config.toml").write_text("# Mine")
    with pytest.raises(InputError, match="not the demo's"):
        build(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["config.toml"]


def test_the_command_serves_a_folder_beside_the_plain_demo(cli, tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr("ridgecast.demo._DEMO_START", "2025-07-01")
    monkeypatch.setattr(
        "ridgecast.demo.desk.build_desk_demo", lambda to, *_, **__: desk_workspace(to)
    )
    monkeypatch.setattr(
        "ridgecast.desk.server.serve_desk", lambda config, *_: served.append(config)
    )
    monkeypatch.setattr("signal.signal", lambda *_: None)
    plain = write_demo(tmp_path).read_text()
    assert cli("demo", "--desk", "--dir", tmp_path, "--port", 0).returncode == 0
    assert [each.path for each in served] == [tmp_path / "desk" / "config.toml"]
    assert (tmp_path / "config.toml").read_text() == plain


def test_a_port_that_cannot_be_used_is_refused_before_any_work(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = cli("demo", "--desk", "--dir", tmp_path, "--port", taken.getsockname()[1])
    idle = cli("demo", "--dir", tmp_path, "--port", 0)
    assert (busy.returncode, idle.returncode) == (2, 2)
    assert "cannot listen" in busy.stderr
    assert "Add --desk" in idle.stderr
    assert not any(tmp_path.iterdir())
