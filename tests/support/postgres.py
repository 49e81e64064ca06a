"""A PostgreSQL server of the test's own, on loopback."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.processes import closed_port

PASSWORD = "s3cret-word"


class Postgres:
    def __init__(self, programs, folder):
        self._programs, self._folder = programs, folder
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._port = closed_port()
        self.uri = f"postgresql+psycopg://analyst:{PASSWORD}@127.0.0.1:{self._port}/postgres"

    def start(self):
        if self._user:
            shutil.chown(self._folder, self._user)
        (self._folder / "password").write_text(PASSWORD)
        login = ["--username=analyst", "--pwfile=password", "--auth=scram-sha-256"]
        self._run("initdb", "data", "--no-sync", "--no-locale", "--encoding=UTF8", *login)
        self.resume()

    def resume(self):
        options = f"-F -h 127.0.0.1 -p {self._port} -c unix_socket_directories="
        self._run("pg_ctl", "start", "--pgdata=data", "--log=log", "-o", options)

    def stop(self):
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate")

    def _run(self, program, *args):
        command = [self._programs / program, *args]
        done = subprocess.run(command, cwd=self._folder, user=self._user, capture_output=True)
        assert done.returncode == 0, done.stderr


@contextmanager
def running_postgres():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1] or os.name != "posix":
        pytest.skip("needs PostgreSQL's server, on Linux or macOS")
    # Other users cannot enter pytest's own folders.
    with TemporaryDirectory() as folder:
        server = Postgres(Path(found[-1]).parent, Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
