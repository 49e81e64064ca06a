"""Sorts a user's files into load and temperature, and finds what a config must say of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import holidays
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.options import Kind, NoSeriesError, UnsettledError, unsettled
from ridgecast.ingest.reading.reader import column_names, read_file
from ridgecast.ingest.reading.result import Reading, join_readings
from ridgecast.ingest.reading.values.units import find_unit, parse_unit
from ridgecast.ingest.reading.vocabulary import squash, words
from ridgecast.survey.places import Place, named_place, place_by_offsets

_UNKNOWN_ZONE = "Etc/UTC"  # stands in until the zone is told
_LEAST_HISTORY = timedelta(weeks=8)  # a model needs several of each weekday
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


@dataclass
class Section:
    """The files of one config section, and the options under which they were read."""

    heading: str
    options: dict[str, Any]
    readings: dict[Path, Reading] = field(default_factory=dict)

    def add(self, path: Path, zone: str) -> None:
        """Read a file. Where its refusal suggests an option, all files are read with it."""
        try:
            self.readings[path] = read_file(
                path,
                kind="load" if self.heading == "load" else "temperature",
                prefer_forecast=self.heading == "temperature_forecast",
                default_timezone=zone,
                **self.options,
            )
        except UnsettledError as error:
            if not error.suggestion or self.options.get(error.option):
                raise
            self.options[error.option] = error.suggestion
            for each in [*self.readings, path]:
                self.add(each, zone)

    def joined(self) -> Reading:
        return join_readings(list(self.readings.values()))


@dataclass(frozen=True)
class Survey:
    """What was found: the sections that have files, load first."""

    sections: list[Section]
    place: Place
    holidays: str | None
    warnings: list[str]

    def lines(self) -> list[str]:
        lines = []
        for section in self.sections:
            reading = section.joined()
            names = ", ".join(path.name for path in list(section.readings)[:3])
            more = f" and {len(section.readings) - 3} more" if len(section.readings) > 3 else ""
            lines.append(f"[{section.heading}] {names}{more}: {reading.summary()}")
            lines += [f"  {note}" for note in reading.notes]
        lines.append(f"Time zone: {self.place.timezone}. {self.place.reason}")
        return lines + [f"Holidays: {self.holidays}."] * bool(self.holidays)

    def backtest_days(self) -> tuple[date, date]:
        """The last four whole weeks of load."""
        times = self.sections[0].joined().valid_times().dt.tz_convert(self.place.timezone)
        last = times.max().date() - timedelta(days=1)
        return last - timedelta(days=27), last


def survey(paths: Sequence[Path], hints: Hints) -> Survey:
    """Read the files as a config would, or raise an `InputError` that names the missing option."""
    load, temperature, forecast = sections = _empty_sections(hints)
    zone = hints.timezone or _UNKNOWN_ZONE
    refusals: list[str] = []
    for path in _expand(paths):
        try:
            _sort_file(path, zone, load, temperature, forecast)
        except NoSeriesError as error:
            refusals.append(str(error))
    if not load.readings:
        cause = "None of the files holds load. If one does, name its column with --column."
        raise InputError("\n".join([cause, *refusals[:3]]))
    sections = [section for section in sections if section.readings]
    place = _tell_place(sections, hints)
    for section in sections:
        for path, reading in list(section.readings.items()):
            if reading.timezone == _UNKNOWN_ZONE and not reading.offsets.astype(bool).any():
                section.add(path, place.timezone)
            section.readings[path] = replace(section.readings[path], timezone=place.timezone)
    region = hints.holidays or place.country
    if not hints.holidays and region not in holidays.list_supported_countries():
        region = None
    warnings = [f"Left out {refusal}" for refusal in refusals]
    return Survey(sections, place, region, warnings + _warn_of(sections, region))


def _empty_sections(hints: Hints) -> list[Section]:
    units: dict[Kind, str] = {}
    for unit in hints.units:
        kind: Kind = "temperature" if find_unit(unit, "temperature") else "load"
        parse_unit(unit, kind)
        units[kind] = unit
    spelling = {"date_order": hints.date_order, "decimal": hints.decimal}
    load = {"column": hints.load_columns, "series_column": hints.series_column}
    weather = {"unit": units.get("temperature"), **spelling}
    return [
        Section("load", {**load, "stamps": hints.stamps, "unit": units.get("load"), **spelling}),
        Section("temperature", {"column": hints.temperature_columns, **weather}),
        Section("temperature_forecast", weather),
    ]


def _expand(paths: Sequence[Path]) -> list[Path]:
    found = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else []
        found += [each for each in inside if each.is_file() and each.name[0] not in ".~"] or [path]
    return list(dict.fromkeys(found))


def _sort_file(path: Path, zone: str, load: Section, observed: Section, forecast: Section) -> None:
    """Add a file to each section for which it has a column."""
    names = column_names(path)
    named = {squash(name) for name in observed.options["column"] or ()}
    temperatures = [name for name in names if _names_temperature(name) or squash(name) in named]
    issued = [name for name in names if vocabulary.FORECAST_ISSUE.search(words(name))]
    forecasts = [name for name in temperatures if issued or vocabulary.FORECAST.search(words(name))]
    names_load = any(vocabulary.LOAD.search(words(n)) or find_unit(n, "load") for n in names)
    if not temperatures and not names_load and _WEATHER_FILE.search(words(path.stem)):
        observed.add(path, zone)
        return
    try:
        load.add(path, zone)
    except NoSeriesError:
        if not temperatures or names_load:
            raise
    wanted = [observed] * (len(temperatures) > len(forecasts)) + [forecast] * bool(forecasts)
    if forecasts and issued:
        forecast.options["issued_column"] = issued[0]
    for section in wanted:
        if path in load.readings:
            section.options["series_column"] = load.options["series_column"]
        try:
            section.add(path, zone)
        except UnsettledError as error:
            error.args = (str(error).replace("--column", "--temperature-column"),)
            raise


def _names_temperature(name: str) -> bool:
    is_temperature = vocabulary.TEMPERATURE.search(words(name)) or "°" in name
    return bool(is_temperature) and not vocabulary.OTHER_TEMPERATURE.search(words(name))


def _tell_place(sections: list[Section], hints: Hints) -> Place:
    if hints.timezone:
        return named_place(hints.timezone, "You named it.")
    country = hints.holidays and hints.holidays[:2].upper()
    for section in sections:
        for path, reading in section.readings.items():
            if reading.timezone and reading.timezone != _UNKNOWN_ZONE:
                return named_place(reading.timezone, f"{path.name} tells it.")
        if place := place_by_offsets(section.joined().offsets, country):
            return place
    raise unsettled(
        "The files do not tell the load's local time zone, which sets its days and hours.",
        "timezone",
        "Europe/Berlin",
    )


def _warn_of(sections: list[Section], region: str | None) -> list[str]:
    warnings = []
    if not region:
        warnings.append(
            "The country cannot be told, so holidays would be forecast as ordinary days. "
            'Set `holidays` in the config, such as "DE" or "US-TX", or give --holidays.'
        )
    elif regions := holidays.list_supported_countries().get(region):
        warnings.append(
            f"Only the holidays of all {region} are counted. For a region's own, set `holidays` "
            f"to {region}- and one of {', '.join(regions[:20])}{' …' * (len(regions) > 20)}."
        )
    load = sections[0].joined().valid_times()
    if load.max() - load.min() < _LEAST_HISTORY:
        warnings.append("The load covers under eight weeks, too little to forecast. Add files.")
    weather = [section.joined().valid_times() for section in sections[1:]]
    if not weather:
        warnings.append("No temperature was found. Forecasts are much better with it.")
    elif not pd.concat(weather).between(load.min(), load.max()).any():
        warnings.append("The temperature covers none of the load's days.")
    return warnings
