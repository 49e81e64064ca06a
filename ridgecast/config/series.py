"""The `[series.NAME]` sections: what the config says about single series."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import reduce
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ridgecast.config.calendar import CalendarSettings
from ridgecast.config.outlook import Growth
from ridgecast.config.regions import Region
from ridgecast.config.section import Section, overlaid, suggest
from ridgecast.patterns import fits, is_pattern


def _read_names(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    # A meter's number is a name like any other.
    if not all(type(name) in (str, int) and str(name).strip() for name in names):
        raise ValueError('write a name or a list of names, as in ["south", "depot"].')
    return tuple(dict.fromkeys(map(str, names)))


def _read_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


class SeriesSettings(Section):
    """One `[series.NAME]` section, whose NAME is a series or a pattern as in `[totals]`."""

    formerly: Annotated[tuple[str, ...], BeforeValidator(_read_names)] = ()
    retired_channels: dict[str, date] = Field({})
    holidays: Region | None = None
    calendar: CalendarSettings = CalendarSettings()
    capacity: float | None = None
    floor: float | None = None
    ceiling: float | None = None
    like: Annotated[str, BeforeValidator(_read_name), Field(min_length=1)] | None = None
    annual_energy: float | None = Field(None, gt=0, le=1e12)
    growth: Growth | None = None


def merged_section(sections: Mapping[str, SeriesSettings], name: str) -> SeriesSettings:
    """The sections that fit a series' name or a stated earlier one, as one.

    Key by key, a later pattern overrules an earlier one, a full name overrules a pattern, and the
    current name an earlier one.
    """
    names = [*stated_renames(sections).get(name, ()), name]
    patterns = [key for key in filter(is_pattern, sections) if any(fits(n, key) for n in names)]
    applying = [sections[key] for key in (*patterns, *names) if key in sections]
    return reduce(overlaid, applying, SeriesSettings())


def check_sections(sections: Mapping[str, SeriesSettings], totals: Collection[str]) -> None:
    """Raise a ValueError for keys that contradict each other, or that could have no effect."""
    stated_renames(sections)
    for name, section in sections.items():
        if name in totals and (others := sorted(section.model_fields_set - {"capacity"})):
            raise ValueError(
                f"series.{name}: a total takes only a capacity. Give {others[0]} to its parts."
            )
        if section.like == name or section.like in totals:
            raise ValueError(f"series.{name}.like: name another series, and not a total.")
        if section.annual_energy and not section.like:
            shaped = (key for key, other in sections.items() if other.like)
            if not any(fits(name, key) or fits(key, name) for key in shaped):
                raise ValueError(
                    f"series.{name}: annual_energy scales the forecast of a similar series. Name "
                    'that one, as in like = "north".'
                )


def unmatched_sections(
    sections: Mapping[str, SeriesSettings], series: Collection[str], totals: Collection[str]
) -> list[str]:
    """A note on each section that holds for no series or total, as its name may be mistyped."""
    renames = stated_renames(sections)
    names = {each for name in series for each in (name, *renames.get(name, ()))}
    return [
        f"[series] names {key!r}, which matches no series, so its keys are not used. "
        f"{suggest(key, series)}".strip()
        for key in sections
        if key not in names
        and key not in totals
        and not (is_pattern(key) and any(fits(name, key) for name in names))
    ]


def stated_renames(sections: Mapping[str, SeriesSettings]) -> dict[str, tuple[str, ...]]:
    """Each current name's earlier names, following one rename to the next.

    Raises a ValueError unless every earlier name leads to exactly one current name.
    """
    successors: dict[str, str] = {}
    for name, section in sections.items():
        for former in section.formerly:
            if is_pattern(name + former):
                raise ValueError(
                    f"{name!r} was formerly {former!r}, but a rename is of one meter and takes no "
                    "pattern. Write both names in full."
                )
            if successors.setdefault(former, name) != name:
                raise ValueError(
                    f"both {successors[former]!r} and {name!r} were formerly {former!r}. If the "
                    "meter was renamed twice, list both earlier names under its latest name."
                )
    renames: dict[str, tuple[str, ...]] = {}
    for former, name in successors.items():
        passed = {former}
        while name in successors:
            if name in passed:
                raise ValueError(
                    f"by `formerly`, {name!r} is an earlier name of itself. Give `formerly` only "
                    "under the name that the meter has now."
                )
            passed.add(name)
            name = successors[name]
        renames[name] = (*renames.get(name, ()), former)
    return renames
