"""The `sql` keys: a query to read from, and a table to publish to."""

import re
from datetime import timedelta
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from ridgecast.config.section import Duration, Section

HIDDEN = "***"
# The names of a URL's parameters that hold a secret.
SECRET_NAME = r"(?:password|passwd|pwd|secret|token)"
_PASSWORDS = re.compile(
    rf"(?i)(://[^:/\s]*:)[^\n]*(?=@)|({SECRET_NAME}(?:=|%3D))(?:[^&\s\"']|[\"'](?![\s,}}]|$))+"
)
_NAME = r'"(?:[^"]|"")+"|[^".]+'
_TABLE = re.compile(rf"(?:({_NAME})\.)?({_NAME})")


def without_passwords(text: str) -> str:
    """Any text, with the passwords of the URLs in it hidden. In doubt, it hides too much."""
    return _PASSWORDS.sub(lambda match: (match[1] or match[2]) + HIDDEN, text)


def shown_override(override: str) -> str:
    """A `--set` for a message. In a URL that is malformed no password could be found and hidden."""
    key, equals, _ = override.partition("=")
    is_of_database = equals and re.search(r"\b(?:sql|publish)\b", override)
    return without_passwords(f"{key}={HIDDEN}" if is_of_database else override)


class Database(Section):
    """A database's SQLAlchemy URL, or the environment variable that holds it."""

    url: SecretStr | None = None
    url_env: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_bare_url(cls, keys: Any) -> Any:
        """Pydantic's own message would repeat it."""
        if not isinstance(keys, dict | Database):
            raise ValueError('write it as a table, like { url = "sqlite:///meters.db", ... }')
        return keys

    @field_validator("url_env")
    @classmethod
    def _refuse_the_url_itself(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise ValueError(
                'give the name of an environment variable that holds the URL, such as "METERS_URL"'
            )
        return name

    @model_validator(mode="after")
    def _require_one_url(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError('give either url, such as "sqlite:///meters.db", or url_env')
        return self


class Query(Database):
    """A section's `sql`. Each read after the first goes `look_back` behind the newest row."""

    query: str
    look_back: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(days=35)

    @field_validator("query")
    @classmethod
    def _trim(cls, query: str) -> str:
        """A closing semicolon could not stand inside another query."""
        if not (query := re.sub(r";[\s;]*(?:--[^\n']*(?:\n\s*|\Z))*\Z", "", query).strip()):
            raise ValueError('write a query, such as "select time, kw from readings"')
        return query


class Destination(Database):
    """The `sql` of `[publish]`."""

    table: str

    @field_validator("table")
    @classmethod
    def _check_name(cls, table: str) -> str:
        if not _TABLE.fullmatch(table):
            raise ValueError(
                "write a table's name, or schema.name. A name that has a dot in it goes in "
                "double quotes"
            )
        return table

    @property
    def schema_and_name(self) -> tuple[str | None, str]:
        schema, name = _TABLE.findall(self.table)[0]
        return _unquoted(schema) or None, _unquoted(name)


class Publish(Section):
    """The `[publish]` section: where each forecast goes, beside the archive."""

    sql: Destination | None = None


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name
