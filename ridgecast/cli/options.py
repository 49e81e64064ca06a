"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option


def day_option(help: str) -> Any:
    return Option(parser=_parse_day, metavar="DATE", help=help)


def _parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"{text!r} is not a date. Write it like 2019-08-01.") from None


ConfigPath = Annotated[
    Path, Argument(metavar="CONFIG", help="The TOML config file.", show_default=False)
]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a config value for this run, such as model.lam=2. May be repeated.",
    ),
]
AsOf = Annotated[
    str | None,
    Option(
        metavar="TIME",
        help="The origin, on the config's clock unless it has an offset; or `latest`, the last "
        "issue time that the data reaches. Default: now.",
    ),
]
Start = Annotated[date, day_option("First target day.")]
End = Annotated[date, day_option("Last target day.")]
Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the table to a .csv, .parquet, .json or .xlsx file."),
]
Daily = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Write each day's peak, energy, and chances of passing capacity and of a peak day.",
    ),
]
Paths = Annotated[
    Path | None, Option(metavar="FILE", help="Write 1,000 sample paths, a column each.")
]
Strict = Annotated[bool, Option("--strict", help="Fail rather than issue a fallback.")]
Reread = Annotated[
    bool, Option("--reread", help="Ask each database for all its rows, not only the recent ones.")
]

# These settle how a file is read.
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME",
        help="The column of values. Repeat it for several series, or give '*' for all.",
    ),
]
SeriesColumn = Annotated[
    str | None,
    Option(metavar="NAME", help="The column that names each row's series, in a long table."),
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE", help="Read only such rows. The value may be a pattern or a sum."
    ),
]
Cumulative = Annotated[
    bool | None,
    Option(
        "--cumulative/--no-cumulative",
        help="Whether the load is a meter's running total. Mostly that is recognised.",
        show_default=False,
    ),
]
Stamps = Annotated[
    Literal["start", "end"] | None, Option(help="Which end of its interval a load's time marks.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    Option(help="The order of day, month and year in dates such as 01/02/2024."),
]
DecimalMark = Annotated[
    Literal[".", ","] | None, Option(help="The decimal mark in numbers such as 1.234.")
]
