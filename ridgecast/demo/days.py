"""The steps of the flows, taken without Prefect's server, reports or logs, which are slow."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.operations import Compute
from ridgecast.config.settings import NO_PEAKS
from ridgecast.demo.visiting import made
from ridgecast.flows.issuing import issue, plan_forecasts
from ridgecast.flows.monitor import plan_scoring, review
from ridgecast.flows.outlook import keep_outlook, outlook_from
from ridgecast.flows.runtime.jobs import raise_failures
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.runtime.workers import execute
from ridgecast.flows.tracking.registry import find_models
from ridgecast.flows.train import plan_training, register
from ridgecast.operations.selection import select
from ridgecast.operations.totals import active_series
from ridgecast.operations.visit import ForecastStep
from ridgecast.operations.workspace import Workspace
from ridgecast.progress import report_progress


def train(config: Config, origin: pd.Timestamp, only: str | None = None) -> None:
    """Train the series that are due. Or `only` one, unless that was tried at this origin."""
    names = [only] if only else active_series(config, origin)
    if only:
        daily = config.schedule.model_copy(update={"retrain_after": timedelta(days=1)})
        config = config.model_copy(update={"schedule": daily})
    visits = Visits(config, origin)
    with Workspace(config).exclusive() as scratch:
        models = find_models(config, names, origin, scratch)
        for series, stored in models.stored.items():
            visits.plan(series, stored=stored)
        visits.order = names
        plan_training(visits, models.registry(), names, scratch)
        visits.make()
        if visits.has_trained:
            raise_failures(register.fn(visits, scratch).failures)


def score_and_forecast(config: Config, origin: pd.Timestamp) -> None:
    with Workspace(config).exclusive() as scratch:
        visits = _planned(config, origin, scratch)
        plan_scoring(visits)
        visits.make()
    visits.notices += review(visits).warnings
    raise_failures(issue(visits, strict=False).whole.failures)


def forecast(config: Config, origins: Sequence[pd.Timestamp]) -> None:
    """Forecast from each origin with the model that served it, but give no chance of a peak day.

    Nothing is scored, so no day waits for another, and each process takes whole days.
    """
    plain = in_one_process(config).model_copy(update=NO_PEAKS)
    with Workspace(config).exclusive() as scratch:
        days = [_planned(plain, origin, scratch) for origin in origins]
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


def _planned(config: Config, origin: pd.Timestamp, scratch: Path) -> Visits:
    visits = Visits(config, origin)
    models = find_models(config, active_series(config, origin), origin, scratch)
    plan_forecasts(visits, models, strict=False)
    for series in visits.order:  # no report needs the models, so no worker sends them back
        visits.plan(series, forecast=ForecastStep(strict=False, keep_model=False))
    return visits
