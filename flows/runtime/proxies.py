"""Reaching loopback directly, and all else as the system would."""

import os
import urllib.request
from urllib.parse import urlsplit

from ridgecast.flows.runtime.addresses import is_web_address

_LOOPBACK = ["127.0.0.1", "localhost"]


def settle_proxies(*servers: str | None) -> None:
    """Put the proxies in force into the environment, with loopback as an exception.

    On Windows and macOS, Python asks the system only if no variable speaks of proxies, not even
    `no_proxy`. The system's exceptions cannot be listed, so it is asked about each of `servers`.
    """
    own = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
    try:
        proxies = urllib.request.getproxies()
        exempt = [host for host in _hosts(servers) if proxies and urllib.request.proxy_bypass(host)]
    finally:
        os.environ.update(own)
    exceptions = own.get("no_proxy") or own.get("NO_PROXY") or ""
    if not proxies or exceptions == "*":
        return
    for scheme in proxies.keys() & {"http", "https"}:
        os.environ[f"{scheme}_proxy"] = proxies[scheme]
    hosts = filter(None, [*exceptions.split(","), *_LOOPBACK, *exempt])
    os.environ["no_proxy"] = ",".join(dict.fromkeys(hosts))


def _hosts(servers: tuple[str | None, ...]) -> list[str]:
    addresses = [each for each in servers if each and is_web_address(each)]
    return [host for each in addresses if (host := urlsplit(each).hostname)]
