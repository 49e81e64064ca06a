"""One job for each series: in this process, on this machine's cores or on a Dask cluster.

Workers load their own series and return small results, so memory does not grow with the store.
They import neither Prefect nor MLflow.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from datetime import date
from functools import lru_cache, partial
from hashlib import sha256
from typing import Generic, TypeVar
from uuid import UUID, uuid4

import pandas as pd
from threadpoolctl import threadpool_limits

from ridgecast.config import Config, Settings
from ridgecast.errors import RidgecastError
from ridgecast.features.history import History
from ridgecast.operations.dataset import Dataset, Shared, load_dataset
from ridgecast.operations.sources import series_names
from ridgecast.origins import latest_origin, resolve_origin
from ridgecast.progress import report_progress

T = TypeVar("T")

# Starting a worker costs about as much as two jobs.
_JOBS_PER_WORKER = 3
_MOST_WORKERS = 61 if sys.platform == "win32" else sys.maxsize  # the limit of a pool there


class Results(Generic[T]):
    """What the jobs gave, by series, and what was learnt about the data that they read.

    Not a dataclass, since Prefect would search all of its contents at every task.
    """

    def __init__(self) -> None:
        self.values: dict[str, T] = {}
        self.failures: dict[str, RidgecastError] = {}
        self.fingerprints: dict[str, str] = {}
        self.fault_tables: list[pd.DataFrame] = []

    @property
    def faults(self) -> pd.DataFrame:
        """The faults in the data, those of shared inputs counted once."""
        return pd.concat(self.fault_tables, ignore_index=True).drop_duplicates()

    @property
    def fingerprint(self) -> str:
        """One digest of all the series' data; a lone series keeps its own."""
        first, *others = self.fingerprints.values()
        return sha256("".join([first, *others]).encode()).hexdigest()[:16] if others else first

    @property
    def failure_notes(self) -> list[str]:
        return [f"{series} failed: {error}" for series, error in self.failures.items()]

    def require_some(self) -> None:
        """Raise the first failure if there is nothing else."""
        if self.failures and not self.values:
            name, error = next(iter(self.failures.items()))
            if len(self.failures) > 1:
                error.args = (f"All {len(self.failures)} series failed. {_of(name, error)}",)
            raise error


def run_jobs(
    config: Config,
    jobs: Mapping[str, Callable[[History], T]],
    as_of: pd.Timestamp | None = None,
    first_target: date | None = None,
) -> Results[T]:
    """Run each series' job on its history from `load_dataset`. Raises only if all of them fail."""
    results = collect_jobs(config, jobs, as_of, first_target)
    results.require_some()
    return results


def collect_jobs(
    config: Config,
    jobs: Mapping[str, Callable[[History], T]],
    as_of: pd.Timestamp | None = None,
    first_target: date | None = None,
    since: pd.Timestamp | None = None,
) -> Results[T]:
    """The same, without raising."""
    load = partial(_load, uuid4(), config, as_of, first_target, since)
    calls = [partial(_run_job, load, *job, len(jobs) > 1) for job in jobs.items()]
    results: Results[T] = Results()
    for done, (series, outcome) in enumerate(zip(jobs, _execute(config, calls), strict=True), 1):
        if isinstance(outcome, RidgecastError):
            results.failures[series] = outcome
        else:
            results.values[series], results.fingerprints[series], faults = outcome
            results.fault_tables.append(faults)
        if len(jobs) > 1:
            report_progress(done, len(jobs))
    return results


def raise_failures(failures: Mapping[str, RidgecastError]) -> None:
    """End a command whose other series have been dealt with."""
    if failures:
        causes = [f"  {_of(name, error)}" for name, error in failures.items()]
        raise RidgecastError("\n".join([f"{len(failures)} of the series failed:", *causes]))


def _of(series: str, error: RidgecastError) -> str:
    """The message, with the series' name once."""
    return f"{series}: {str(error).removeprefix(f'{series}: ')}"


def find_origin(config: Config, as_of: str | None) -> pd.Timestamp:
    """One origin for all series. `latest` goes by the series that reaches furthest."""
    if as_of != "latest":
        return resolve_origin(as_of, config.settings)
    latest = partial(_latest_origin, settings=config.settings)
    return max(run_jobs(config, dict.fromkeys(series_names(config), latest)).values.values())


def _latest_origin(history: History, settings: Settings) -> pd.Timestamp:
    return latest_origin(history.load.index, settings)  # faulty last values count as reached


def _load(
    batch: UUID,
    config: Config,
    as_of: pd.Timestamp | None,
    first_target: date | None,
    since: pd.Timestamp | None,
    series: list[str],
) -> Dataset:
    return load_dataset(config, series, as_of, first_target, _shared_within(batch), since)


@lru_cache(maxsize=1)
def _shared_within(batch: UUID) -> Shared:
    """So that a process screens the common weather once for all its jobs of one step."""
    return {}


def _run_job(
    load: Callable[[list[str]], Dataset],
    series: str,
    job: Callable[[History], T],
    one_of_many: bool,
) -> tuple[T, str, pd.DataFrame] | RidgecastError:
    try:
        dataset = load([series])
        # Small matrices gain nothing from BLAS threads, and one thread gives the same digits
        # wherever the job runs.
        with threadpool_limits(1):
            value = job(dataset.histories[series])
    except RidgecastError as error:
        return error
    except Exception as error:
        if not one_of_many:
            raise
        return RidgecastError(f"{type(error).__name__}: {error}")
    return value, dataset.fingerprint, dataset.faults


def _execute(config: Config, calls: list[partial[T]]) -> Iterator[T]:
    """The calls' results, in order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(
        config.compute.workers or cores or 1, len(calls) // _JOBS_PER_WORKER, _MOST_WORKERS
    )
    if config.compute.dask and len(calls) > 1:
        from ridgecast.flows.runtime.cluster import execute_on_cluster

        return execute_on_cluster(config.compute.dask, calls)
    if workers > 1:
        return _execute_in_pool(workers, calls)
    return (call() for call in calls)


def _execute_in_pool(workers: int, calls: list[partial[T]]) -> Iterator[T]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _bind_to_parent, (gc.get_threshold(),))
    try:
        for future in [pool.submit(call) for call in calls]:
            yield future.result()
    except BrokenProcessPool:
        raise RidgecastError(
            "A worker process died, perhaps for lack of memory. Try a lower compute.workers."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _bind_to_parent(thresholds: tuple[int, int, int]) -> None:
    """Take over the parent's garbage `thresholds`, leave Ctrl-C to it, and end when it does."""

    def exit_after_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    gc.set_threshold(*thresholds)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_after_parent, daemon=True).start()
