"""The store's table of contents: which files were read, and which part holds each series."""

import json
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field

from ridgecast.errors import InputError
from ridgecast.ingest.reading.values.seams import Ends

FORMAT = 1


class StoredFile(BaseModel):
    """A file as it was last read. The first releases wrote only the first three fields.

    `name` is relative to `folder`, and that to the store. Files that first came in the same
    ingest have the same `arrival`, and later ones a higher. The rest is its reading's.
    """

    name: str
    pattern: str
    digest: str
    folder: str | None = None
    arrival: int = 0
    lone_column: str = ""
    proved: list[str] = []
    register_ends: Ends = {}
    may_be_cumulative: bool = False


class StoredSeries(BaseModel):
    """The Parquet part of one series, and the files that fed it, by pattern and by number."""

    part: Annotated[str, Field(pattern=r"^[0-9a-f]+\.parquet$")]
    patterns: list[str]
    files: list[int] | None = None


class StoredFeed(BaseModel):
    """One feed's files, which rows refer to by position, and its series."""

    files: list[StoredFile] = []
    series: dict[str, StoredSeries] = {}

    def files_of(self, name: str) -> list[int]:
        """The numbers of the files that fed a series; at most these, if only patterns tell."""
        series = self.series[name]
        if series.files is not None:
            return series.files
        return [number for number, file in enumerate(self.files) if file.pattern in series.patterns]


class Manifest(BaseModel):
    """All that a store holds. Replacing this one file commits an ingest."""

    format: int = FORMAT
    feeds: dict[str, StoredFeed] = {}


def read_manifest(path: Path) -> Manifest:
    """The manifest at `path`, or an empty one if there is none."""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format"]) <= FORMAT:
            return Manifest.model_validate(content)
    except FileNotFoundError:
        return Manifest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check `workspace`.") from None
    except (ValueError, KeyError, TypeError):
        raise damaged(path) from None
    raise InputError(
        f"{path}: the store has format {version}, and this release reads up to {FORMAT}. "
        "Upgrade Ridgecast."
    )


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this file of the store is damaged or missing. Restore it from a backup, "
        f"or move {path.parent} away and ingest again."
    )
