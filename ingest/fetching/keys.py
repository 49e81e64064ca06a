"""API keys: taken from the environment, and kept out of every message and log."""

import logging
import os
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus

from ridgecast.errors import ConfigError

# Each key that this process has used, as it is and as addresses spell it.
_SPELLINGS: set[str] = set()


@dataclass(frozen=True)
class ApiKey:
    """A key, the query `parameter` that carries it, and the config's `setting` that names it."""

    value: str = field(repr=False)
    parameter: str
    setting: str

    def __post_init__(self) -> None:
        _SPELLINGS.update([self.value, quote_plus(self.value), quote(self.value, safe="")])


def key_from(variable: str, parameter: str, section: str, remedy: str) -> ApiKey:
    """The key in the environment `variable` that a `section` of `[fetch]` names."""
    setting = f"fetch.{section}.api_key_env"
    if value := os.environ.get(variable, "").strip():
        return ApiKey(value, parameter, setting)
    # A name without an underscore might be a key in capitals, written there by mistake.
    shown = variable if "_" in variable else "that it names"
    raise ConfigError(f"{setting}: the environment variable {shown} is not set. {remedy}")


def without_keys(text: str) -> str:
    for spelling in sorted(_SPELLINGS, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text


def quotable(text: object) -> str:
    """Someone else's words, short, printable and without any key."""
    return "".join(filter(str.isprintable, " ".join(without_keys(str(text)).split())))[:200]


def _hide_keys(record: logging.LogRecord) -> bool:
    record.msg, record.args = without_keys(record.getMessage()), ()
    return True


# httpx logs each request's whole URL, and httpcore a redirect's.
for _logger in ("httpx", "httpcore.http11"):
    logging.getLogger(_logger).addFilter(_hide_keys)
