"""One job for each series, and the results of all of them.

A job loads its own series and returns a small result, so memory does not grow with the store.
"""

import pickle
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from datetime import date
from functools import lru_cache, partial
from hashlib import sha256
from typing import Generic, TypeVar
from uuid import UUID, uuid4

import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.left_out import left_out_load
from ridgecast.features.history import History
from ridgecast.flows.runtime.workers import execute
from ridgecast.models.members.pretrained.answers import keeping_answers_in
from ridgecast.operations.dataset import Shared, load_dataset
from ridgecast.operations.job_context import Done, JobContext, Outcome
from ridgecast.operations.workspace import PRETRAINED
from ridgecast.progress import report_progress

T = TypeVar("T")


class Results(Generic[T]):
    """What the jobs gave, by series, and what was learnt about the data that they read.

    Not a dataclass, since Prefect would search all of its contents at every task.
    """

    def __init__(self) -> None:
        self.values: dict[str, T] = {}
        self.failures: dict[str, RidgecastError] = {}
        self.fingerprints: dict[str, str] = {}
        self.left_out: dict[str, pd.Series] = {}
        self._fault_tables: list[pd.DataFrame] = []

    def add(self, series: str, outcome: Outcome[T]) -> None:
        if isinstance(outcome, RidgecastError):
            self.failures[series] = outcome
        else:
            self.values[series], self.fingerprints[series] = outcome.value, outcome.fingerprint
            self._fault_tables.append(outcome.faults)
            if outcome.left_out is not None:
                self.left_out[series] = outcome.left_out

    @property
    def faults(self) -> pd.DataFrame:
        """The faults in the data. Those of inputs that the series share are counted once."""
        if len(self._fault_tables) > 1:
            joined = pd.concat(self._fault_tables, ignore_index=True)
            self._fault_tables = [joined.drop_duplicates()]
        return self._fault_tables[0].drop_duplicates()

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
                # The series' own error stays as it is, since other steps may report it too.
                error = copy(error)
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
    """Run each series' job on its history from `load_dataset`, and keep the failures as results."""
    on_history = partial(_on_history, as_of=as_of, first_target=first_target, since=since)
    calls = {series: partial(on_history, job=job) for series, job in jobs.items()}
    results: Results[T] = Results()
    for series, outcome in for_each_series(config, calls):
        results.add(series, outcome)
    return results


def for_each_series(
    config: Config, jobs: Mapping[str, Callable[[JobContext], T]]
) -> Iterator[tuple[str, T]]:
    """Run jobs that load their own data. Yields each series with its job's result, in order."""
    # A config may have an entry for each of thousands of series. So it is pickled once here and
    # unpickled once in each process. Jobs do not need the membership, which would be validated
    # again whenever they asked for the settings.
    pickled = pickle.dumps(config.model_copy(update={"membership": {}}))
    run = partial(_run_job, uuid4(), pickled, len(jobs) > 1)
    results = execute(config.compute, [partial(run, *job) for job in jobs.items()])
    for done, (series, result) in enumerate(zip(jobs, results, strict=True), 1):
        yield series, result
        if len(jobs) > 1:
            report_progress(done, len(jobs))


def raise_failures(failures: Mapping[str, RidgecastError]) -> None:
    """End a command whose other series have been dealt with."""
    if failures:
        causes = [f"  {_of(name, error)}" for name, error in failures.items()]
        raise RidgecastError("\n".join([f"{len(failures)} of the series failed:", *causes]))


def _of(series: str, error: RidgecastError) -> str:
    """The message, with the series' name once."""
    return f"{series}: {str(error).removeprefix(f'{series}: ')}"


def _run_job(
    step: UUID, pickled: bytes, one_of_many: bool, series: str, job: Callable[[JobContext], T]
) -> T:
    config, shared = _shared_within(step, pickled)
    with keeping_answers_in(config.workspace_dir / PRETRAINED):
        return job(JobContext(config, series, shared, one_of_many))


@lru_cache(maxsize=1)
def _shared_within(step: UUID, pickled: bytes) -> tuple[Config, Shared]:
    """What a process keeps for all its jobs of one step, so that it screens the weather once."""
    return pickle.loads(pickled), {}


def _on_history(
    context: JobContext,
    *,
    job: Callable[[History], T],
    as_of: pd.Timestamp | None,
    first_target: date | None,
    since: pd.Timestamp | None,
) -> Outcome[T]:
    def load_and_run() -> Done[T]:
        config, series = context.config, context.series
        dataset = load_dataset(config, [series], as_of, first_target, context.shared, since)
        history, left_out = dataset.histories[series], None
        value = job(history)
        if first_target:
            left_out = left_out_load(history.load, dataset.unscreened[series], config)
        return Done(value, dataset.fingerprint, dataset.faults, left_out)

    return context.attempt(load_and_run)
