"""A transaction on a database. It times out, and its errors hold no password."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, NoSuchModuleError, SQLAlchemyError

from ridgecast.config.databases import HIDDEN, SECRET_NAME, Database, without_passwords
from ridgecast.errors import ConfigError, RidgecastError

_LONGEST_CONNECT_SECONDS = 15
_MYSQL = ("mysql", "mariadb")
_PACKAGES = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
}
# SQLAlchemy would take the rest of such a password for the host, which errors name.
_BARE_AT_SIGN = re.compile(r"://[^:/]*:[^@]*@.*@")
_SECRET_PART = re.compile(rf"(?i){SECRET_NAME}=(\{{[^}}]*\}}|[^;]*);?")  # as in an ODBC string
_REFUSED_LOGIN = re.compile(r"(?i)authentication|password|access denied|login failed")


class DatabaseError(RidgecastError):
    """The database did not do what was asked."""


class UnreachableError(DatabaseError):
    """There was no connection, so no other request would fare better now."""

    @property
    def transient(self) -> bool:
        """Trying a wrong password again might lock the account."""
        return not _REFUSED_LOGIN.search(str(self))


@dataclass(frozen=True)
class Address:
    """The database that a config's `key` names. A SQLite file is relative to `folder`."""

    database: Database
    key: str
    folder: Path
    timeout: timedelta

    @cached_property
    def url(self) -> sa.URL:
        stated, variable = self.database.url, self.database.url_env
        text = os.environ.get(variable or "", "") if stated is None else stated.get_secret_value()
        if variable and not text:
            raise ConfigError(f"{self.key}: the variable {variable} is not set. Set it to the URL.")
        try:
            url = sa.make_url(re.sub(r"^postgres(?=[:+])", "postgresql", text.strip()))
        except (ArgumentError, ValueError):
            url = None
        if url is None or _BARE_AT_SIGN.search(text):
            raise ConfigError(
                f"{self.key}: the URL cannot be read. Write it like sqlite:///meters.db or "
                "postgresql+psycopg://user:password@host/name, with %40 for any other @."
            )
        return url

    @property
    def backend(self) -> str:
        return self.url.get_backend_name()

    @property
    def file(self) -> Path:
        """Where a SQLite database lies."""
        name = self.url.database or ":memory:"
        if self.url.query.get("uri"):
            name = name.removeprefix("file:")
        if name == ":memory:":
            raise ConfigError(f"{self.key}: name a file in the URL, as in sqlite:///meters.db.")
        return self.folder / Path(name).expanduser()

    def identity(self, workspace: Path) -> list[object]:
        """All that decides which database it is, which neither password nor driver does."""
        url = self.url
        if self.backend == "sqlite":
            # A project may be moved together with its workspace.
            is_absolute = Path(url.database or "").expanduser().is_absolute()
            if is_absolute or self.file.anchor != workspace.anchor:
                return [url.database]
            return [os.path.relpath(self.file, workspace)]
        options = {
            name: [_SECRET_PART.sub("", value) for value in values]
            for name, values in sorted(url.normalized_query.items())
            if not re.search(rf"(?i){SECRET_NAME}|ssl|timeout", name)
        }
        return [self.backend, url.username, url.host, url.port, url.database, options]

    @contextmanager
    def reading(self, zone: str) -> Iterator[sa.Connection]:
        """A transaction that is read-only where the database offers that, and never committed.

        PostgreSQL's session gets the `zone` in which times without an offset are read, so a query
        that drops the offset is right whatever the server's own zone.
        """
        if self.backend == "sqlite" and not self.file.is_file():
            raise ConfigError(
                f"{self.key}: there is no file {self.file}. Check the URL, whose path is relative "
                "to the config file."
            )
        with self._transaction(read_only=True) as connection:
            if self.backend == "postgresql":
                connection.execute(sa.select(sa.func.set_config("TimeZone", zone, True)))
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that is committed if the block ends well."""
        with self._transaction(read_only=False) as connection:
            yield connection
            connection.commit()

    @contextmanager
    def _transaction(self, read_only: bool) -> Iterator[sa.Connection]:
        engine = self._engine(read_only)
        try:
            connection = engine.connect()
        except (SQLAlchemyError, OSError, TypeError, ValueError) as error:  # or a wrong URL option
            raise UnreachableError(f"{self.key}: {self._cause(error)}") from None
        try:
            with connection:  # closing it rolls back
                self._begin(connection, read_only)
                yield connection
        except SQLAlchemyError as error:
            raise DatabaseError(f"{self.key}: {self._cause(error)}") from None

    def _begin(self, connection: sa.Connection, read_only: bool) -> None:
        if self.backend == "sqlite":
            # Python's own BEGIN would come too late to cover the making of a table.
            connection.exec_driver_sql("BEGIN" if read_only else "BEGIN IMMEDIATE")
        elif read_only and self.backend in ("postgresql", "oracle", *_MYSQL):
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        if read_only and self.backend == "postgresql":
            # psycopg2 runs several statements at once, also those after a COMMIT among them.
            connection.exec_driver_sql("SET default_transaction_read_only = on")
        if self.backend == "postgresql":
            limit = f"{min(int(self.timeout.total_seconds() * 1000), 2**31 - 1)}"
            connection.execute(sa.select(sa.func.set_config("statement_timeout", limit, True)))

    def _engine(self, read_only: bool) -> sa.Engine:
        create = partial(sa.create_engine, poolclass=sa.NullPool, hide_parameters=True)
        if self.backend == "sqlite":
            return create("sqlite://", creator=partial(self._open_sqlite, self.file, read_only))
        try:
            return create(self.url, connect_args=self._time_limits())
        except NoSuchModuleError:
            raise ConfigError(
                f"{self.key}: SQLAlchemy knows no database {self.url.drivername!r}. Check the "
                "start of the URL, or install the package that has its SQLAlchemy dialect."
            ) from None
        except ImportError as error:
            module = (error.name or self.url.get_driver_name()).partition(".")[0]
            raise ConfigError(
                f"{self.key}: the driver {module} is missing. Install it beside Ridgecast with "
                f"`pip install {_PACKAGES.get(module, module)}`."
            ) from None
        except (ArgumentError, ValueError) as error:
            raise ConfigError(f"{self.key}: {self._cause(error)} Check the URL.") from None

    def _time_limits(self) -> dict[str, int]:
        """Each driver has its own names for them. Those that the URL states are left to it."""
        seconds = max(1, min(int(self.timeout.total_seconds()), 86_400))
        connect = min(seconds, _LONGEST_CONNECT_SECONDS)
        # Keepalives notice a server that vanishes in the middle of a query.
        libpq = {"connect_timeout": connect, "keepalives_idle": 15, "keepalives_interval": 5}
        mysql = {"connect_timeout": connect, "read_timeout": seconds, "write_timeout": seconds}
        limits = {
            "psycopg": libpq,
            "psycopg2": libpq,
            "pg8000": {"timeout": seconds},
            "pymysql": mysql,
            "mysqldb": mysql,
            "pyodbc": {"timeout": connect},
            "pymssql": {"login_timeout": connect, "timeout": seconds},
        }.get(self.url.get_driver_name(), {})
        return {name: value for name, value in limits.items() if name not in self.url.query}

    def _open_sqlite(self, file: Path, read_only: bool) -> sqlite3.Connection:
        seconds = min(self.timeout.total_seconds(), 86_400)
        uri = f"{file.absolute().as_uri()}?mode={'ro' if read_only else 'rwc'}"
        connection = sqlite3.connect(uri, seconds, isolation_level=None, uri=True)
        # Text that is not UTF-8 must not cost the whole query.
        connection.text_factory = lambda content: content.decode(errors="replace")
        if read_only:
            connection.execute("PRAGMA query_only = ON")
        return connection

    def _cause(self, error: Exception) -> str:
        """The driver's first line, without the statement that SQLAlchemy adds to it."""
        text = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        secrets = [str(self.url.password or "")]
        for name, values in self.url.normalized_query.items():
            secrets += values if re.search(f"(?i){SECRET_NAME}", name) else []
            secrets += [found for value in values for found in _SECRET_PART.findall(value)]
        for secret in filter(None, secrets):
            text = text.replace(secret, HIDDEN)
        if self.backend == "sqlite":
            text = f"{self.file}: {text}"
        remedy = " The key fetch.timeout gives it longer." * ("statement timeout" in text)
        return f"{without_passwords(text).rstrip('.')}.{remedy}"
