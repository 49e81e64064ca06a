"""One series' share of an outlook or a normalisation. This is the job that a worker runs."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from ridgecast.features.history import History
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.earlier_weather import with_earlier_weather
from ridgecast.operations.job_context import Done, JobContext, Outcome

T = TypeVar("T")


class Noted(NamedTuple, Generic[T]):
    """A result, and what a reader should know of the weather that it rests on."""

    result: T
    notes: list[str]


def on_all_weather(
    context: JobContext, *, work: Callable[[History], T], origin: pd.Timestamp, hindsight: bool
) -> Outcome[Noted[T]]:
    """Do some work on a series' history, with the years of weather before an `origin`.

    The history is as the origin knew it, or with `hindsight` all that is stored.
    """

    def load_and_work() -> Done[Noted[T]]:
        config, series = context.config, context.series
        dataset = load_dataset(
            config, [series], None if hindsight else origin, shared=context.shared
        )
        history, notes = with_earlier_weather(dataset.histories[series], config, origin)
        return Done(Noted(work(history), notes), dataset.fingerprint, dataset.faults)

    return context.attempt(load_and_work)


def load_alone(history: History) -> History:
    """A history without its weather, which is all that scoring needs a worker to send back."""
    return History(history.load, name=history.name)
