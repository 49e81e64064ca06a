"""MLflow's searches, which answer a page at a time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ridgecast.flows.tracking.errors import tracking_errors

if TYPE_CHECKING:
    from mlflow.store.entities import PagedList

T = TypeVar("T")


def all_pages(search: Callable[..., "PagedList[T]"]) -> list[T]:
    found: list[T] = []
    token = None
    with tracking_errors():
        while True:
            page = search(page_token=token)
            found += page
            if not (token := page.token):
                return found
