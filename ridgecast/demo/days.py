"""The steps of the flows, taken without Prefect's server, reports or logs, which are slow."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.operations import Compute
from ridgecast.demo.visiting import made
from ridgecast.flows.forecast import issue, plan_forecasts
from ridgecast.flows.monitor import plan_scoring, review
from ridgecast.flows.outlook import keep_outlook, outlook_from
from ridgecast.flows.runtime.jobs import raise_failures
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.runtime.workers import execute
from ridgecast.flows.tracking.registry import find_models
from ridgecast.flows.train import plan_training, register
from ridgecast.operations.selection import select
from ridgecast.operations.totals import active_series
from ridgecast.operations.workspace import Workspace
from ridgecast.progress import report_progress


def run(config: Config, origin: pd.Timestamp, retrain: Sequence[str] = ()) -> None:
    """Score, train what is due and the series to `retrain`, and forecast."""
    visits = Visits(config, origin)
    with Workspace(config).exclusive() as scratch:
        models = find_models(config, active_series(config, origin), origin, scratch)
        plan_scoring(visits)
        plan_forecasts(visits, models, strict=False)
        plan_training(visits, models.registry(), visits.order, scratch)
        visits.make()
        visits.notices += review(visits).warnings
        visits.train_for_drift(retrain)
        visits.make()
        if visits.has_trained:
            visits.set_versions(register.fn(visits, scratch).accepted_versions())
    raise_failures(issue(visits, strict=False).whole.failures)


def forecast(config: Config, origins: Sequence[pd.Timestamp]) -> None:
    """Forecast from each origin with the model that served it.

    Nothing is scored, so no day waits for another, and each process takes whole days.
    """
    days = [Visits(in_one_process(config), origin) for origin in origins]
    with Workspace(config).exclusive() as scratch:
        for day in days:
            series = active_series(config, day.origin)
            plan_forecasts(day, find_models(config, series, day.origin, scratch), strict=False)
        visited = execute(config.compute, [partial(made, day) for day in days])
        for done, day in enumerate(visited, 1):
            raise_failures(issue(day, strict=False).whole.failures)
            report_progress(done, len(days))


def outlook(config: Config, origin: pd.Timestamp, months: int) -> None:
    result, _ = outlook_from.fn(config, select(config, origin, ()), origin, months)
    keep_outlook(config, result)


def in_one_process(config: Config) -> Config:
    """For work that takes less time than other processes would to start."""
    return config.model_copy(update={"compute": Compute(workers=1)})
