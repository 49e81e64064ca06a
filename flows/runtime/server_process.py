"""Prefect's or MLflow's server as a child process on loopback, which never outlives its parent.

The libraries' own launchers leave orphans when their parent is killed, and make it wait while
they load. This child listens at once, so the parent gets on with its own imports.
"""

import gc
import os
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Literal

from ridgecast.flows.runtime.internals import CHANGED
from ridgecast.flows.runtime.relay import serve_by_command
from ridgecast.flows.runtime.server_apps import mlflow_app, prefect_app

Kind = Literal["prefect-api", "prefect", "mlflow"]

_USUAL_PORT = {"prefect-api": 0, "prefect": 4200, "mlflow": 5000}
_SHUTDOWN_SECONDS = 10
# The public ways to start them, for a release whose application cannot be loaded here.
_COMMANDS = {
    "prefect-api": ["prefect", "server", "start", "--no-ui"],
    "prefect": ["prefect", "server", "start"],
    "mlflow": ["mlflow", "server", "--workers", "1"],
}


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen[bytes]
    log: IO[bytes]

    def last_words(self) -> str:
        """The last error that the server has logged, as a sentence; or nothing."""
        self.log.seek(0)
        lines = self.log.read().decode(errors="replace").splitlines()
        errors = [line for line in lines if re.match(r"[\w.]+Error: ", line)]
        return f"{errors[-1].rstrip('.')}. " if errors else ""


@contextmanager
def child_server(kind: Kind, environment: Mapping[str, str]) -> Iterator[Server]:
    """Start a server. Requests may be sent at once: they wait until it has loaded."""
    with (
        TemporaryFile("a+b") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**environment, **os.environ},
            # Ctrl-C must not stop it before a run's end is recorded. Windows needs the flag.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as process,
    ):
        assert process.stdout
        try:
            yield Server(process.stdout.readline().decode().strip(), process, log)
        finally:
            process.communicate()  # closes its stdin and waits, which Popen skips on Ctrl-C


def _serve(kind: str) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT[kind]))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    lifeline = _take_stdin()
    print(url, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    import uvicorn

    load = mlflow_app if kind == "mlflow" else lambda: prefect_app(url, kind == "prefect-api")
    config = uvicorn.Config(load, factory=True, log_level="error", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)

    by_command, parent_gone = threading.Event(), threading.Event()

    def stop_with_parent() -> None:
        os.read(lifeline, 1)  # returns when the parent closes the pipe, or dies
        parent_gone.set()
        if server.started or by_command.is_set():
            server.should_exit = True
            time.sleep(_SHUTDOWN_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    gc.disable()  # collecting during the imports costs a fifth of their time
    try:
        config.load()
    except (*CHANGED, SystemExit):  # uvicorn exits at a TypeError
        gc.enable()
        by_command.set()
        serve_by_command(_COMMANDS[kind], listener, parent_gone.wait)
        os._exit(0)
    gc.freeze()
    gc.enable()
    server.run([listener])
    os._exit(0)


def _take_stdin() -> int:
    """Move the parent's pipe to a descriptor of its own, and leave an empty stdin.

    On Windows, loading numpy's libraries looks at stdin, and hangs while a thread is reading it.
    """
    pipe, empty = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return pipe


if __name__ == "__main__":
    _serve(sys.argv[1])
