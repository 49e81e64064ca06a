"""A command's visits to its series: what is planned for each, and what has come of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.jobs import Results, for_each_series
from ridgecast.operations.drift import Scored
from ridgecast.operations.job_context import Done, Outcome
from ridgecast.operations.retraining import Due
from ridgecast.operations.series_forecast import Issued
from ridgecast.operations.series_training import Trained
from ridgecast.operations.track_record import TrackRecord
from ridgecast.operations.visit import Visit, Visited, visit_series

T = TypeVar("T")


class Visits:
    """Each flow plans its own step of the visits, and later takes that step's results.

    Attributes
    ----------
    order
        The series that are trained or forecast, in the order of all results.
    notices
        Warnings that the forecast is to carry.
    record
        The archived forecasts that are being scored.
    outage
        What is wrong with the registry, if the forecasts are made without it.
    setbacks
        The failures of ingest or training in spite of which the forecasts are made.
    drift, streaks
        By series, the signs of drift that the monitor has found, and its warning about fallbacks.
    alarms
        The monitor's warnings that say the same for all series together.
    """

    # Prefect would send all the contents of an ordinary object to its server, as a flow's
    # parameters. It cannot look into one with slots.
    __slots__ = (
        "_plans",
        "_visited",
        "alarms",
        "config",
        "drift",
        "notices",
        "order",
        "origin",
        "outage",
        "record",
        "setbacks",
        "streaks",
    )

    def __init__(self, config: Config, origin: pd.Timestamp, notices: Iterable[str] = ()) -> None:
        self.config, self.origin, self.notices = config, origin, list(notices)
        self.order: list[str] = []
        self.record: TrackRecord | None = None
        self.outage: RidgecastError | None = None
        self.setbacks: list[str] = []
        self.drift: dict[str, list[str]] = {}
        self.alarms: list[str] = []
        self.streaks: dict[str, str] = {}
        self._plans: dict[str, Visit] = {}
        self._visited: dict[str, Visited] = {}

    def plan(self, series: str, **steps: Any) -> None:
        """Set some fields of a series' `Visit`."""
        self._plans[series] = replace(self._plans.get(series) or Visit(self.origin), **steps)

    @property
    def pending(self) -> list[str]:
        """The series that have a plan, but no results."""
        return [series for series in self._plans if series not in self._visited]

    def make(self) -> None:
        """Make the pending visits."""
        jobs = {name: partial(visit_series, visit=self._plans[name]) for name in self.pending}
        for series, visited in for_each_series(self.config, jobs):
            self._visited[series] = visited
            self.plan(series, to_score=None)  # a second visit need not score again

    def train_for_drift(self, drifting: Iterable[str]) -> None:
        """Plan another visit to each drifting series that may be trained, and has not been."""
        for series in drifting:
            step = self._plans[series].training if series in self._plans else None
            if step and step.due.if_drifting and self._visited[series].trained is None:
                self.plan(series, training=replace(step, due=Due(now=True)))
                del self._visited[series]

    def cancel_training(self) -> None:
        """Train nothing in the visits that are still to come."""
        for series in self._plans:
            self.plan(series, training=None)

    def forecast_again_where_trained(self) -> None:
        """Plan another visit to each series for which a model has been trained."""
        trained = [name for name, own in self._visited.items() if isinstance(own.trained, Done)]
        for series in trained:
            del self._visited[series]

    def set_versions(self, versions: Mapping[str, int]) -> None:
        """Note the versions that the new models, which made these series' forecasts, have got."""
        for series, version in versions.items():
            visited = self._visited[series]
            if isinstance(done := visited.issued, Done):
                visited.issued = done._replace(value=replace(done.value, version=version))

    @property
    def has_trained(self) -> bool:
        """Whether any training was tried."""
        return any(visited.trained is not None for visited in self._visited.values())

    def scored(self) -> dict[str, Scored]:
        return {name: each.scored for name, each in self._visited.items() if each.scored}

    def trained(self) -> Results[Trained]:
        return self._results(lambda visited: visited.trained)

    def issued(self) -> Results[Issued]:
        return self._results(lambda visited: visited.issued)

    def _results(self, outcome_of: Callable[[Visited], Outcome[T] | None]) -> Results[T]:
        """The outcomes of one step, for the series that took it."""
        results: Results[T] = Results()
        for series in self.order:
            if (outcome := outcome_of(self._visited[series])) is not None:
                results.add(series, outcome)
        return results


def visit_task(visits: Visits) -> None:
    """Make the pending visits, if there are any, as a Prefect task."""
    if visits.pending:
        _visit(visits)


@task(name="visit-series", cache_policy=NO_CACHE)
def _visit(visits: Visits) -> None:
    visits.make()
