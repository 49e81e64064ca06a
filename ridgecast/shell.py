"""What differs between a POSIX shell and those of Windows."""

import glob
import shlex
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path


def quoted(word: str | Path, always: bool = False) -> str:
    """As one argument of a command that the user may paste.

    `always` adds POSIX quotes that only the eye needs, as around a comma in a sentence.
    """
    if sys.platform == "win32":
        return subprocess.list2cmdline([word])
    safe = shlex.quote(str(word))
    return f"'{word}'" if always and safe == str(word) else safe


def expanded(paths: Iterable[Path]) -> list[Path]:
    """With wildcards replaced by their matches, which Windows leaves to the program."""
    found: list[Path] = []
    for path in paths:
        # Path.glob takes no absolute pattern.
        matches = [] if path.exists() else glob.glob(str(path.expanduser()))  # noqa: PTH207
        found += map(Path, sorted(matches)) if matches else [path]
    return found
