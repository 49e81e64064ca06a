"""Riding out a database that another command's Prefect server is writing to."""

from typing import Any

import anyio

_BUSY_RETRIES, _BUSY_SECONDS = 20, 0.1


def patient(app: Any) -> Any:
    """The ASGI app, which tries a request again itself before it answers 503.

    Each command has its own server on the workspace's one SQLite file. A transaction that meets
    another server's write fails at once, and a client would give up after a few of those.
    """

    async def answer(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await app(scope, receive, send)
        request = [await receive()]
        while request[-1].get("more_body"):
            request.append(await receive())
        for _ in range(_BUSY_RETRIES):
            if await _is_answered(app, scope, request, receive, send):
                return None
            await anyio.sleep(_BUSY_SECONDS)
        return await app(scope, _replaying(request, receive), send)

    return answer


async def _is_answered(app: Any, scope: Any, request: list[Any], receive: Any, send: Any) -> bool:
    """Pass the app's answer on, unless it is a 503."""
    is_busy = False

    async def unless_busy(message: Any) -> None:
        nonlocal is_busy
        is_busy = is_busy or message.get("status") == 503
        if not is_busy:
            await send(message)

    try:
        await app(dict(scope), _replaying(request, receive), unless_busy)
    except Exception:
        if not is_busy:  # Starlette raises the error again once it has answered it
            raise
    return not is_busy


def _replaying(request: list[Any], receive: Any) -> Any:
    left = request.copy()

    async def replay() -> Any:
        return left.pop(0) if left else await receive()

    return replay
