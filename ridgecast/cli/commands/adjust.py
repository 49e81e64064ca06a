"""Telling the forecast what the model cannot know."""

from typing import Annotated

from typer import Option

from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import read_config
from ridgecast.errors import InputError


def adjust(
    config_path: ConfigPath,
    series: Annotated[str | None, Option(metavar="NAME", help="A series or a total.")] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The start of the span, such as 2025-01-31T16:00.")
    ] = None,
    end: Annotated[
        str | None,
        Option(
            metavar="TIME", help="The end of its last interval. A date alone includes that day."
        ),
    ] = None,
    scale: Annotated[
        float | None, Option(metavar="F", help="Multiply the load by this: 0.7 for 30% less.")
    ] = None,
    add: Annotated[
        float | None, Option(metavar="MW", help="Add this, in MW whatever forecast.unit is.")
    ] = None,
    to: Annotated[
        float | None, Option(metavar="MW", help="Set the load to this, likewise in MW.")
    ] = None,
    why: Annotated[str | None, Option(metavar="TEXT", help="The reason, for the record.")] = None,
    author: Annotated[
        str | None, Option(metavar="NAME", help="Who says so. Default: your login name.")
    ] = None,
    withdraw: Annotated[
        int | None, Option(metavar="ID", help="Take this adjustment out of force.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Scale, add to or set a series' forecasts over a span. Without options, list the adjustments.

    Example: ridgecast adjust demo/config.toml --series demo --scale 0.7 --why "Line 2 is down"
    --start 2025-08-01T16:00 --end 2025-08-01T22:00
    """
    config = read_config(config_path, overrides)
    has_change = any(each is not None for each in (start, end, scale, add, to))
    if withdraw is not None and (has_change or series is not None):
        raise InputError("--withdraw takes only --why and --author. Leave the other options out.")
    needed = {"--series": series, "--start": start, "--end": end, "--why": why}
    missing = [name for name, value in needed.items() if value is None]
    if withdraw is None and (has_change or why or author) and missing:
        raise InputError(f"An adjustment needs {', '.join(missing)} too. See --help.")

    from ridgecast.cli import adjusting

    if withdraw is not None:
        adjusting.withdraw(config, withdraw, why, author)
    elif series is None or start is None or end is None or why is None:
        adjusting.show_log(config, series)
    else:
        adjusting.make(config, series, (start, end), (scale, add, to), why, author)
