"""How long work tells a progress bar how far it is.

The bar is not a parameter of flows, since Prefect ships those to the workers of a cluster.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

progress_bar: ContextVar[Callable[[int, int], None] | None] = ContextVar("bar", default=None)


def report_progress(done: int, total: int) -> None:
    if update := progress_bar.get():
        update(done, total)


@contextmanager
def without_progress() -> Iterator[None]:
    """Keep a step of some work from moving the bar of the whole."""
    token = progress_bar.set(None)
    try:
        yield
    finally:
        progress_bar.reset(token)
