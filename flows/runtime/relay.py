"""A library's own server command, behind a socket that is already listening."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Thread

_LOOPBACK = "127.0.0.1"


def serve_by_command(
    command: Sequence[str], listener: socket.socket, wait_for_end: Callable[[], object]
) -> None:
    """Run `python -m COMMAND` on a free port and relay to it, until `wait_for_end` returns."""
    with socket.create_server((_LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    address = ["--host", _LOOPBACK, "--port", str(port)]
    server = subprocess.Popen([sys.executable, "-P", "-m", *command, *address])

    def accept() -> None:
        while True:
            client, _ = listener.accept()
            Thread(target=_relay, args=(client, port, server), daemon=True).start()

    Thread(target=accept, daemon=True).start()
    wait_for_end()
    server.terminate()
    try:
        server.wait(5)
    except subprocess.TimeoutExpired:
        server.kill()


def _relay(client: socket.socket, port: int, server: subprocess.Popen[bytes]) -> None:
    with client:
        while server.poll() is None:
            try:
                upstream = socket.create_connection((_LOOPBACK, port))
            except OSError:  # it is still loading
                time.sleep(0.1)
                continue
            with upstream:
                Thread(target=_pass_on, args=(client, upstream), daemon=True).start()
                _pass_on(upstream, client)
            return


def _pass_on(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while chunk := source.recv(65536):
            target.sendall(chunk)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)
