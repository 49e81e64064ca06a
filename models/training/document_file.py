"""A JSON document that holds NumPy arrays, as one zip file without pickle."""

import json
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ridgecast.atomic import replacing
from ridgecast.models.training.packing import packed, unpacked


def write_document(path: Path, document: dict[str, Any]) -> None:
    """Write the text as the array `document`, and the arrays, one after another, as `chunks`.

    Any release can read that text, and so tell its user that the format is too new.
    """
    content = bytearray()

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        description, chunks = packed(array)
        edges = list(accumulate(map(len, chunks), initial=len(content)))
        content.extend(b"".join(chunks))
        return description | {"$chunks": edges}

    text = json.dumps(document, default=set_aside).encode()
    with replacing(path) as scratch, ZipFile(scratch, "w") as zipped:
        for name, data in (("document", text), ("chunks", content)):
            with zipped.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.frombuffer(data, np.uint8), allow_pickle=False)


def read_document(path: Path) -> dict[str, Any]:
    """Read a document. The zip's checksums expose a damaged file."""
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        content = memoryview(archive["chunks"].data if "chunks" in archive else b"")

        def restored(item: dict[str, Any]) -> Any:
            if isinstance(edges := item.get("$chunks"), list):
                return unpacked(item, [content[start:stop] for start, stop in pairwise(edges)])
            # Up to format 4, each array was a member of the zip.
            return archive[item["$array"]] if "$array" in item else item

        return dict(json.loads(archive["document"].tobytes(), object_hook=restored))
