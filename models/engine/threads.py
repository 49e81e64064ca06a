"""Keeping linear algebra to one thread."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    """The matrices are too small for more threads to pay, and workers would compete for cores."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done once, with SciPy's among them."""
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
