"""Who may ask the desk, and how much at once.

A web page from anywhere can make a browser send requests to this machine. It can read the replies
by pointing its own host name here, which the check of `Host` stops, and it can write without
reading, which the check of `Origin` stops. Other machines need the token.
"""

import os
from base64 import b64decode
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ridgecast.errors import InputError

TOKEN_VARIABLE = "RIDGECAST_DESK_TOKEN"
MOST_BODY_BYTES = 64_000
MOST_ADDRESS_BYTES = 4_000
# Nothing slows down guessing, so the token itself must be long.
_SHORTEST_TOKEN = 16
_JSON = "application/json"
_HEADERS = {
    # The chart library sets styles in line. No script runs but the desk's own files.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # A forecast from a cache would be an old one that looks new.
    "Cache-Control": "no-store",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


def token_for(host: str) -> str | None:
    """The token from the environment. Only a desk on loopback may go without."""
    token = os.environ.get(TOKEN_VARIABLE) or None
    if token is None and not is_loopback(host):
        raise InputError(
            f"Other machines could reach the desk at {host}, so it needs a token. Set "
            f"{TOKEN_VARIABLE} to a secret of at least {_SHORTEST_TOKEN} characters."
        )
    if token is not None and len(token) < _SHORTEST_TOKEN:
        raise InputError(f"{TOKEN_VARIABLE} must have at least {_SHORTEST_TOKEN} characters.")
    return token


class _RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


class Guard:
    """Refuses a request before any route sees it, and adds the headers that protect a browser.

    With a token any `Host` will do, since a foreign page does not have the token. That lets the
    desk stand behind a proxy.
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            headers = Headers(scope=scope)
            self._check_caller(headers)
            if len(scope["path"]) + len(scope["query_string"]) > MOST_ADDRESS_BYTES:
                raise _RefusedError(414, f"The address is over {MOST_ADDRESS_BYTES:,} bytes long.")
            if scope["method"] not in ("GET", "HEAD"):
                _check_origin(headers)
                receive = await _with_bounded_body(headers, receive)
        except _RefusedError as refusal:
            # A browser then asks for a login, whose password is the token.
            login = {"WWW-Authenticate": 'Basic realm="Ridgecast", charset="UTF-8"'}
            reply = JSONResponse(
                {"detail": refusal.detail}, refusal.status, login if refusal.status == 401 else {}
            )
            await reply(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    def _check_caller(self, headers: Headers) -> None:
        if self._token is None:
            if not is_loopback(_host_name(headers.get("host", ""))):
                raise _RefusedError(
                    400,
                    "The Host header names another machine. Use 127.0.0.1 or localhost, or start "
                    f"the desk with {TOKEN_VARIABLE} set.",
                )
        elif not compare_digest(_secret(headers.get("authorization", "")), self._token.encode()):
            raise _RefusedError(
                401,
                "The token is missing or wrong. Send `Authorization: Bearer TOKEN`, or give it to "
                "your browser as the password.",
            )


def _host_name(host: str) -> str | None:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return None
    return parts.hostname if parts.netloc == host and "@" not in host else None


def _secret(authorization: str) -> bytes:
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() != "basic":
        return value.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    try:
        return b64decode(value).partition(b":")[2]
    except ValueError:
        return b""


def _check_origin(headers: Headers) -> None:
    """A browser says where a request comes from. Other programs send neither header."""
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    is_own = origin is None or origin.partition("://")[2] == headers.get("host")
    # Behind a proxy the host may have been rewritten, so the browser's own verdict comes first.
    if not (is_own if site is None else site == "same-origin"):
        raise _RefusedError(403, "A page from another origin may not write to the desk.")


async def _with_bounded_body(headers: Headers, receive: Receive) -> Receive:
    """Read the body as far as the limit, and return a `receive` that hands it out again."""
    too_large = _RefusedError(413, f"The body is too large: over {MOST_BODY_BYTES:,} bytes.")
    if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
        raise too_large
    body, has_more = b"", True
    while has_more:
        message = await receive()
        body, has_more = body + message.get("body", b""), message.get("more_body", False)
        if len(body) > MOST_BODY_BYTES:
            raise too_large
    if body and headers.get("content-type", "").partition(";")[0].strip().lower() != _JSON:
        raise _RefusedError(415, "Send the body as JSON, with `Content-Type: application/json`.")
    unread = [{"type": "http.request", "body": body}]

    async def again() -> Message:
        return unread.pop() if unread else await receive()

    return again
