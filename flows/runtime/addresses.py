"""The addresses of users' servers, which may hold a password."""

import re
from urllib.parse import urlsplit

# A password may hold any character, so all up to the last `@` goes.
_CREDENTIALS = re.compile(r"(?<=://)\S*@")


def is_web_address(uri: str) -> bool:
    """Whether this is a sound http or https address. A password with a raw `/` spoils one."""
    try:
        parts = urlsplit(uri)
        is_whole = parts.hostname and parts.port != 0 and parts.netloc.count("@") == uri.count("@")
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(is_whole)


def public_uri(uri: str) -> str:
    """An address without its user, password and query."""
    if uri.startswith("sqlite:"):
        return uri
    uri = re.sub(r"(?i)[?&](password|pwd|odbc_connect)=.*", "", uri)  # it may hold an `@`
    return re.sub(r"^([\w+]+:/+)?.*@", r"\1", uri).partition("?")[0]


def public_cause(error: BaseException) -> str:
    """The first line of a library's error, without the credentials of any address in it."""
    line = str(error).strip().partition("\n")[0] or type(error).__name__
    return _CREDENTIALS.sub("", line).rstrip(".")
