"""How long work tells a progress bar how far it is.

The bar is not a parameter of flows, since Prefect ships those to the workers of a cluster.
"""

from collections.abc import Callable
from contextvars import ContextVar

progress_bar: ContextVar[Callable[[int, int], None] | None] = ContextVar("bar", default=None)


def report_progress(done: int, total: int) -> None:
    if update := progress_bar.get():
        update(done, total)
