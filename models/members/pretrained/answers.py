"""A model's answers, kept by the content of their questions so that no call is made twice.

They are kept in the process, and in a folder if one is named. There each answer is a file of a
checksum and raw numbers. Any number of processes may share the folder, and it may be deleted at
any time: an answer that is missing or damaged is only asked for again.
"""

import os
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path
from threading import Lock

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.atomic import write_bytes
from ridgecast.models.members.pretrained import chronos_calls
from ridgecast.models.members.pretrained.checkpoint import Checkpoint
from ridgecast.models.members.pretrained.question import Question

# The environment variable that names the folder. It goes before a workspace's.
FOLDER_VARIABLE = "RIDGECAST_PRETRAINED_CACHE"
# Beyond this size, the answers that were used longest ago are dropped. It holds 90,000 of an hourly
# day ahead, which is four weeks of 3,000 series.
_MOST_BYTES = 2**28

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def keeping_answers_in(folder: Path) -> Iterator[None]:
    """Within the block, keep this thread's answers in a folder. It is made when one is written."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def answers_to(checkpoint: Checkpoint, questions: Sequence[Question]) -> list[Floats]:
    """For each question, the quantiles (slots, levels) of its target day's load in MW."""
    named = os.environ.get(FOLDER_VARIABLE)
    folder = Path(named) if named else _folder.get()
    keys = [each.digest(checkpoint.digest) for each in questions]
    found, unanswered = {}, {}
    for key, question in zip(keys, questions, strict=True):
        on_disk = _read(folder, key) if folder else None
        if content := on_disk or _memory.get(key):
            found[key] = content
            if folder and not on_disk:
                _write(folder, key, content)
        else:
            unanswered[key] = question
    for key, quantiles in chronos_calls.call(checkpoint, unanswered) if unanswered else ():
        found[key] = content = quantiles.astype("<f4").tobytes()
        _memory.keep(key, content)
        if folder:
            _write(folder, key, content)
    return [
        np.frombuffer(found[key], "<f4").reshape(each.horizon, -1)[each.target].astype(float)
        * each.unit
        for key, each in zip(keys, questions, strict=True)
    ]


class _Memory:
    """The answers of this process, with the one that was used longest ago first."""

    def __init__(self) -> None:
        self._contents: OrderedDict[str, bytes] = OrderedDict()
        self._size, self._lock = 0, Lock()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            if key in self._contents:
                self._contents.move_to_end(key)
            return self._contents.get(key)

    def keep(self, key: str, content: bytes) -> None:
        with self._lock:
            self._size += len(content) - len(self._contents.pop(key, b""))
            self._contents[key] = content
            while self._size > _MOST_BYTES:
                self._size -= len(self._contents.popitem(last=False)[1])


_memory = _Memory()


def _path(folder: Path, key: str) -> Path:
    return folder / key[:2] / f"{key}.answer"


def _checksum(key: str, content: bytes) -> bytes:
    return sha256(key.encode() + content).digest()


def _read(folder: Path, key: str) -> bytes | None:
    path, size = _path(folder, key), sha256().digest_size
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)  # The file's time is that of its last use.
    return stored[size:] if stored[:size] == _checksum(key, stored[size:]) else None


def _write(folder: Path, key: str, content: bytes) -> None:
    """Each subfolder keeps to its share of the size, so that a write lists only a few files.

    A full disk, or a file that another process drops meanwhile, must not cost a forecast.
    """
    path = _path(folder, key)
    room = _MOST_BYTES // 16 ** len(path.parent.name)
    with suppress(OSError):
        write_bytes(_checksum(key, content) + content, path)
        files = [(each.stat(), each) for each in path.parent.glob("*.answer")]
        for stat, file in sorted(files, key=lambda pair: -pair[0].st_mtime_ns):
            if (room := room - stat.st_size) < 0:
                file.unlink(missing_ok=True)
