"""The private parts of Prefect and MLflow: where they are used, and life without them."""

import ast
import os
from pathlib import Path

import pytest

from ridgecast import flows
from tests.support.processes import start_unconfigured
from tests.support.project import WEEK_2

# The modules that the libraries' manuals tell their users to import.
PUBLIC = {
    *("mlflow", "mlflow.artifacts", "mlflow.entities", "mlflow.entities.model_registry"),
    *("mlflow.exceptions", "mlflow.models", "mlflow.pyfunc", "mlflow.types"),
    *("prefect", "prefect.artifacts", "prefect.cache_policies", "prefect.events"),
    *("prefect.schedules", "prefect.settings", "prefect.types.entrypoint"),
}

# The libraries use these names themselves, so they can be taken away only from Ridgecast.
MOVE_THEM_ALL = """
from pkgutil import resolve_name
from ridgecast.flows.runtime import internals

def moved(name):
    with open(f"{__file__}.asked", "a", encoding="utf-8") as asked:
        print(name, file=asked)
    return resolve_name(name.replace(":", "_moved:"))

internals.resolve_name = moved
"""


def imported(node):
    if isinstance(node, ast.Import):
        yield from (each.name for each in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_only_public_modules_are_imported():
    paths = Path(flows.__file__).parent.rglob("*.py")
    names = {name for path in paths for name in imported(ast.parse(path.read_bytes()))}
    of_the_libraries = {name for name in names if name.partition(".")[0] in ("mlflow", "prefect")}
    assert "prefect" in of_the_libraries
    assert of_the_libraries <= PUBLIC


@pytest.mark.slow
def test_a_run_trains_and_forecasts_without_any_of_them(trained, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(MOVE_THEM_ALL)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    arguments = ["--as-of", WEEK_2, "--out", trained.out, "--strict"]
    command = start_unconfigured("run", trained.config, *arguments, PYTHONPATH=path)
    _, stderr = command.communicate()

    assert command.returncode == 0, stderr
    assert all(line.startswith("Warning: Hindsight") for line in stderr.splitlines()), stderr
    assert len(trained.table()) == 24
    assert trained.champion() == 2
    assert (trained.workspace / "prefect" / "prefect.db").exists()
    asked = (tmp_path / "sitecustomize.py.asked").read_text()
    assert "create_app" in asked
    assert "drain_all" in asked
