"""`ridgecast external`."""

from pathlib import Path
from typing import Annotated

import typer

from ridgecast.cli.console import note, print_table, say, warn
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.reading_options import DateOrder, DecimalMark, SeriesColumn, Stamps
from ridgecast.cli.session import refresh, session


def external(
    config_path: ConfigPath,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The forecast, as a table.")],
    name: Annotated[
        str | None, typer.Option(help="What to call it in comparisons. Default: the file's name.")
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The point forecast. Default: `mean`, or the median."),
    ] = None,
    quantiles: Annotated[
        list[str] | None,
        typer.Option(
            "--quantile",
            metavar="LEVEL=NAME",
            help="A quantile's column, such as 0.9=P90. May be repeated. "
            "Default: columns named like q0.9.",
        ),
    ] = None,
    series: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The series that it forecasts, if the config has several."
        ),
    ] = None,
    series_column: SeriesColumn = None,
    issued_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The column of issue times. Default: `origin`, if any."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="Zone of times without an offset. Default: the config's."),
    ] = None,
    stamps: Stamps = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="Such as kW, 万kW or MWh (per interval)."),
    ] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    overrides: Overrides = None,
) -> None:
    """Score your own or an operator's forecast, and log it so that `compare` ranks it.

    Example: ridgecast external config.toml operator.csv --column "Day-ahead forecast"
    """
    from ridgecast.config import load_config
    from ridgecast.operations.external_file import ForecastFile

    config = load_config(config_path, overrides or ())
    options = {
        "series_column": series_column,
        "issued_column": issued_column,
        "timezone": timezone,
        "default_timezone": config.timezone,
        "stamps": stamps,
        "unit": unit,
        "date_order": date_order,
        "decimal": decimal,
    }
    forecast = ForecastFile(file, column, quantiles or (), options)
    with session(config):
        from ridgecast.flows.external import external_flow

        refresh(config)
        report = external_flow(config, forecast, name or file.stem, series)
    note(*report.notes)
    say(report.title, style="bold")
    print_table(report.scores.headings, report.scores.rows)
    warn(*filter(None, [report.caveat]))
    say("", f"MLflow run: {report.run_id}", f"To rank it: ridgecast compare {config_path}")
