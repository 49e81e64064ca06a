"""Writing a file whole or not at all."""

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

# Windows replaces no file that is open. A virus scanner or another command soon lets go of it.
_PAUSES_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 0)
# What a command leaves behind if it is killed while it writes.
PARTIAL_NAME = re.compile(r"\.[0-9a-f]{32}\.partial")


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has filled it.

    Unless the file is to be `durable`, the disk is not waited for, and a power cut may damage it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid4().hex}.partial")
    try:
        yield scratch
        if durable:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        _replace(scratch, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        scratch.unlink(missing_ok=True)


def _replace(scratch: Path, path: Path) -> None:
    for pause in _PAUSES_SECONDS:
        try:
            scratch.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    raise PermissionError(
        errno.EACCES, "cannot be replaced. If a program such as Excel has it open, close it there"
    )


def write_bytes(content: bytes, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(text: str, path: Path) -> None:
    write_bytes(text.encode(), path)
