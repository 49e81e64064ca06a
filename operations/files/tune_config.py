"""The config side of a search: reading `--try`, and writing the winner's file."""

import glob
import os
import re
from collections.abc import Sequence
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import tomlkit

from ridgecast.atomic import write_text
from ridgecast.config import Config, load_config
from ridgecast.config.file import apply_override
from ridgecast.errors import InputError
from ridgecast.evaluation.tuning import Space
from ridgecast.operations.files.output_files import check_writable


def read_space(config: Config, tries: Sequence[str]) -> Space:
    """The checked values of each `model.KEY=A,B,C`."""
    space: dict[str, list[Any]] = {}
    for text in tries:
        key, equals, values = (part.strip() for part in text.partition("="))
        section, _, setting = key.partition(".")
        if section != "model" or not setting or not equals:
            raise InputError(
                f"--try {text}: write it like model.lam=0.3,1,3. Only [model] can be searched, "
                "since other sections change what is forecast."
            )
        # A comma inside brackets belongs to one value, which is a list.
        for value in re.split(r",(?![^\[]*\])", values):
            tried = load_config(config.path, [f"{key}={value}"])
            space.setdefault(setting, []).append(getattr(tried.model, setting))
    return space


def check_destination(config: Config, path: Path) -> None:
    if path.suffix != ".toml" or path.is_dir():
        raise InputError(f"{path}: name a file that ends in .toml.")
    if path.resolve() == config.path.resolve():
        raise InputError(f"{path}: this is the config being tuned. Name another file.")
    check_writable(path)


def write_config(config: Config, overrides: Sequence[str], path: Path) -> None:
    """Copy the config's file, comments and all, with these changes and its paths still true."""
    document: Any = tomlkit.parse(config.path.read_text(encoding="utf-8-sig"))
    for override in overrides:
        apply_override(document, override)
    way_back = Path(os.path.relpath(config.path.parent.resolve(), path.parent.resolve()))
    if way_back != Path():
        document["workspace"] = _from(way_back, str(config.workspace))
        checkpoint = document.get("model", {}).get("pretrained")
        if checkpoint and config.resolve(checkpoint).is_dir():
            document["model"]["pretrained"] = _from(way_back, checkpoint)
        for heading, source in config.sources.items():
            if source.files:
                section = reduce(getitem, heading.split(".", 1), document)
                section["files"] = [_pattern_from(way_back, each, config) for each in source.files]
            if source.sql:
                _move_sqlite(reduce(getitem, heading.split(".", 1), document)["sql"], way_back)
        if config.publish.sql:
            _move_sqlite(document["publish"]["sql"], way_back)
    write_text(tomlkit.dumps(document), path)


def _move_sqlite(keys: Any, way_back: Path) -> None:
    if found := re.fullmatch(r"(sqlite(?:\+\w+)?:///(?:file:)?)(.+)", keys.get("url", "")):
        keys["url"] = found[1] + _from(way_back, found[2])


def _pattern_from(folder: Path, pattern: str, config: Config) -> str:
    is_plain = config.resolve(pattern).is_file()
    return _from(folder if is_plain else Path(glob.escape(str(folder))), pattern)


def _from(folder: Path, path: str) -> str:
    return path if path.startswith("~") else (folder / path).as_posix()
