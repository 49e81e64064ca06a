"""Making many calls: in this process, in processes on this machine's cores or on a Dask cluster.

The workers import neither Prefect nor MLflow, unless they are Dask's.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import chain
from math import ceil
from typing import TypeVar

from threadpoolctl import threadpool_limits

from ridgecast.config.operations import Compute
from ridgecast.errors import RidgecastError

T = TypeVar("T")

# Starting a worker process costs about as much as two calls, so each must get at least this many.
_CALLS_PER_WORKER = 3
# The largest pool of processes that the system allows.
_MOST_WORKERS = 61 if sys.platform == "win32" else sys.maxsize
# Calls are sent in batches of at most this many. A batch spreads the cost of sending over several
# calls, and is what a lost Dask worker has to redo.
_LARGEST_BATCH = 10
# With few calls the batches are made smaller, so that there are this many to share out.
_FEWEST_BATCHES = 16


def execute(compute: Compute, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
    """The calls' results, in order."""
    size = max(min(ceil(len(calls) / _FEWEST_BATCHES), _LARGEST_BATCH), 1)
    batches = [partial(_run_batch, calls[at : at + size]) for at in range(0, len(calls), size)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(compute.workers or cores or 1, len(calls) // _CALLS_PER_WORKER, _MOST_WORKERS)
    if compute.dask and len(calls) > 1:
        from ridgecast.flows.runtime.cluster import execute_on_cluster

        return chain.from_iterable(execute_on_cluster(compute.dask, batches))
    if workers > 1:
        return chain.from_iterable(_execute_in_pool(workers, batches))
    return chain.from_iterable(batch() for batch in batches)


def _run_batch(calls: Sequence[Callable[[], T]]) -> list[T]:
    # Small matrices gain nothing from BLAS threads, and one thread gives the same digits wherever
    # a call runs.
    with threadpool_limits(1):
        return [call() for call in calls]


def _execute_in_pool(workers: int, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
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
