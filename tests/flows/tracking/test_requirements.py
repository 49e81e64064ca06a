"""Nothing may send an installer to a package index for `ridgecast`, which is not ours there."""

import json
import re
import subprocess
import sys
import tarfile
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from ridgecast.flows.tracking import requirements
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.source import source_digest

CHECKOUT = Path(__file__).parents[3]


def sources_of_ridgecast(folder):
    """Where each of the lists that MLflow may install from would take it."""
    environment = yaml.safe_load((folder / "python_env.yaml").read_text())
    assert environment["dependencies"] == ["-r requirements.txt"]
    lines = [
        *(folder / "requirements.txt").read_text().splitlines(),
        *yaml.safe_load((folder / "conda.yaml").read_text())["dependencies"][-1]["pip"],
        *environment["build_dependencies"],
    ]
    return [each.url for each in map(Requirement, lines) if each.name == "ridgecast"]


def test_a_new_model_names_a_place(trained):
    first, second = sources_of_ridgecast(trained.model_file().parents[1])
    assert first == second
    assert first.startswith("file:///")


def test_the_models_of_an_earlier_release_are_mended_once(tmp_path, capsys):
    with tarfile.open(CHECKOUT / "tests/fixtures/workspace-1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    (folder,) = tmp_path.glob("workspace/artifacts/*/*/artifacts/models/town")
    assert sources_of_ridgecast(folder) == [None, None]
    for _ in range(2):
        Tracker(tmp_path / "workspace", "town")

    assert sources_of_ridgecast(folder) == [Requirement(requirements.own_requirement()).url] * 2
    assert "mlflow==" in (folder / "requirements.txt").read_text()
    assert capsys.readouterr().err.count("never asks a package index") == 1


def test_a_model_that_cannot_be_mended_is_named_and_holds_up_no_other(tmp_path, capsys):
    folders = [tmp_path / f"artifacts/1/run{number}/artifacts/models/town" for number in range(4)]
    for folder in folders:
        folder.mkdir(parents=True)
        (folder / "requirements.txt").write_text("ridgecast==0.4.1\n")
    # Unlike a lack of rights, a folder in the way stops the superuser too.
    obstacles = [folder / ".requirements.txt.partial" for folder in folders[::3]]
    for obstacle in obstacles:
        obstacle.mkdir()

    def are_mended():
        requirements.mend_earlier_models(tmp_path)
        return ["@" in (folder / "requirements.txt").read_text() for folder in folders]

    assert are_mended() == are_mended() == [False, True, True, False]
    assert capsys.readouterr().err.count("requirements.txt cannot be rewritten") == 1
    for obstacle in obstacles:
        obstacle.rmdir()
    assert all(are_mended())


@pytest.mark.parametrize(
    ("record", "source"),
    [
        (
            {"url": "https://example.org/r.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}},
            "git+https://example.org/r.git@abc",
        ),
        (
            {"url": "https://example.org/r.whl", "archive_info": {"hashes": {"sha256": "12"}}},
            "https://example.org/r.whl#sha256=12",
        ),
        ({"url": CHECKOUT.as_uri(), "dir_info": {}}, f"{CHECKOUT.as_uri()}#code=DIGEST"),
        ({"url": "file:///deleted/since.whl", "archive_info": {}}, requirements.NO_SOURCE),
        (None, requirements.NO_SOURCE),
        ({"url": "https://example.org/r.whl?private_token=secret"}, requirements.NO_SOURCE),
        ({"url": "https://me:secret@example.org/r.whl"}, "https://example.org/r.whl#code=DIGEST"),
        (
            {"url": "ssh://git@example.org/r", "vcs_info": {"vcs": "git", "commit_id": "abc"}},
            "git+ssh://git@example.org/r@abc",
        ),
    ],
)
def test_the_place_is_where_this_installation_came_from(tmp_path, monkeypatch, record, source):
    if record:
        (tmp_path / "direct_url.json").write_text(json.dumps(record))
    monkeypatch.setattr(requirements, "distributions", lambda name: [PathDistribution(tmp_path)])
    assert requirements._installed_from.__wrapped__() == source.replace("DIGEST", source_digest())


def test_without_a_place_pip_stops_and_says_what_to_do():
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--dry-run"]
    requirement = f"ridgecast @ {requirements.NO_SOURCE}"
    done = subprocess.run([*pip, requirement], capture_output=True, encoding="utf-8")

    assert done.returncode == 1
    assert "install-it-yourself" in done.stderr


def test_no_message_or_page_tells_anyone_to_install_it_by_name():
    folders = ["docs", "evaluation", "flows", "ingest", "models", "operations", "ridgecast"]
    paths = [path for each in folders for path in (CHECKOUT / each).rglob("*.[mp][dy]")]
    by_name = re.compile(r"""(install|uv add|uvx)( -\S+)* ["'`]*ridgecast\b""")
    texts = {path: path.read_text(encoding="utf-8") for path in [*paths, CHECKOUT / "README.md"]}
    assert [path.name for path, text in texts.items() if by_name.search(text)] == []
