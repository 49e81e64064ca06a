"""The config side of a search: reading `--try`, and writing the winner's file."""

import glob
import os
import re
import tomllib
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
    text = config.path.read_text(encoding="utf-8-sig")
    wanted = tomllib.loads(text)
    for override in overrides:
        apply_override(wanted, override)
    way_back = Path(os.path.relpath(config.path.parent.resolve(), path.parent.resolve()))
    if way_back != Path():
        _move_paths(wanted, config, way_back)
    _make_equal(document := tomlkit.parse(text), wanted)
    text = tomlkit.dumps(document)
    # tomlkit can misplace a key among dotted ones. The comments then matter less than the values.
    write_text(text if _reads_as(text, wanted) else tomlkit.dumps(wanted), path)


def _make_equal(table: Any, wanted: dict[str, Any]) -> None:
    """Change only the keys that differ. A new table within a section is inline.

    Among dotted keys, a heading would capture those that follow it.
    """
    for key in table.keys() - wanted.keys():
        del table[key]
    for key, value in wanted.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _make_equal(table[key], value)
        elif key not in table or table[key] != value:
            table[key] = value if isinstance(table, tomlkit.TOMLDocument) else _inline(value)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(each) for key, each in value.items()})
    return table


def _reads_as(text: str, wanted: dict[str, Any]) -> bool:
    try:
        return tomllib.loads(text) == wanted
    except tomllib.TOMLDecodeError:
        return False


def _move_paths(values: dict[str, Any], config: Config, way_back: Path) -> None:
    values["workspace"] = _from(way_back, str(config.workspace))
    if config.schedule.out:
        values["schedule"]["out"] = _from(way_back, str(config.schedule.out))
    checkpoint = values.get("model", {}).get("pretrained")
    if checkpoint and config.resolve(checkpoint).is_dir():
        values["model"]["pretrained"] = _from(way_back, checkpoint)
    for heading, source in config.sources.items():
        if source.files:
            section = reduce(getitem, heading.split(".", 1), values)
            section["files"] = [_pattern_from(way_back, each, config) for each in source.files]
        if source.sql:
            _move_sqlite(reduce(getitem, heading.split(".", 1), values)["sql"], way_back)
    if config.publish.sql:
        _move_sqlite(values["publish"]["sql"], way_back)


def _move_sqlite(keys: Any, way_back: Path) -> None:
    if found := re.fullmatch(r"(sqlite(?:\+\w+)?:///(?:file:)?)(.+)", keys.get("url", "")):
        keys["url"] = found[1] + _from(way_back, found[2])


def _pattern_from(folder: Path, pattern: str, config: Config) -> str:
    is_plain = config.resolve(pattern).is_file()
    return _from(folder if is_plain else Path(glob.escape(str(folder))), pattern)


def _from(folder: Path, path: str) -> str:
    return path if path.startswith("~") else (folder / path).as_posix()
