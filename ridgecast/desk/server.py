"""Serving the desk, in the foreground or beside other work."""

import errno
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Thread, Timer

import pyarrow as pa
import uvicorn

from ridgecast.config import Config
from ridgecast.desk.app import desk_app
from ridgecast.desk.desk import Desk
from ridgecast.desk.guard import token_for
from ridgecast.desk.pages.preparing import is_scored
from ridgecast.errors import InputError

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8600


def serve_desk(
    config: Config,
    host: str = LOOPBACK,
    port: int | None = None,
    overrides: Sequence[str] = (),
    announce: Callable[[str], None] = print,
) -> None:
    """Serve until Ctrl-C or SIGTERM. `announce` is given the address."""
    # A request gives way at each read and write, and must not wait 5 ms each time for the scoring.
    sys.setswitchinterval(0.001)
    # Arrow's own allocator holds on to what each thread has ever used.
    pa.set_memory_pool(pa.system_memory_pool())
    server, listener = _prepared(config, host, port, overrides)
    with listener, suppress(KeyboardInterrupt):
        announce(_address(listener))
        server.run([listener])


@contextmanager
def running_desk(
    config: Config, host: str = LOOPBACK, port: int | None = None, overrides: Sequence[str] = ()
) -> Iterator[str]:
    """Serve in a thread while the block runs. Yields the address, which takes requests at once."""
    server, listener = _prepared(config, host, port, overrides)
    thread = Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        address = _address(listener)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def check_port(port: int | None) -> None:
    """Refuse a port of loopback on which the desk could not listen."""
    _listen(LOOPBACK, port).close()


def _prepared(
    config: Config, host: str, port: int | None, overrides: Sequence[str]
) -> tuple[uvicorn.Server, socket.socket]:
    token = token_for(host)
    desk = Desk(config, overrides)
    settings = uvicorn.Config(
        desk_app(desk, token),
        log_level="error",
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=2,
    )
    snapshot, listener = desk.snapshot(), _listen(host, port)
    # The morning view's work begins unasked, but not so soon that it would slow down the start.
    timer = Timer(1, is_scored, [snapshot])
    timer.daemon = True
    timer.start()
    return uvicorn.Server(settings), listener


def _listen(host: str, port: int | None) -> socket.socket:
    """A port that was asked for must be free. In place of the usual one, any other will do."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        if port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(
            f"The desk cannot listen on {host}, port {port or USUAL_PORT}: {error}. "
            "Choose another --port or --host."
        ) from None
    # Or the body of a reply would wait 40 ms for the client to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
