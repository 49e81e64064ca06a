"""The `ingest` flow: download, then store what is new."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from prefect import State, flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.ingest.fetching import tepco
from ridgecast.ingest.fetching.client import DownloadError
from ridgecast.ingest.fetching.open_meteo import OpenMeteo
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.sources import downloads_dir, ingest, series_names, unmeasured


def _retry_can_help(task: Any, task_run: Any, state: State) -> bool:
    error = state.data
    return isinstance(error, DownloadError) and error.transient


@task(cache_policy=NO_CACHE, retry_condition_fn=_retry_can_help)
def fetch_task(download: Callable[[pd.Timestamp], int]) -> int:
    return download(pd.Timestamp.now("UTC"))


@task(name="store", cache_policy=NO_CACHE)
def store_task(config: Config) -> IngestSummary:
    return ingest(config)


@flow(name="ingest", validate_parameters=False)
def ingest_flow(config: Config, fetch: bool = True) -> IngestSummary:
    """Download if asked to, or if there would be no load otherwise, then ingest.

    A failed download is a warning as long as there is stored load to forecast from.
    """
    needed = fetch or not (config.load.files or series_names(config))
    failures = _download(config) if needed else []
    summary = store_task(config)
    if failures and not series_names(config):
        raise RidgecastError(
            f"{' '.join(failures)} No load is stored either. Try again later, or download the "
            "files by hand and name them under [load]."
        )
    return replace(summary, warnings=[f"{failure} Using what is stored." for failure in failures])


def _download(config: Config) -> list[str]:
    """Run each provider's task, and return a sentence for each one that failed."""
    settings, root = config.fetch, downloads_dir(config)
    providers: dict[str, Callable[[pd.Timestamp], int]] = {}
    if settings.tepco:
        providers["TEPCO"] = partial(tepco.fetch, settings.tepco, settings, root)
    if place := settings.open_meteo:
        providers["Open-Meteo"] = lambda now: OpenMeteo(place, settings, root, now).fetch(
            config.forecast.days, observed=bool(unmeasured(config))
        )
    delays = [settings.retry_delay.total_seconds() * 2**n for n in range(settings.retries)]
    patient = fetch_task.with_options(retries=settings.retries, retry_delay_seconds=delays or 0)
    failures = []
    for name, download in providers.items():
        try:
            patient.with_options(name=f"fetch {name}")(download)
        except (DownloadError, OSError) as error:
            failures.append(f"The download from {name} failed: {error}.")
    return failures
