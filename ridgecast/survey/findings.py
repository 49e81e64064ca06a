"""Finds what a config must say of a user's files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import holidays
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading.advice import ask_for_zone
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.phrases import listed
from ridgecast.survey.places import Place, named_place, place_by_offsets
from ridgecast.survey.sections import Hints, Section, empty_sections, set_aside_hindsight, sort_file

_UNKNOWN_ZONE = "Etc/UTC"  # stands in until the zone is told
_LEAST_HISTORY = timedelta(weeks=8)  # The main model needs several of each weekday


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
            names = listed([path.name for path in section.readings])
            lines.append(f"[{section.heading}] {names}: {reading.summary()}")
            lines += [f"  {note}" for note in reading.notes]
        lines.append(f"Time zone: {self.place.timezone}. {self.place.reason}")
        return lines + [f"Holidays: {self.holidays}."] * bool(self.holidays)

    def backtest_days(self) -> tuple[date, date] | None:
        """The last four whole weeks of load, or as many days of them as can be forecast."""
        times = self.sections[0].joined().valid_times().dt.tz_convert(self.place.timezone)
        last = times.max().date() - timedelta(days=1)
        # The first day may be partial, the next is learnt from, and the third has the origin.
        first = max(last - timedelta(days=27), times.min().date() + timedelta(days=3))
        return (first, last) if first <= last else None


def survey(paths: Sequence[Path], hints: Hints) -> Survey:
    """Read the files as a config would, or raise an `InputError` that names the missing option."""
    by_heading = empty_sections(hints)
    zone = hints.timezone or _UNKNOWN_ZONE
    refusals: list[str] = []
    for path in _expand(paths):
        try:
            refusals += sort_file(path, zone, by_heading)
        except NoSeriesError as error:
            refusals.append(str(error))
    if not by_heading["load"].readings:
        cause = "None of the files holds load. If one does, name its column with --column."
        raise InputError("\n".join([cause, *refusals[:3]]))
    sections = [section for section in by_heading.values() if section.readings]
    place = _tell_place(sections, hints)
    for section in sections:
        for path, reading in list(section.readings.items()):
            if reading.timezone == _UNKNOWN_ZONE and not reading.offsets.astype(bool).any():
                section.add(path, place.timezone)
            section.readings[path] = replace(section.readings[path], timezone=place.timezone)
    region = hints.holidays or place.country
    if not hints.holidays and region not in holidays.list_supported_countries():
        region = None
    warnings = [f"Left out {refusal}" for refusal in refusals] + set_aside_hindsight(sections)
    return Survey(sections, place, region, warnings + _warn_of(sections, region))


def _expand(paths: Sequence[Path]) -> list[Path]:
    found = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else []
        found += [each for each in inside if each.is_file() and each.name[0] not in ".~"] or [path]
    return list(dict.fromkeys(found))


def _tell_place(sections: list[Section], hints: Hints) -> Place:
    if hints.timezone:
        return named_place(hints.timezone, "You named it.")
    country = hints.holidays and hints.holidays[:2].upper()
    for section in (each for each in sections if not each.options.get("timezone")):
        for path, reading in section.readings.items():
            if reading.timezone and reading.timezone != _UNKNOWN_ZONE:
                return named_place(reading.timezone, f"{path.name} tells it.")
        if place := place_by_offsets(section.joined().offsets, country):
            return place
    raise ask_for_zone("The files do not tell the load's local time zone, which sets its days.")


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
        warnings.append(
            "The load covers under eight weeks, so its forecasts are labelled as those of a new "
            "series. Add earlier files if there are any."
        )
    weather = [
        section.joined().valid_times()
        for section in sections
        if section.heading.startswith("temperature")
    ]
    if not weather:
        warnings.append("No temperature was found. Forecasts are much better with it.")
    elif not pd.concat(weather).between(load.min(), load.max()).any():
        warnings.append("The temperature covers none of the load's days.")
    return warnings
