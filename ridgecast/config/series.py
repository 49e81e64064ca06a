"""The `[series.NAME]` sections: what the config says about single series."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ridgecast.config.section import Section


def _read_names(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    # A meter's number is a name like any other.
    if not all(type(name) in (str, int) and str(name).strip() for name in names):
        raise ValueError('write a name or a list of names, as in ["south", "depot"].')
    return tuple(dict.fromkeys(map(str, names)))


class SeriesSettings(Section):
    """One `[series.NAME]` section, whose NAME is a series or a pattern as in `[totals]`."""

    formerly: Annotated[tuple[str, ...], BeforeValidator(_read_names)] = ()
    retired_channels: dict[str, date] = Field({})


def stated_renames(sections: Mapping[str, SeriesSettings]) -> dict[str, tuple[str, ...]]:
    """Each current name's earlier names, following one rename to the next.

    Raises a ValueError unless every earlier name leads to exactly one current name.
    """
    successors: dict[str, str] = {}
    for name, section in sections.items():
        for former in section.formerly:
            if any(sign in name + former for sign in "*?"):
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
