"""The desk: the web page and the HTTP API."""

import gc
import signal
from typing import Annotated

from typer import Option

from ridgecast.cli.console import say
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import read_config

Port = Annotated[
    int | None,
    Option(metavar="N", min=0, max=65535, help="The desk's port. Default: 8600, or any if in use."),
]
Host = Annotated[
    str,
    Option(metavar="ADDRESS", help="Any but loopback needs a token in RIDGECAST_DESK_TOKEN."),
]


def desk(
    config_path: ConfigPath,
    port: Port = None,
    host: Host = "127.0.0.1",
    overrides: Overrides = None,
) -> None:
    """Show the forecasts in a browser and serve them to programs, until Ctrl-C.

    Example: ridgecast desk demo/config.toml
    """
    gc.disable()  # collecting during the imports would only slow down the start
    from ridgecast.desk.server import serve_desk

    gc.freeze()
    gc.enable()
    config = read_config(config_path, overrides)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    serve_desk(config, host, port, overrides or (), announce)


def announce(address: str) -> None:
    say(f"Desk: {address}", "Stop with Ctrl-C.")
