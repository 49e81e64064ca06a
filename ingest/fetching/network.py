"""The system's proxy and certificates, without which many a company's network lets nothing out."""

import os
import ssl
import urllib.request
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import certifi
import truststore

from ridgecast.ingest.fetching.errors import RefusedError

LOOPBACK = ("127.0.0.1", "localhost")


def proxies_in_force() -> dict[str, str]:
    """By scheme, those that the environment names, or else the settings of Windows or macOS."""
    named = urllib.request.getproxies_environment()
    named.pop("no", None)
    return named or _ask_the_system("getproxies") or {}


def proxy_for(url: str) -> str | None:
    """The proxy to reach an address by, or None for a direct connection.

    The system's exceptions hold for the system's proxy, also once a variable repeats it.
    """
    parts, proxies = urlsplit(url), proxies_in_force()
    host = parts.netloc.rpartition("@")[2]
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    if not proxy or parts.hostname in LOOPBACK:
        return None
    if urllib.request.proxy_bypass_environment(host):  # type: ignore[attr-defined]
        return None
    is_the_systems = proxy in (_ask_the_system("getproxies") or {}).values()
    if is_the_systems and _ask_the_system("proxy_bypass", host):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _ask_the_system(question: str, *arguments: str) -> Any:
    """urllib's usual functions skip it if any variable speaks of proxies, even `no_proxy`."""
    for system in ("registry", "macosx_sysconf"):
        if ask := getattr(urllib.request, f"{question}_{system}", None):
            return ask(*arguments)
    return None


@cache
def trusted_certificates() -> ssl.SSLContext:
    """The system's, those of SSL_CERT_DIR, and those of SSL_CERT_FILE or else the public ones."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    file, folders = os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR", "")
    try:
        # A small container has no store of its own.
        context.load_verify_locations(file or certifi.where())
    except OSError:
        raise RefusedError(
            f"SSL_CERT_FILE names {file}, which holds no certificates in PEM format; "
            "correct it or unset it"
        ) from None
    # File by file, since on Windows and macOS truststore passes over a folder.
    for folder in filter(None, folders.split(os.pathsep)):
        for path in {path.resolve() for path in Path(folder).glob("*")}:
            with suppress(OSError):
                context.load_verify_locations(path)
    return context
