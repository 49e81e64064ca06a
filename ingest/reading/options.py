"""What the user states about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from ridgecast.errors import InputError
from ridgecast.weather_variables import VariableName

Kind = Literal["load", VariableName, "input"]
Edge = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Options:
    """The arguments of `read_file`, which documents them."""

    kind: Kind = "load"
    columns: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    series_column: str | None = None
    issued_column: str | None = None
    timezone: str | None = None
    default_timezone: str | None = None
    stamps: Edge | None = None
    unit: str | None = None
    cumulative: bool | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    prefer_forecast: bool = False
    may_be_partial: bool = False  # set by the store, for a file that stands beside others
    read_before: frozenset[str] = frozenset()  # set by the store: the columns it has read so far

    def __post_init__(self) -> None:
        choices = {"kind": Kind, "stamps": Edge, "date_order": DateOrder, "decimal": DecimalMark}
        choices["cumulative"] = Literal[True, False]
        for option, allowed in choices.items():
            value = getattr(self, option)
            if (value is not None or option == "kind") and value not in get_args(allowed):
                known = " or ".join(map(repr, get_args(allowed)))
                raise InputError(f"{option} must be {known}, not {value!r}.")
        if self.cumulative and self.kind != "load":
            raise InputError(f"`cumulative` is for load, not for {self.kind}. Take it out.")


class NoSeriesError(InputError):
    """A file, sheet or archive member holds nothing of the kind that was asked for."""


def picked_rows(conditions: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The option `where`, from the command line's `COLUMN=VALUE`."""
    where: dict[str, tuple[str, ...]] = {}
    for condition in conditions:
        column, equals, value = (part.strip() for part in condition.partition("="))
        if not (column and equals):
            raise InputError(f"--where {condition!r}: write it as COLUMN=VALUE.")
        where[column] = (*where.get(column, ()), value)
    return where
