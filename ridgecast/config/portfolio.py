"""The `[totals]` and `[membership]` sections: which series add up, and on which days."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from ridgecast.config.section import Section, suggest
from ridgecast.errors import ConfigError
from ridgecast.patterns import fits


def _read_parts(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else [value]
    # A meter's number is a name like any other.
    if not parts or not all(type(part) in (str, int) and str(part) for part in parts):
        raise ValueError('write "*" for all the series, or list some, as in ["north", "south"].')
    return tuple(map(str, parts))


Parts = Annotated[tuple[str, ...], BeforeValidator(_read_parts)]


class Membership(Section):
    """The first and the last day on which a series counts in the totals."""

    first_day: date = date.min
    last_day: date = date.max

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError("last_day comes before first_day. Swap them.")
        return self


def parts_of_totals(
    totals: Mapping[str, Parts],
    membership: Mapping[str, Membership],
    series: Sequence[str],
    current_names: Mapping[str, str] | None = None,
) -> dict[str, list[str]]:
    """Each total's series, in order of name. One that several of its entries name counts once.

    A site that is announced, or has left, may be known by its `membership` alone. An entry
    that matches an earlier name takes the series that `current_names` gives for it.
    """
    known = {**(current_names or {}), **{name: name for name in (*series, *membership)}}

    def expand(total: str, within: tuple[str, ...]) -> set[str]:
        if total in known or not total.strip():
            raise ConfigError(f"totals: {total!r} is a series' name, or none. Rename the total.")
        if total in within:
            raise ConfigError(f"totals: {total!r} is a part of itself. Take it out of its list.")
        parts: set[str] = set()
        for entry in totals[total]:
            if entry in totals:
                parts |= expand(entry, (*within, total))
            elif entry in known:
                parts.add(known[entry])
            elif matches := {known[name] for name in known if fits(name, entry)}:
                parts |= matches
            else:
                hint = suggest(entry, [*known, *totals]) or "Check the names in the load's files."
                raise ConfigError(f"totals.{total}: there is no series {entry!r}. {hint}")
        return parts

    return {total: sorted(expand(total, ())) for total in totals}


def without_load(membership: Mapping[str, Membership], series: Sequence[str]) -> list[str]:
    """A note on each name under `membership` that no series has, as it may be mistyped."""
    return [
        f"[membership] names {name!r}, which has no load. {suggest(name, series)}".strip()
        for name in sorted({*membership} - {*series})
    ]
