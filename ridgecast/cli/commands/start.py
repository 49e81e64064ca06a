"""Getting started: the demo, a config for the user's files, and a look at one file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ridgecast.cli.commands.desk import Port
from ridgecast.cli.commands.desk import desk as serve
from ridgecast.cli.commands.forecast import run
from ridgecast.cli.console import note, say, warn
from ridgecast.cli.options import (
    Columns,
    Cumulative,
    DateOrder,
    DecimalMark,
    SeriesColumn,
    Stamps,
    Where,
)
from ridgecast.errors import InputError
from ridgecast.shell import expanded, quoted
from ridgecast.weather_variables import VariableName

if TYPE_CHECKING:
    import pandas as pd


def demo(
    folder: Annotated[
        Path, Option("--dir", metavar="DIR", help="Where the files and the workspace go.")
    ] = Path("ridgecast-demo"),
    desk: Annotated[
        bool,
        Option(
            "--desk", help="Forecast a portfolio for two weeks, in DIR/desk, and serve its desk."
        ),
    ] = False,
    port: Port = None,
) -> None:
    """Write synthetic load and weather files, and forecast from them. Needs no network.

    Example: ridgecast demo --dir demo
    """
    if desk:
        _desk_demo(folder / "desk", port)
        return
    if port is not None:
        raise InputError("--port is the desk's. Add --desk.")

    from ridgecast.demo import write_demo
    from ridgecast.operations.files.output_files import check_writable

    check_writable(folder / "config.toml")
    config = write_demo(folder)
    say(f"Wrote synthetic data, in TEPCO's and JMA's layouts, and its config to {folder}.")
    run(config, as_of="latest", out=folder / "forecast.csv")
    say(
        "",
        "All of this is synthetic. Next, try:",
        f"  ridgecast explain {quoted(config)} --as-of latest",
        f"  ridgecast backtest {quoted(config)} --start 2025-01-01 --end 2025-06-30",
    )


def _desk_demo(folder: Path, port: int | None) -> None:
    import pandas as pd

    from ridgecast.demo.desk import HINTS, build_desk_demo
    from ridgecast.desk.server import check_port

    check_port(port)  # before a minute's work
    build_desk_demo(folder, pd.Timestamp.now("UTC"), step=lambda text: note(f"{text} ..."))
    config = folder / "config.toml"
    say(
        "",
        "The data is synthetic, and each forecast was made from what was known of it. Look for:",
        *(f"  {hint}" for hint in HINTS),
        "Meanwhile or afterwards, try:",
        f"  ridgecast adjust {quoted(config)} --help",
        f"  ridgecast run {quoted(config)} --as-of latest",
        "",
    )
    serve(config, port)


def init(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Files or folders of load, weather or both."),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The config to write.")] = Path(
        "ridgecast.toml"
    ),
    force: Annotated[bool, Option("--force", help="Replace the config if it exists.")] = False,
    timezone: Annotated[
        str | None, Option(metavar="TZ", help="The load's local zone, if the files do not tell it.")
    ] = None,
    holidays: Annotated[
        str | None, Option(metavar="REGION", help="Public holidays, such as JP or AU-VIC.")
    ] = None,
    column: Columns = None,
    temperature_column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The column of temperature. Repeat it for stations."),
    ] = None,
    unit: Annotated[
        list[str] | None,
        Option("--unit", metavar="UNIT", help="Such as kW, F or m/s. Repeat it for each kind."),
    ] = None,
    stamps: Stamps = None,
    series_column: SeriesColumn = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    where: Where = None,
    cumulative: Cumulative = None,
    load_timezone: Annotated[
        str | None,
        Option(metavar="TZ", help="The clock of the load's files, if not the local one."),
    ] = None,
    weather_timezone: Annotated[
        str | None, Option(metavar="TZ", help="The same for the weather's files.")
    ] = None,
) -> None:
    """Look at your files and write a commented config that runs.

    Example: ridgecast init data/juyo-*.csv data/temperature-*.csv
    """
    from ridgecast.atomic import write_text
    from ridgecast.ingest.reading.options import picked_rows
    from ridgecast.operations.files.output_files import check_writable
    from ridgecast.survey.draft import draft_config
    from ridgecast.survey.findings import survey
    from ridgecast.survey.naming import choose_name
    from ridgecast.survey.sections import Hints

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
        where=picked_rows(where or ()),
        cumulative=cumulative,
        load_timezone=load_timezone,
        weather_timezone=weather_timezone,
    )
    found = survey(expanded(files), hints)
    name = choose_name(list(found.sections[0].readings), out)
    write_text(draft_config(found, name.text, out), out)
    size = _size_of_small_load(found.sections[0].joined().settled()["value"])
    hint = [
        f'{line} Tables are in MW, unless `unit = "kW"` is set under [forecast].' for line in size
    ]
    note(*found.lines(), *name.notes, *hint)
    warn(*found.warnings)
    config = quoted(out)
    say(f"Wrote {out}. Next:", f"  ridgecast run {config} --as-of latest")
    if days := found.backtest_days():
        say(f"  ridgecast backtest {config} --start {days[0]} --end {days[1]}")


def read(
    file: Annotated[Path, Argument(metavar="FILE", help="A table, workbook or archive.")],
    kind: Annotated[Literal["load", VariableName], Option(help="What to read.")] = "load",
    timezone: Annotated[
        str | None,
        Option(metavar="TZ", help="Zone of times that have no offset, such as Asia/Tokyo."),
    ] = None,
    column: Columns = None,
    stamps: Stamps = None,
    unit: Annotated[
        str | None,
        Option("--unit", metavar="UNIT", help="Such as kW, 万kW, MWh (per interval), F or m/s."),
    ] = None,
    series_column: SeriesColumn = None,
    issued_column: Annotated[
        str | None, Option(metavar="NAME", help="The column that says when each forecast was made.")
    ] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    where: Where = None,
    cumulative: Cumulative = None,
) -> None:
    """Print a file's values as CSV, in standard units, and say what was recognised.

    Example: ridgecast read meter.xlsx --timezone Europe/Berlin --unit kWh --stamps end
    """
    from ridgecast.ingest.reading import read_file
    from ridgecast.ingest.reading.options import picked_rows
    from ridgecast.operations.files.output_files import csv_text

    reading = read_file(
        file,
        kind=kind,
        column=column,
        series_column=series_column,
        issued_column=issued_column,
        timezone=timezone,
        stamps=stamps,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        where=picked_rows(where or ()),
        cumulative=cumulative,
    )
    table = reading.settled().dropna(subset="value")
    table["value"] = table["value"].round(12)  # hides the binary noise of a unit's conversion
    several = ["series"] if table["series"].ne("").any() else []
    issued = ["issued"] if issued_column else []
    size = _size_of_small_load(table["value"]) if kind == "load" else []
    hint = [f"{line} Its values are printed in MW." for line in size]
    note(f"{file}: {reading.summary()}", *reading.notes, *hint)
    sys.stdout.buffer.write(csv_text(table[["time", *several, *issued, "value"]]).encode())


def _size_of_small_load(megawatts: "pd.Series") -> list[str]:
    """A sentence by which to check the unit, if the load is too small to read well in MW."""
    from ridgecast.units import DisplayUnit, load_text

    is_small = DisplayUnit.suiting(megawatts).load != "MW"
    return [f"The load averages {load_text(megawatts.mean())}."] if is_small else []
