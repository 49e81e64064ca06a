"""A JSON document that holds NumPy arrays, as one zip file without pickle."""

import json
from functools import cache
from io import BytesIO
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
    """Read a document, with its arrays in their places."""
    with ZipFile(path) as zipped:

        def member(name: str) -> np.ndarray:
            # Only a member that is read to its end is compared with its checksum.
            return np.asarray(np.load(BytesIO(zipped.read(f"{name}.npy")), allow_pickle=False))

        @cache
        def all_chunks() -> memoryview:
            return member("chunks").data

        def restored(item: dict[str, Any]) -> Any:
            if isinstance(edges := item.get("$chunks"), list):
                if edges[-1] > len(all_chunks()):
                    raise ValueError("its arrays are cut short")
                return unpacked(item, [all_chunks()[start:stop] for start, stop in pairwise(edges)])
            # Up to format 4, each array was a member of the zip.
            return member(item["$array"]) if "$array" in item else item

        return dict(json.loads(member("document").tobytes(), object_hook=restored))
