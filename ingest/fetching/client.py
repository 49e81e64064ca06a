"""One HTTP download, within limits of time and size, that never gives away an API key."""

import logging
import re
import ssl
import time
from collections.abc import Mapping
from datetime import timedelta
from importlib.metadata import version
from urllib.parse import quote_plus

import httpx

from ridgecast.ingest.fetching.errors import DownloadError, RefusedError, ServerError
from ridgecast.ingest.fetching.network import proxy_for, trusted_certificates

_LARGEST_BODY = 50 * 2**20  # far above any real answer
_LONGEST_PAUSE_SECONDS = 60  # waiting for a server must not hold up the day's run
_LONG_LIMIT = re.compile(r"\b(hourly|daily)\b", re.IGNORECASE)
_REASON = re.compile(r'"reason"\s*:\s*"(.*?)(?<!\\)"')
_KEY_IN_URL = re.compile(r"(apikey=)[^&\s\"']+")


def _hide_key(record: logging.LogRecord) -> bool:
    record.msg, record.args = _KEY_IN_URL.sub(r"\1***", record.getMessage()), ()
    return True


# httpx logs each request's whole URL, and httpcore a redirect's.
for _logger in ("httpx", "httpcore.http11"):
    logging.getLogger(_logger).addFilter(_hide_key)


class Client:
    """Downloads that share their connections. `timeout` holds for each whole download."""

    def __init__(self, timeout: timedelta, api_key: str | None = None) -> None:
        self._seconds = timeout.total_seconds()
        self._api_key = api_key
        self._by_proxy: dict[str | None, httpx.Client] = {}

    def close(self) -> None:
        for http in self._by_proxy.values():
            http.close()

    def get(self, url: str, query: Mapping[str, str | float]) -> bytes:
        query = {**query, "apikey": self._api_key} if self._api_key else query
        try:
            response, body = self._receive(url, query)
        except httpx.HTTPError as error:
            failure = self._no_answer(error)
        else:
            if response.status_code != httpx.codes.OK:
                raise self._bad_status(response, body)
            if body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<"):
                raise ServerError("a web page came in place of the data", transient=True)
            return body
        # Raised out here to be rid of httpx's error, which holds the URL and so the key.
        raise failure

    def _receive(self, url: str, query: Mapping[str, str | float]) -> tuple[httpx.Response, bytes]:
        http, body = self._connection(url), bytearray()
        deadline = time.monotonic() + self._seconds
        with http.stream("GET", url, params=query) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _LARGEST_BODY:
                    raise DownloadError(f"the answer is larger than {_LARGEST_BODY >> 20} MiB")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
        return response, bytes(body)

    def _connection(self, url: str) -> httpx.Client:
        if (proxy := proxy_for(url)) not in self._by_proxy:
            try:
                self._by_proxy[proxy] = httpx.Client(
                    proxy=proxy,
                    verify=trusted_certificates(),
                    trust_env=False,
                    timeout=self._seconds,
                    follow_redirects=True,
                    headers={"User-Agent": f"ridgecast/{version('ridgecast')}"},
                )
            except (ValueError, ImportError, httpx.InvalidURL):
                # The address is left out, as it may hold a password.
                raise RefusedError(
                    "the system's proxy cannot be used; set HTTPS_PROXY to the address of an "
                    "HTTP proxy"
                ) from None
        return self._by_proxy[proxy]

    def _no_answer(self, error: httpx.HTTPError) -> DownloadError:
        if isinstance(error, httpx.TimeoutException):
            return ServerError(f"no whole answer within {self._seconds:g} s", transient=True)
        if _is_about_a_certificate(error):
            return RefusedError(
                f"the server's certificate is not trusted ({self._safe(error)}); if your network "
                "has an authority of its own, install its certificate or name it in SSL_CERT_FILE"
            )
        return ServerError(f"the connection failed ({self._safe(error)})", transient=True)

    def _bad_status(self, response: httpx.Response, body: bytes) -> DownloadError:
        status = response.status_code
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}"
        if reason := _REASON.search(body.decode(errors="replace")):
            message += f" ({self._safe(reason[1])})"
        asked = response.headers.get("Retry-After", "")
        if status == httpx.codes.TOO_MANY_REQUESTS:
            # Open-Meteo asks for no pause, and only its reason tells which limit has been reached.
            pause = int(asked) if asked.isdecimal() else _LONGEST_PAUSE_SECONDS
            ends_soon = pause <= _LONGEST_PAUSE_SECONDS and not _LONG_LIMIT.search(message)
            return RefusedError(message, ends_soon, pause, status)
        if status == httpx.codes.REQUEST_TIMEOUT or response.is_server_error:
            pause = min(int(asked), _LONGEST_PAUSE_SECONDS) if asked.isdecimal() else 0
            return ServerError(message, True, pause, status)
        return (RefusedError if status in (401, 403) else DownloadError)(message, status=status)

    def _safe(self, text: object) -> str:
        """Someone else's words, short, printable and without the key."""
        words = str(text)
        if self._api_key:
            words = words.replace(self._api_key, "***").replace(quote_plus(self._api_key), "***")
        return "".join(filter(str.isprintable, words))[:200]


def _is_about_a_certificate(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
