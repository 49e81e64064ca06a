"""Running batches of jobs as Prefect tasks on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from ridgecast.errors import ConfigError, RidgecastError

T = TypeVar("T")


@task(name="series-batch", cache_policy=NO_CACHE)
def _run(batch: Callable[[], T]) -> T:
    return batch()


def execute_on_cluster(address: str, batches: Sequence[Callable[[], T]]) -> Iterator[T]:
    """The batches' results, in order. Dask reruns the batches of a worker that it loses."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise ConfigError("compute.dask needs a package: pip install prefect-dask.") from None

    try:
        with DaskTaskRunner(address=address, client_kwargs={"timeout": 10}) as runner:
            for future in [runner.submit(_run, {"batch": batch}) for batch in batches]:
                yield future.result()
    except OSError as error:
        raise RidgecastError(f"The Dask scheduler at {address} does not answer: {error}") from None
