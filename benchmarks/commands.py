"""What a `ridgecast` command costs, with all the processes that it starts."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil


@dataclass(frozen=True)
class Cost:
    """`memory` is the most that its processes held together, and `disk` what it added; in GB."""

    seconds: float
    cpu_seconds: float
    memory: float
    disk: float


def cost_of(folder: Path, *arguments: str, environment: Mapping[str, str] | None = None) -> Cost:
    """Run a command in a folder, which holds its workspace."""
    disk, cpu, began, peak = _size(folder), _children_cpu(), time.perf_counter(), 0
    with TemporaryFile("w+") as output:
        process = psutil.Popen(
            [sys.executable, "-m", "ridgecast.cli", *arguments],
            cwd=folder,
            env={**os.environ, **(environment or {})},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        seconds = time.perf_counter() - began
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"`ridgecast {arguments[0]}` failed:\n{output.read()[-2000:]}")
    return Cost(seconds, _children_cpu() - cpu, peak / 1e9, (_size(folder) - disk) / 1e9)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
