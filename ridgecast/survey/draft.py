"""The text of a first config, from a survey of the user's files."""

import glob
import os
import re
import textwrap
import tomllib
from itertools import groupby
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from ridgecast.config import Config
from ridgecast.config.section import describe
from ridgecast.config.settings import ForecastSettings
from ridgecast.errors import ConfigError
from ridgecast.survey.findings import Survey
from ridgecast.survey.naming import WORKSPACE
from ridgecast.survey.sections import Section

_OPTION_EXAMPLES = {
    "load": {
        "unit": ("kW", "W to GW, 万kW, or energy per interval such as kWh"),
        "stamps": ("end", "if a time marks the end of its interval"),
    },
    "temperature": {"unit": ("F", "C, F or K")},
    "irradiance": {
        "unit": ("MJ/m²", "W/m², kW/m², or energy per interval such as Wh/m²"),
        "stamps": ("start", "if a time marks the start of its interval"),
    },
    "cloud_cover": {"unit": ("oktas", "%, oktas, tenths or fraction")},
    "dew_point": {"unit": ("F", "C, F or K")},
    "wind_speed": {"unit": ("m/s", "km/h, m/s, mph or knots")},
}
_ABSENT = {
    "temperature": "Observed temperature, for the same days as the load.",
    "temperature_forecast": "Tomorrow's temperature. Without it, a live forecast has no weather.",
}


def draft_config(found: Survey, name: str, path: Path) -> str:
    """A commented config to be saved at `path`, checked as `load_config` will check it."""
    defaults = ForecastSettings()
    lines = [
        "# Ridgecast config. Paths are relative to this file.",
        _entry("name", name, "names the series, the model and the experiment"),
        *_comment(f"The load's local zone. {found.place.reason}"),
        _entry("timezone", found.place.timezone),
        "# " * (not found.holidays)
        + _entry("holidays", found.holidays or "DE", 'a country, or a region such as "AU-VIC"'),
        _entry("workspace", WORKSPACE, "holds the store, the models and the reports"),
    ]
    for section in found.sections:
        lines += ["", *_section_lines(section, path.absolute().parent)]
    for heading, purpose in _ABSENT.items():
        if all(section.heading != heading for section in found.sections):
            files = _entry("files", [f"data/{heading}*.csv"])
            lines += ["", f"# {purpose}", f"# [{heading}]", f"# {files}"]
    lines += [
        "",
        "[forecast]",
        _entry("issue_time", f"{defaults.issue_time:%H:%M}", 'or a list of times, or "hourly"'),
        _entry("days", list(defaults.days), "0 = the rest of that day, 1 = tomorrow, up to 7"),
        _entry("step", defaults.step, 'or "30min" or "15min", if the load is that fine'),
        _entry("quantiles", list(defaults.quantiles)),
    ]
    text = "\n".join(lines) + "\n"
    try:
        Config.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise ConfigError(describe(error)) from None
    return text


def _section_lines(section: Section, folder: Path) -> list[str]:
    reading = section.joined()
    lines = [
        f"[{section.heading}]",
        *_comment(f"{reading.summary()} {reading.notes[0]}"),
        _entry("files", _patterns(list(section.readings), folder)),
    ]
    stated = {option: value for option, value in section.options.items() if value or value is False}
    lines += [_entry(option, value) for option, value in stated.items()]
    for option, (example, meaning) in _OPTION_EXAMPLES.get(section.heading, {}).items():
        if any(f"--{option} " in note for note in reading.notes):  # it was assumed
            lines.append(f"# {_entry(option, example, meaning)}")
    return lines if section.in_use else [f"# {line}" for line in lines]


def _patterns(paths: list[Path], folder: Path) -> list[str]:
    """Files that differ only in a date become one pattern, which will find later ones too."""

    def pattern_of(path: Path) -> Path:
        return path.with_name(re.sub(r"\d{4,}(?:-\d\d)*", "*", glob.escape(path.name)))

    patterns = []
    absolute = (Path(os.path.normpath(path.absolute())) for path in paths)
    for pattern, members in groupby(sorted(absolute, key=pattern_of), pattern_of):
        files = list(members)
        is_exact = set(pattern.parent.glob(pattern.name)) == set(files)
        is_safe = not glob.has_magic(str(pattern.parent))
        patterns += [pattern] if len(files) > 1 and is_exact and is_safe else files
    return [_seen_from(folder, pattern) for pattern in patterns]


def _seen_from(folder: Path, path: Path) -> str:
    """Relative where the file is in or beside the config's folder, so that both can move."""
    folder = folder.resolve()
    if path.is_relative_to(folder) or (path.is_relative_to(folder.parent) and folder.parent.name):
        return Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix()


def _entry(key: str, value: Any, remark: str = "") -> str:
    if isinstance(value, dict):
        value, fields = tomlkit.inline_table(), value
        value.update(fields)
    line = f"{key} = {tomlkit.item(value).as_string()}"
    return f"{line:<27} # {remark}" if remark else line


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, 98, initial_indent="# ", subsequent_indent="# ")
