"""`ridgecast init`: write a config for the user's files."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ridgecast.cli.console import note, say, warn
from ridgecast.cli.reading_options import Columns, DateOrder, DecimalMark, SeriesColumn, Stamps
from ridgecast.errors import InputError


def init(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Files or folders of load, temperature or both."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The config to write.")] = Path(
        "ridgecast.toml"
    ),
    force: Annotated[
        bool, typer.Option("--force", help="Replace the config if it exists.")
    ] = False,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="The load's local zone, if the files do not tell it."),
    ] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="REGION", help="Public holidays, such as JP or AU-VIC.")
    ] = None,
    column: Columns = None,
    temperature_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The column of temperature. Repeat it for stations."),
    ] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="UNIT", help="Such as kW or F. Repeat it to give both."),
    ] = None,
    stamps: Stamps = None,
    series_column: SeriesColumn = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
) -> None:
    """Look at your files and write a commented config that runs.

    Example: ridgecast init data/juyo-*.csv data/temperature-*.csv
    """
    from ridgecast.atomic import write_text
    from ridgecast.operations.output_files import check_writable
    from ridgecast.survey.draft import draft_config
    from ridgecast.survey.findings import Hints, survey

    if out.is_dir() or out.suffix.lower() != ".toml":
        raise InputError(f"{out}: name a file that ends in .toml.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Name another with --out, or replace it with --force.")
    check_writable(out)
    hints = Hints(
        timezone=timezone,
        holidays=holidays,
        load_columns=column,
        temperature_columns=temperature_column,
        units=unit or [],
        stamps=stamps,
        series_column=series_column,
        date_order=date_order,
        decimal=decimal,
    )
    found = survey(files, hints)
    write_text(draft_config(found, out), out)
    note(*found.lines())
    warn(*found.warnings)
    config = shlex.quote(str(out))
    first, last = found.backtest_days()
    say(
        f"Wrote {out}. Next:",
        f"  ridgecast run {config} --as-of latest",
        f"  ridgecast backtest {config} --start {first} --end {last}",
    )
