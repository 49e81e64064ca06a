"""What the user states about a file, and the refusals that ask for more."""

from dataclasses import dataclass
from datetime import timedelta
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
    series_column: str | None = None
    issued_column: str | None = None
    timezone: str | None = None
    default_timezone: str | None = None
    stamps: Edge | None = None
    unit: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    prefer_forecast: bool = False
    series_step: timedelta | None = None

    def __post_init__(self) -> None:
        choices = {"kind": Kind, "stamps": Edge, "date_order": DateOrder, "decimal": DecimalMark}
        for option, allowed in choices.items():
            value = getattr(self, option)
            if (value is not None or option == "kind") and value not in get_args(allowed):
                known = " or ".join(map(repr, get_args(allowed)))
                raise InputError(f"{option} must be {known}, not {value!r}.")


class NoSeriesError(InputError):
    """A file, sheet or archive member holds nothing of the kind that was asked for."""


class UnsettledError(InputError):
    """A file can be read in more than one way, and `option` settles which."""

    option = ""
    suggestion: str | None = None


def unsettled(cause: str, option: str, example: str, *, likely: bool = False) -> UnsettledError:
    """A refusal that names its option. `likely` marks the example as the probable answer."""
    error = UnsettledError(f"{cause} Settle it with {spell_option(option, example)}.")
    error.option = option
    error.suggestion = example if likely else None
    return error


def spell_option(option: str, example: str) -> str:
    """An option as it is written on the command line and in a config."""
    argument = example if example.replace("/", "").replace("_", "").isalnum() else repr(example)
    return f"--{option.replace('_', '-')} {argument} (`{option}` in a config)"
