"""The `ridgecast` program: its commands, and how a failure ends it."""

import atexit
import gc
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ridgecast import __version__
from ridgecast.cli.commands import desk, experiment, operate, outlook, start
from ridgecast.cli.commands.adjust import adjust
from ridgecast.cli.commands.forecast import explain, forecast, ingest, run, train
from ridgecast.cli.console import fail
from ridgecast.errors import RidgecastError
from ridgecast.streams import redirect_in_utf8

_PANELS: dict[str, list[Callable[..., None]]] = {
    "Get started": [start.demo, start.init, start.read],
    "Forecast": [run, ingest, train, forecast, explain, adjust],
    "Months": [outlook.outlook, outlook.normalise],
    "Experiment": [experiment.backtest, experiment.compare, experiment.tune, experiment.external],
    "Operate": [desk.desk, operate.serve, operate.rollback, operate.forget],
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ridgecast {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast electricity load, and say how sure the forecast is.

    Example: ridgecast demo
    """
    import truststore

    # The system's certificates, such as a company's own, before Prefect and MLflow are imported.
    truststore.inject_into_ssl()


def main(args: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 when done, 2 for bad input, 1 for any other failure."""
    # The libraries define millions of objects. Searching them for garbage, as they are imported
    # and again at exit, would take a quarter of a command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    redirect_in_utf8()
    try:
        # On Windows, Typer would take the `*` of `--column "*"` for the folder's files.
        app(args, prog_name="ridgecast", windows_expand_args=False)
    except RidgecastError as error:
        fail(str(error))
        raise SystemExit(error.exit_code) from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        fail(f"{where}{error.strerror or error}.")
        raise SystemExit(1) from None
