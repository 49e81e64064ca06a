"""The system's proxy and certificates, without which many a company's network lets nothing out."""

import os
import ssl
import urllib.request
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import certifi
import truststore

from ridgecast.ingest.fetching.errors import RefusedError


def proxy_for(url: str) -> str | None:
    """The proxy that the environment names, or else the settings of Windows or macOS.

    httpx would find it too, but not the hosts that those settings exempt from it.
    """
    parts, proxies = urlsplit(url), urllib.request.getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(parts.netloc):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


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
