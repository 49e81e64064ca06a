import tarfile
from pathlib import Path

import pandas as pd
import pytest

from ridgecast.operations.workspace import FORMAT
from tests.support.project import WEEK_1, Project


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_workspace_of_each_format_still_forecasts(tmp_path, prefect_server, cli, version):
    with tarfile.open(Path(__file__).parents[1] / f"fixtures/workspace-{version}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    project = Project(tmp_path)
    expected = project.table()
    project.out.unlink()
    done = cli("forecast", project.config, "--as-of", WEEK_1, "--out", project.out, "--strict")

    assert done.returncode == 0, done.stderr
    assert len(project.tracker().runs("forecast")) == 2
    pd.testing.assert_frame_equal(project.table(), expected, rtol=1e-4)
