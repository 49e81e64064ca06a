"""Telling Prefect and MLflow, which read only the environment, what `proxy_for` decides."""

import os
from urllib.parse import urlsplit

from ridgecast.flows.runtime.addresses import is_web_address
from ridgecast.ingest.fetching.network import LOOPBACK, proxies_in_force, proxy_for


def settle_proxies(*servers: str | None) -> None:
    """Put the proxies in force into the environment, with loopback as an exception.

    The system's exceptions cannot be listed, so it is asked about each of `servers`.
    """
    proxies = proxies_in_force()
    exceptions = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if not proxies or exceptions == "*":
        return
    direct = [each for each in servers if each and is_web_address(each) and not proxy_for(each)]
    for scheme in proxies.keys() & {"http", "https"}:
        os.environ[f"{scheme}_proxy"] = proxies[scheme]
    hosts = [*exceptions.split(","), *LOOPBACK, *(urlsplit(each).hostname for each in direct)]
    os.environ["no_proxy"] = ",".join(dict.fromkeys(filter(None, hosts)))
