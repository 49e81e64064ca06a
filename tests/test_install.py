"""The package works away from its checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from ridgecast.source import source_digest

CHECKOUT = Path(__file__).parents[1]
FOLDERS = ["evaluation", "features", "flows", "ingest", "models", "operations"]
NOT_SOURCE = shutil.ignore_patterns(
    ".*", "*.egg-info", "__pycache__", "build", "output", "workspace"
)


def run(*command, cwd, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.slow
def test_a_wheel_built_from_a_git_url_runs_the_demo_and_the_desk_under_the_rules_of_windows(
    tmp_path, prefect_server
):
    repository = shutil.copytree(CHECKOUT, tmp_path / "git", symlinks=True, ignore=NOT_SOURCE)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "test"]):
        run("git", *step, cwd=repository)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index"]
    run(*pip, "wheel", *offline, "--no-build-isolation", f"git+{repository.as_uri()}", cwd=tmp_path)
    tracked = run("git", "ls-files", "ridgecast", *FOLDERS, cwd=repository).splitlines()
    shutil.rmtree(repository)

    home = tmp_path / "venv"
    venv.create(home, symlinks=os.name == "posix")
    (wheel,) = tmp_path.glob("*.whl")
    run(*pip, "--python", home, "install", *offline, wheel, cwd=tmp_path)
    # This lends the dependencies, but not the editable install, which lies in a .pth of its own.
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    packages = Path(paths["purelib"])
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (rules := tmp_path / "rules").mkdir()
    shutil.copy(CHECKOUT / "tests/support/windows_rules.py", rules / "sitecustomize.py")
    printed = run(
        *(Path(paths["scripts"], "ridgecast"), "demo", "--dir", "需要"),
        cwd=tmp_path,
        PYTHONPATH=str(rules),
        PYTHONIOENCODING="cp1252",
        PYTHONWARNDEFAULTENCODING="1",
    )

    assert "synthetic" in printed
    assert "需要" in printed
    assert len(pd.read_csv(tmp_path / "需要" / "forecast.csv")) == 24
    assert {path.name.partition("-")[0] for path in packages.glob("*/")} == {"ridgecast"}
    installed = [packages / "ridgecast" / each.removeprefix("ridgecast/") for each in tracked]
    assert [path for path in installed if not path.exists()] == []

    (listed,) = tmp_path.glob("需要/workspace/artifacts/**/requirements.txt")
    assert f"ridgecast @ {wheel.as_uri()}#sha256=" in listed.read_text()

    desk = [Path(paths["scripts"], "ridgecast"), Path("需要", "config.toml")]
    run(sys.executable, CHECKOUT / "tests/support/ask_desk.py", *desk, cwd=tmp_path)


def test_a_checkout_without_links_installs_all_its_folders(tmp_path):
    """Git for Windows writes a link as a small text file."""
    checkout = shutil.copytree(CHECKOUT, tmp_path / "git", symlinks=True, ignore=NOT_SOURCE)
    for link in filter(Path.is_symlink, list((checkout / "ridgecast").iterdir())):
        target = link.readlink()
        link.unlink()
        link.write_text(target.as_posix())
    site = tmp_path / "site"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    run(sys.executable, "-m", "pip", "install", *options, "--editable", checkout, cwd=tmp_path)
    script = (
        f"import site; site.addsitedir({str(site)!r})\n"
        "from ridgecast import flows, source\n"
        "print(flows.__file__, source.source_digest(), sep='\\n')"
    )
    file, digest = run(sys.executable, "-S", "-c", script, cwd=tmp_path).splitlines()

    assert Path(file).is_relative_to(checkout / "flows")
    assert digest == source_digest()
