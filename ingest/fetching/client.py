"""One HTTP download, within limits of time and size, that never gives away an API key."""

import logging
import re
import time
from collections.abc import Mapping
from datetime import timedelta
from importlib.metadata import version
from urllib.parse import quote_plus

import httpx

from ridgecast.errors import RidgecastError

_LARGEST_BODY = 50 * 2**20  # far above any real answer
_LONGEST_PAUSE_SECONDS = 60  # a server's Retry-After must not hold up the day's run
_KEY_IN_URL = re.compile(r"(apikey=)[^&\s\"']+")


class DownloadError(RidgecastError):
    """A download failed. A retry may cure it if `transient`."""

    def __init__(self, message: str, transient: bool = False) -> None:
        super().__init__(message)
        self.transient = transient


class NotFoundError(DownloadError):
    """The server has no such file."""


class ServerError(DownloadError):
    """The server cannot be reached or turns us away, so it should not be asked for more."""


def _hide_key(record: logging.LogRecord) -> bool:
    record.msg, record.args = _KEY_IN_URL.sub(r"\1***", record.getMessage()), ()
    return True


# httpx logs each request's whole URL, and httpcore a redirect's.
for _logger in ("httpx", "httpcore.http11"):
    logging.getLogger(_logger).addFilter(_hide_key)


class Client:
    """Downloads over one connection pool. `timeout` holds for each whole download."""

    def __init__(self, timeout: timedelta, api_key: str | None = None) -> None:
        self._seconds = timeout.total_seconds()
        self._api_key = api_key
        self._http = httpx.Client(
            timeout=self._seconds,
            follow_redirects=True,
            headers={"User-Agent": f"ridgecast/{version('ridgecast')}"},
        )

    def close(self) -> None:
        self._http.close()

    def get(self, url: str, query: Mapping[str, str | float]) -> bytes:
        query = {**query, "apikey": self._api_key} if self._api_key else query
        try:
            response, body = self._receive(url, query)
        except httpx.TimeoutException:
            failure = ServerError(f"no whole answer within {self._seconds:g} s", transient=True)
        except httpx.HTTPError as error:
            failure = ServerError(f"the connection failed ({self._safe(error)})", transient=True)
        else:
            return self._check(response, body)
        # Raised out here to be rid of httpx's error, which holds the URL and so the key.
        raise failure

    def _receive(self, url: str, query: Mapping[str, str | float]) -> tuple[httpx.Response, bytes]:
        deadline = time.monotonic() + self._seconds
        body = bytearray()
        with self._http.stream("GET", url, params=query) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _LARGEST_BODY:
                    raise DownloadError(f"the answer is larger than {_LARGEST_BODY >> 20} MiB")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
        return response, bytes(body)

    def _check(self, response: httpx.Response, body: bytes) -> bytes:
        status = response.status_code
        if status == httpx.codes.OK:
            if body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<"):
                raise ServerError("a web page came in place of the data", transient=True)
            return body
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}"
        if reason := re.search(r'"reason"\s*:\s*"(.*?)(?<!\\)"', body.decode(errors="replace")):
            message += f" ({self._safe(reason[1])})"
        if status in (404, 410):
            raise NotFoundError(message)
        if status in (408, 429) or status >= 500:
            if (pause := response.headers.get("Retry-After", "")).isdecimal():
                time.sleep(min(int(pause), _LONGEST_PAUSE_SECONDS))
            raise ServerError(message, transient=True)
        raise (ServerError if status in (401, 403) else DownloadError)(message)

    def _safe(self, text: object) -> str:
        """Someone else's words, short, printable and without the key."""
        words = str(text)
        if self._api_key:
            words = words.replace(self._api_key, "***").replace(quote_plus(self._api_key), "***")
        return "".join(filter(str.isprintable, words))[:200]
