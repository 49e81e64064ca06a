"""The source of an earlier release, for benchmarks that run it beside the present code."""

import io
import subprocess
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.pages import ROOT

# The commit of the release that the present code is compared with.
RELEASE = "55cc79a"


@contextmanager
def released_source() -> Iterator[Path]:
    """A folder with that commit's files. With it in PYTHONPATH, Python runs the release."""
    with TemporaryDirectory() as name:
        folder = Path(name, RELEASE)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
            packed.extractall(folder, filter="data")
        yield folder
