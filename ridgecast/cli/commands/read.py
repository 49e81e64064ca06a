"""`ridgecast read`: show what a file holds, as every other command will read it."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from ridgecast.cli.console import note
from ridgecast.cli.reading_options import Columns, DateOrder, DecimalMark, SeriesColumn, Stamps


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, workbook or archive.")],
    kind: Annotated[Literal["load", "temperature"], typer.Option(help="What to read.")] = "load",
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="Zone of times that have no offset, such as Asia/Tokyo."),
    ] = None,
    column: Columns = None,
    stamps: Stamps = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="Such as kW, 万kW, MWh (per interval) or F."),
    ] = None,
    series_column: SeriesColumn = None,
    issued_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The column that says when each forecast was made."),
    ] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
) -> None:
    """Print a file's values as CSV, in MW or °C, and say what was recognised.

    Example: ridgecast read meter.xlsx --timezone Europe/Berlin --unit kWh --stamps end
    """
    from ridgecast.ingest.reading import read_file
    from ridgecast.operations.output_files import csv_text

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
    )
    table = reading.settled().dropna(subset="value")
    table["value"] = table["value"].round(12)  # hides the binary noise of a unit's conversion
    several = ["series"] if table["series"].ne("").any() else []
    issued = ["issued"] if issued_column else []
    note(f"{file}: {reading.summary()}", *reading.notes)
    sys.stdout.buffer.write(csv_text(table[["time", *several, *issued, "value"]]).encode())
