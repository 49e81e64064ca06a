"""What the job of one series is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.operations.dataset import Shared

T = TypeVar("T")


class Done(NamedTuple, Generic[T]):
    """A job's result, with the fingerprint and the faults of the data that it read.

    The job of a backtest also has the `left_out_load` of its series.
    """

    value: T
    fingerprint: str
    faults: pd.DataFrame
    left_out: pd.Series | None = None


Outcome: TypeAlias = Done[T] | RidgecastError


@dataclass(frozen=True)
class JobContext:
    """A job's series and config, and what its process has loaded for other series (`shared`)."""

    config: Config
    series: str
    shared: Shared
    one_of_many: bool

    def attempt(self, work: Callable[[], T]) -> T | RidgecastError:
        """The result of some work, or its error.

        A bug in one of many series must not cost the others their results, so it is returned as an
        error too. With a single series it is raised, which shows the traceback.
        """
        try:
            return work()
        except RidgecastError as error:
            return error
        except Exception as error:
            if not self.one_of_many:
                raise
            return RidgecastError(f"{type(error).__name__}: {error}")
