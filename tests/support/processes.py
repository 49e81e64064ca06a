"""Running commands in processes of their own, and seeing what they leave behind."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time

import psutil

from ridgecast.cli import main

RIDGECAST = [sys.executable, "-m", "ridgecast.cli"]

# Children are forked from a process that has done the slow imports and started no threads.
_forks = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
multiprocessing.set_forkserver_preload(
    [
        "pytest",
        "ridgecast.cli.summaries",
        "ridgecast.flows.daily",
        "prefect.flow_engine",
        "prefect.task_engine",
        "mlflow.store.tracking.sqlalchemy_store",
        "mlflow.store.model_registry.sqlalchemy_store",
    ]
)


def fork_command(*args, before=None):
    """Start a command at once. `before` runs first, in the child."""
    process = _forks.Process(target=_run, args=([str(arg) for arg in args], before))
    process.start()
    return process


def _run(args, before):
    if before:
        before()
    main(args)


def die_after(method):
    """Have this process killed when a call of MLflow's client returns."""
    from mlflow import MlflowClient

    original = getattr(MlflowClient, method)

    def fatal(*args, **kwargs):
        original(*args, **kwargs)
        os.kill(os.getpid(), signal.SIGKILL)

    setattr(MlflowClient, method, fatal)


def limit_file_size(size, stderr):
    """Make every write past `size` fail, as on a full disk, and keep what is said about it."""
    import resource  # POSIX only

    sys.stderr = stderr.open("w", buffering=1)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def start_unconfigured(*args, **variables):
    """Start a command as a user would who has no Prefect server."""
    own = (
        "PREFECT_API_SSL_CERT_FILE",
        "PREFECT_API_URL",
        "PREFECT_HOME",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL",
        "PREFECT_LOGGING_TO_API_ENABLED",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED",
    )
    environment = {key: value for key, value in os.environ.items() if key not in own}
    return psutil.Popen(
        [*RIDGECAST, *map(str, args)],
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=300):
    """The condition's first true value. The limit is generous, for busy machines."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def all_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))
