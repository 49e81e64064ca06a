"""Many HTTP clients that take little time of their own, as they share the server's cores."""

import asyncio
import re
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


def latencies(address: str, paths: Sequence[str], clients: int) -> list[float]:
    """The seconds that each path took. A client asks for the next as soon as it has an answer."""
    return [seconds for seconds, _ in _answers(address, paths, clients)]


def size_of(address: str, path: str) -> int:
    """The bytes in the body of an answer."""
    [(_, size)] = _answers(address, [path], 1)
    return size


def _answers(address: str, paths: Sequence[str], clients: int) -> list[tuple[float, int]]:
    async def together() -> list[list[tuple[float, int]]]:
        waiting = iter(paths)
        return await asyncio.gather(*(_client(address, waiting) for _ in range(clients)))

    # Playwright keeps an event loop of its own in the main thread.
    with ThreadPoolExecutor(1) as thread:
        return [each for own in thread.submit(asyncio.run, together()).result() for each in own]


async def _client(address: str, paths: Iterator[str]) -> list[tuple[float, int]]:
    server, answers = urlsplit(address), []
    reader, writer = await asyncio.open_connection(server.hostname, server.port)
    for path in paths:
        began = time.perf_counter()
        writer.write(f"GET {path} HTTP/1.1\r\nHost: {server.netloc}\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(_LENGTH.search(head)[1]))
        answers.append((time.perf_counter() - began, len(body)))
        if not head.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(f"{path}: {head.splitlines()[0]!r} {body[:500]!r}")
    writer.close()
    await writer.wait_closed()
    return answers
