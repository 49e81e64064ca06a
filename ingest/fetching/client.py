"""One HTTP download, within limits of time and size, that never gives away an API key."""

import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from importlib.metadata import version
from time import monotonic, sleep

import httpx

from ridgecast.ingest.fetching.bans import Ban
from ridgecast.ingest.fetching.errors import BadKeyError, DownloadError, RefusedError, ServerError
from ridgecast.ingest.fetching.keys import ApiKey, quotable
from ridgecast.ingest.fetching.network import proxy_for, trusted_certificates

_LARGEST_BODY = 50 * 2**20  # far above any real answer
_LONGEST_PAUSE_SECONDS = 60  # waiting for a server must not hold up the day's run
_LONG_LIMIT = re.compile(r"\b(hourly|daily)\b", re.IGNORECASE)
# Where an error's reply gives its reason: in JSON under one of these keys, or in XML's `text`.
_REASON = re.compile(r'"(?:reason|code|message|error|title)"\s*:\s*"(.*?)(?<!\\)"|<text>([^<]*)<')
_BAD_KEY = re.compile(r"api.key.(is.)?invalid|invalid.api.?key", re.IGNORECASE)
_WEB_PAGE = re.compile(rb"<(!doctype html|html|body)\b", re.IGNORECASE)

Query = Mapping[str, str | float]
_USER_AGENT = f"ridgecast/{version('ridgecast')}"


@dataclass(frozen=True)
class Manners:
    """How a provider wants to be asked.

    Attributes
    ----------
    seconds_apart : the least time from one request to the next.
    ban : what its HTTP 429 sets off, if that is more than a short wait.
    answers_in_xml : whether a reply may begin as a web page does.
    """

    key: ApiKey | None = None
    seconds_apart: float = 0
    ban: Ban | None = None
    answers_in_xml: bool = False


class Client:
    """Downloads that share their connections. `timeout` holds for each whole download."""

    def __init__(
        self, timeout: timedelta, manners: Manners | None = None, user_agent: str | None = None
    ) -> None:
        self._user_agent = user_agent or _USER_AGENT
        self._seconds = timeout.total_seconds()
        self._manners = manners or Manners()
        self._next_turn = monotonic()
        self._by_proxy: dict[str | None, httpx.Client] = {}

    def close(self) -> None:
        for http in self._by_proxy.values():
            http.close()

    def get(self, url: str, query: Query) -> bytes:
        self._await_turn()
        if key := self._manners.key:
            query = {**query, key.parameter: key.value}
        try:
            response, body = self._receive(url, query)
        except httpx.HTTPError as error:
            failure = self._no_answer(error)
        else:
            if response.status_code != httpx.codes.OK:
                raise self._bad_status(response, body)
            if self._is_a_web_page(body):
                raise ServerError("a web page came in place of the data", transient=True)
            return body
        # Raised out here to be rid of httpx's error, which holds the URL and so the key.
        raise failure

    def _await_turn(self) -> None:
        if (ban := self._manners.ban) and ban.end:
            raise ban.refusal()
        if (seconds := self._next_turn - monotonic()) > 0:
            sleep(seconds)
        self._next_turn = monotonic() + self._manners.seconds_apart

    def _is_a_web_page(self, body: bytes) -> bool:
        if self._manners.answers_in_xml:
            return bool(_WEB_PAGE.search(body[:1000]))
        return body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")

    def _receive(self, url: str, query: Query) -> tuple[httpx.Response, bytes]:
        http, body = self._connection(url), bytearray()
        deadline = monotonic() + self._seconds
        with http.stream("GET", url, params=query) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _LARGEST_BODY:
                    raise DownloadError(f"the answer is larger than {_LARGEST_BODY >> 20} MiB")
                if monotonic() > deadline:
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
                    headers={"User-Agent": self._user_agent},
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
                f"the server's certificate is not trusted ({quotable(error)}); if your network "
                "has an authority of its own, install its certificate or name it in SSL_CERT_FILE"
            )
        return ServerError(f"the connection failed ({quotable(error)})", transient=True)

    def _bad_status(self, response: httpx.Response, body: bytes) -> DownloadError:
        status = response.status_code
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}"
        if reason := _REASON.search(body.decode(errors="replace")):
            message += f" ({quotable(reason[1] or reason[2] or '')})"
        key, ban = self._manners.key, self._manners.ban
        if key and (status == httpx.codes.UNAUTHORIZED or _BAD_KEY.search(message)):
            remedy = f"check the key in the environment variable that {key.setting} names"
            return BadKeyError(f"{message}; {remedy}")
        asked = response.headers.get("Retry-After", "")
        if status == httpx.codes.TOO_MANY_REQUESTS and ban:
            ban.begin(int(asked) if asked.isdecimal() else 0)
            return ban.refusal()
        if status == httpx.codes.TOO_MANY_REQUESTS:
            # Open-Meteo asks for no pause, and only its reason tells which limit has been reached.
            pause = int(asked) if asked.isdecimal() else _LONGEST_PAUSE_SECONDS
            ends_soon = pause <= _LONGEST_PAUSE_SECONDS and not _LONG_LIMIT.search(message)
            return RefusedError(message, ends_soon, pause, status)
        if status == httpx.codes.REQUEST_TIMEOUT or response.is_server_error:
            pause = min(int(asked), _LONGEST_PAUSE_SECONDS) if asked.isdecimal() else 0
            return ServerError(message, True, pause, status)
        if status == httpx.codes.FORBIDDEN and not key:
            message += "; ask the provider whether it admits this program (see fetch.user_agent)"
        return (RefusedError if status in (401, 403) else DownloadError)(message, status=status)


def _is_about_a_certificate(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
