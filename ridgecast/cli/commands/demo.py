"""`ridgecast demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ridgecast.cli.commands.run import run
from ridgecast.cli.console import say


def demo(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where the files and the workspace go.")
    ] = Path("ridgecast-demo"),
) -> None:
    """Write synthetic load and temperature files, and forecast from them. Needs no network.

    Example: ridgecast demo --dir demo
    """
    from ridgecast.demo import write_demo
    from ridgecast.operations.output_files import check_writable

    check_writable(folder / "config.toml")
    config = write_demo(folder)
    say(f"Wrote synthetic data, in TEPCO's and JMA's layouts, and its config to {folder}.")
    run(config, as_of="latest", out=folder / "forecast.csv")
    quoted = shlex.quote(str(config))
    say(
        "",
        "All of this is synthetic. Next, try:",
        f"  ridgecast explain {quoted} --as-of latest",
        f"  ridgecast backtest {quoted} --start 2025-01-01 --end 2025-06-30",
    )
