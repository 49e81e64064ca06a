"""The commands and code of the README and the docs run as they are written.

A page's blocks are taken in order, in a folder that holds the demo:

- One that begins with `# Save as FILE` or `# Add to FILE` goes into that file.
- The lines of an `sh` block are run.
- An `output` block shows what the `sh` block before it prints, with `…` for what is left out.
- The other `python` blocks are run last, as one script.
"""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from shutil import copytree

import mlflow
import pytest

import ridgecast
from ridgecast.cli import main

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python|toml|output)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def has_examples(page):
    return any(kind in ("sh", "python") for kind, _ in blocks(page))


def without_figures(text):
    """Figures, and the widths of the tables that hold them, may differ between machines."""
    return " ".join(re.sub(r"\d[\d,.]*|─+", "#", text).split())


@pytest.fixture
def shell(cli, monkeypatch):
    """Run a line in this process, and return what it prints."""

    def run(line):
        program, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
        if program == "python":
            monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(arguments[0], run_name="__main__")
            return ""
        assert program == "ridgecast"
        result = cli(*arguments)
        assert result.returncode == 0, f"{line}\n{result.stderr}"
        return result.stdout + result.stderr

    return run


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_server):
    """Its last 13 months. `test_install.py` runs it whole."""
    folder = tmp_path_factory.mktemp("manual") / "demo"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ridgecast.demo._DEMO_START", "2024-07-01")
        with pytest.raises(SystemExit, match="0"):
            main(["demo", "--dir", str(folder)])
    return folder


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run(page, demo, shell, tmp_path, monkeypatch):
    copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    printed = script = ""
    for kind, code in blocks(page):
        if named := re.match(r"# (?:Save as|Add to) (\S+)\n", code):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(code)
        elif kind == "sh":
            printed = "".join(map(shell, code.splitlines()))
        elif kind == "output":
            for shown in re.split(r"[…\n]", code):
                assert without_figures(shown) in without_figures(printed), f"{shown}\n{printed}"
        elif kind == "python":
            script += code
    try:
        exec(script, {"__name__": "__main__"})
    finally:
        mlflow.set_tracking_uri(None)  # a script may have set it for the whole process


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_public_names_docstring_examples_run():
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder(recurse=False)
    for name in ridgecast.__all__:
        for example in finder.find(getattr(ridgecast, name)):
            runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_library_and_help_load_neither_prefect_nor_mlflow():
    script = (
        "import sys, ridgecast.cli.app\n"
        "assert 'pandas' not in sys.modules\n"
        "from ridgecast import *\n"
        "assert not {'prefect', 'mlflow'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
