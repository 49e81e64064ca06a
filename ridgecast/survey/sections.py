"""Sorts a user's files into the config's sections, by the names of their columns."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ridgecast.errors import InputError
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.advice import UnsettledError
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.reader import column_names, read_file
from ridgecast.ingest.reading.result import Reading, join_readings
from ridgecast.ingest.reading.values.units import find_unit, parse_unit
from ridgecast.ingest.reading.vocabulary import WEATHER, squash, words
from ridgecast.weather_variables import FORECASTS, SECTIONS, VARIABLES

_FOR_THE_LOAD_ALONE = ("where", "series_column", "issued_column")
_WEATHER_FILE = re.compile(r"\btemp|weather|meteo|wetter|気温|気象")


@dataclass(frozen=True)
class Hints:
    """What the user has said of the files."""

    timezone: str | None = None
    holidays: str | None = None
    load_columns: list[str] | None = None
    temperature_columns: list[str] | None = None
    units: Sequence[str] = ()
    stamps: str | None = None
    series_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    where: Mapping[str, Sequence[str]] | None = None
    cumulative: bool | None = None
    load_timezone: str | None = None
    weather_timezone: str | None = None


@dataclass
class Section:
    """The files of one config section, and the options under which they were read.

    One that is not `in_use` is written as a comment.
    """

    heading: str
    options: dict[str, Any]
    readings: dict[Path, Reading] = field(default_factory=dict)
    in_use: bool = True
    likely_unit: str | None = None

    def add(self, path: Path, zone: str) -> None:
        """Read a file. An option that it proves or makes likely then holds for all the files."""
        try:
            self.readings[path] = read_file(
                path,
                kind=SECTIONS[self.heading].name if self.heading in SECTIONS else "load",
                prefer_forecast=self.heading in FORECASTS,
                default_timezone=zone,
                **self.options,
            )
            learnt = self.readings[path].proved
        except UnsettledError as error:
            if not error.is_likely:
                raise self._in_inits_words(error) from None
            learnt = {error.choices[0].option: error.choices[0].value}
        self.options |= learnt
        for each in dict.fromkeys([*self.readings, path]) if learnt else ():
            self.add(each, zone)

    def _in_inits_words(self, error: UnsettledError) -> UnsettledError:
        """Its `--timezone` is the place's, and its `--column` the load's."""
        flags = {"timezone": "--load-timezone"}
        if self.heading != "load":
            flags = {"timezone": "--weather-timezone", "column": "--temperature-column"}
        for option in flags.keys() & {choice.option for choice in error.choices}:
            error.args = (str(error).replace(f"--{option} ", f"{flags[option]} "),)
        return error

    def add_in_likely_unit(self, path: Path, zone: str) -> None:
        """A unit named for no variable in particular holds where the file says none and it fits."""
        if self.likely_unit and not self.readings:
            variable = SECTIONS[self.heading]
            own, named = (
                Section(self.heading, self.options | {"unit": unit})
                for unit in (None, self.likely_unit)
            )
            with suppress(UnsettledError):
                own.add(path, zone)
            named.add(path, zone)
            is_stated = own.readings and own.joined().table["unit_stated"].all()
            values = named.joined().settled()["value"].dropna()
            if not is_stated and values.between(variable.lowest, variable.highest).mean() > 0.9:
                self.options["unit"] = self.likely_unit
        self.add(path, zone)

    def joined(self) -> Reading:
        return join_readings(list(self.readings.values()))


def empty_sections(hints: Hints) -> dict[str, Section]:
    units: dict[str, str] = {}
    for unit in hints.units:
        if not (kinds := [name for name in VARIABLES if find_unit(unit, name)]):
            parse_unit(unit, "load")
        units |= dict.fromkeys(kinds or ["load"], unit)
    spelling: dict[str, Any] = {"date_order": hints.date_order, "decimal": hints.decimal}
    load = {"column": hints.load_columns, "series_column": hints.series_column}
    stated = {"stamps": hints.stamps, "unit": units.get("load"), "timezone": hints.load_timezone}
    meter = {"where": hints.where, "cumulative": hints.cumulative}
    sections = {"load": Section("load", {**load, **stated, **meter, **spelling})}
    spelling["timezone"] = hints.weather_timezone
    for heading, variable in SECTIONS.items():
        named = units.get(variable.name)
        if variable.name == "temperature":
            column = hints.temperature_columns if heading == "temperature" else None
            sections[heading] = Section(heading, {"column": column, "unit": named, **spelling})
        else:
            sections[heading] = Section(heading, dict(spelling), likely_unit=named)
    return sections


def sort_file(path: Path, zone: str, sections: dict[str, Section]) -> list[str]:
    """Add a file to each section for which it has a column. Returns why any was left out."""
    names, load = column_names(path), sections["load"]
    issued = [name for name in names if vocabulary.FORECAST_ISSUE.search(words(name))]
    headings = _weather_headings(names, sections["temperature"].options["column"], bool(issued))
    names_load = any(map(_names_load, names))
    if not headings and not names_load and _WEATHER_FILE.search(words(path.stem)):
        sections["temperature"].add(path, zone)
        return []
    # Beside weather, a column of no telling name is more weather.
    may_hold_load = load.options["column"] or {"value", "y", "actual"} & set(map(words, names))
    has_other_weather = set(headings) - {"temperature", "temperature_forecast"}
    try:
        if names_load or may_hold_load or not has_other_weather:
            load.add(path, zone)
    except NoSeriesError:
        if not headings or names_load:
            raise
    refusals = []
    for heading in headings:
        section = sections[heading]
        if issued and heading in FORECASTS:
            section.options["issued_column"] = issued[0]
        if path in load.readings:
            for option in ("series_column", "where"):
                section.options[option] = load.options[option]
            section.options["timezone"] = section.options["timezone"] or load.options["timezone"]
            if SECTIONS[heading].is_mean:
                section.options["stamps"] = load.options["stamps"]
        try:
            section.add_in_likely_unit(path, zone)
        except InputError as error:
            choices = error.choices if isinstance(error, UnsettledError) else ()
            lacks_a_flag = choices and choices[0].option in _FOR_THE_LOAD_ALONE
            if SECTIONS[heading].name == "temperature" and not lacks_a_flag:
                raise
            # A forecast does without it, so it does not hold up the config.
            refusals.append(f"[{heading}], which you can add by hand: {error}")
    return refusals


def set_aside_hindsight(sections: list[Section]) -> list[str]:
    """Beside forecasts of the temperature, a variable without any would spoil each forecast."""
    headings, warnings = {section.heading for section in sections}, []
    for section in sections if "temperature_forecast" in headings else ():
        variable = VARIABLES.get(section.heading)
        if variable and variable.forecast not in headings:
            section.in_use = False
            warnings.append(
                f"[{section.heading}] is commented out, as it has no forecasts. It would make each "
                "backtest hindsight, and each live forecast a fallback. To use it, add "
                f"[{variable.forecast}]."
            )
    return warnings


def _weather_headings(names: list[str], temperatures: list[str] | None, dated: bool) -> list[str]:
    """The sections of the weather that a file's columns are named for."""
    given = {squash(name) for name in temperatures or ()}
    found = set()
    for name in names:
        kinds = [kind for kind, quantity in WEATHER.items() if quantity.is_named(name)]
        if squash(name) in given or (not kinds and _is_in_degrees(name)):
            kinds = ["temperature"]
        is_forecast = dated or vocabulary.FORECAST.search(words(name))
        found |= {VARIABLES[kind].forecast if is_forecast else kind for kind in kinds}
    return [heading for heading in SECTIONS if heading in found]


def _names_load(name: str) -> bool:
    has_unit = find_unit(name, "load") and not find_unit(name, "irradiance")
    return bool(has_unit or vocabulary.LOAD.search(words(name)))


def _is_in_degrees(name: str) -> bool:
    is_other = WEATHER["temperature"].mistaken.search(words(name)) or "dir" in words(name)
    return "°" in name and not is_other
