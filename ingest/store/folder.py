"""The store's folder: reading its manifest, and changing it whole or not at all.

A change writes new parts and then replaces the manifest, so a crash leaves the old store or the
new one. Writers take turns by a lock; readers need none.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ridgecast.atomic import write_bytes
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.store.format_1 import translated_manifest
from ridgecast.ingest.store.manifest import FORMAT, PART_NAME, Manifest, damaged
from ridgecast.ingest.store.parts import PartWriter

_MANIFEST = "manifest.json"
_SCRATCH = r"\.[0-9a-f]{32}\.partial"  # what a write that was killed leaves behind


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest in today's format, or an empty one if nothing is stored."""
    path = folder / _MANIFEST
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format"]) == FORMAT:
            return Manifest.model_validate(content)
        if version < FORMAT:
            return translated_manifest(content)
    except FileNotFoundError:
        # A first ingest writes its manifest before any part, so this look does not race with it.
        if _files_like(PART_NAME, folder) and not path.exists():
            raise damaged(path) from None
        return Manifest(format=FORMAT)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check `workspace`.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged(path) from None
    raise InputError(
        f"{path}: the store has format {version}, and this release reads up to {FORMAT}. "
        "Upgrade Ridgecast."
    )


@contextmanager
def changing(folder: Path) -> Iterator[tuple[Manifest, PartWriter]]:
    """Yield the manifest to alter and a writer for new parts, and commit both afterwards."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f"{folder.name}.lock")):
            yield from _change(folder)
    except OSError as error:
        raise RidgecastError(
            f"{folder}: cannot write the store ({error.strerror}). "
            "What it held is intact; make room or fix the permissions, and run again."
        ) from None


def _change(folder: Path) -> Iterator[tuple[Manifest, PartWriter]]:
    path, manifest, writer = folder / _MANIFEST, read_manifest(folder), PartWriter(folder)
    before, kept, is_new = manifest.encoded(), manifest.parts, not path.exists()
    unneeded = [name for name in manifest.retired if (folder / name).exists()]
    try:
        if is_new:
            write_bytes(before, path)
        yield manifest, writer
        if manifest.encoded() != before:
            manifest.retired = sorted({*unneeded, *kept} - manifest.parts)
            write_bytes(manifest.encoded(), path)
            is_new, kept, unneeded = False, manifest.parts, manifest.retired
    finally:
        # The manifest on disk decides, as an interrupt may come just after it was replaced.
        kept = read_manifest(folder).parts if writer.written or unneeded else kept
        for name in {*unneeded, *writer.written, *_files_like(_SCRATCH, folder)} - kept:
            with suppress(PermissionError):  # on Windows, while another command reads it
                (folder / name).unlink(missing_ok=True)
        if is_new and not _files_like(PART_NAME, folder):
            path.unlink(missing_ok=True)


def _files_like(pattern: str, folder: Path) -> list[str]:
    names = (path.name for path in folder.iterdir()) if folder.is_dir() else ()
    return [name for name in names if re.fullmatch(pattern, name)]
