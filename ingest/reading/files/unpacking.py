"""Opens a file and takes off its compression, both told by content."""

import bz2
import gzip
import io
import lzma
import re
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits

ZIP_MAGIC = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# Beside these, a zip of DWD's holds tables of the station's history, which have dates too.
_DWD_OBSERVATIONS = re.compile(rb"(?i)\W*stations_id\W+mess_datum\b")
_SECONDS_TO_REST = 3600
_MAX_NESTING = 3  # stops an archive that holds itself
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Content(NamedTuple):
    """A file's bytes, and whether it has been left alone for so long that nothing is writing it."""

    data: bytes
    is_at_rest: bool = False


def is_at_rest(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _SECONDS_TO_REST


def unpack(path: Path) -> list[tuple[str, Content]]:
    """The name and content of each file inside; the name is empty unless it is a zip member."""
    try:
        limits.check_bytes(path.stat().st_size, "its size")
        with path.open("rb") as file:
            content = file.read(limits.MAX_BYTES + 1)
        at_rest = is_at_rest(path)
    except FileNotFoundError:
        raise InputError("no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).") from None
    limits.check_bytes(len(content), "its size")
    try:
        members = list(_Unpacker().members("", content, depth=0))
    except _DAMAGE as error:
        raise InputError(
            f"the archive is damaged or encrypted ({error}). Download or pack it again."
        ) from None
    members = [member for member in members if _DWD_OBSERVATIONS.match(member[1])] or members
    return [(name, Content(data, at_rest)) for name, data in members]


class _Unpacker:
    """Counts bytes and members across nested archives."""

    _bytes = 0
    _members = 0

    def members(self, name: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if depth > _MAX_NESTING:
            raise InputError(f"archives are nested more than {_MAX_NESTING} deep. Unpack it.")
        for magic, open_stream in _STREAMS.items():
            if content.startswith(magic):
                with open_stream(io.BytesIO(content)) as stream:
                    yield from self.members(name, self._drain(stream), depth + 1)
                return
        if not content.startswith(ZIP_MAGIC):
            yield name, content
            return
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self._count(archive.infolist())
            if "[Content_Types].xml" in archive.namelist():  # a workbook is a zip too
                yield name, content
                return
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("."):
                    with archive.open(member) as stream:
                        inner = stream.read(member.file_size)
                    yield from self.members(member.filename, inner, depth + 1)

    def _drain(self, stream: io.BufferedIOBase) -> bytes:
        content = io.BytesIO()
        while block := stream.read(1 << 20):
            self._add_bytes(content.write(block))
        return content.getvalue()

    def _count(self, members: list[zipfile.ZipInfo]) -> None:
        self._add_bytes(sum(member.file_size for member in members))
        self._members += len(members)
        if self._members > limits.MAX_MEMBERS:
            raise InputError(f"it holds over the limit of {limits.MAX_MEMBERS:,} files. Split it.")

    def _add_bytes(self, count: int) -> None:
        self._bytes += count
        limits.check_bytes(self._bytes, "its unpacked size")
