"""Running jobs as Prefect tasks on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from ridgecast.errors import ConfigError, RidgecastError

T = TypeVar("T")

# A batch spreads a task's cost over several series, and is what a lost worker has to redo.
_LARGEST_BATCH = 10
_FEWEST_BATCHES = 16


@task(name="series-batch", cache_policy=NO_CACHE)
def _run_batch(calls: Sequence[Callable[[], T]]) -> list[T]:
    return [call() for call in calls]


def execute_on_cluster(address: str, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
    """The calls' results, in order. Dask reruns the batches of a worker that it loses."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise ConfigError('compute.dask needs an extra: pip install "ridgecast[dask]".') from None

    size = min(ceil(len(calls) / _FEWEST_BATCHES), _LARGEST_BATCH)
    try:
        with DaskTaskRunner(address=address, client_kwargs={"timeout": 10}) as runner:
            futures = [
                runner.submit(_run_batch, {"calls": calls[first : first + size]})
                for first in range(0, len(calls), size)
            ]
            for future in futures:
                yield from future.result()
    except OSError as error:
        raise RidgecastError(f"The Dask scheduler at {address} does not answer: {error}") from None
