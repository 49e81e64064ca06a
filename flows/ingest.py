"""The `ingest` flow: download, then store what is new."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from time import sleep
from typing import Any

import pandas as pd
from prefect import State, flow, runtime, task
from prefect.cache_policies import NO_CACHE

from ridgecast.config import Config
from ridgecast.config.settings import issue_times
from ridgecast.errors import RidgecastError
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.grids import grid_at
from ridgecast.ingest.fetching.open_meteo import OpenMeteo
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.arrival import LoadWait
from ridgecast.operations.earlier_weather import years_before
from ridgecast.operations.sources import (
    downloads_dir,
    ingest,
    series_names,
    unmeasured,
    weather_model,
)
from ridgecast.weather_variables import VARIABLES

# It downloads what is due at a time, and may return warnings.
Provider = Callable[[pd.Timestamp], list[str] | None]


@flow(name="ingest", validate_parameters=False)
def ingest_flow(
    config: Config, fetch: bool = True, load_wait: LoadWait | None = None
) -> IngestSummary:
    """Download if asked to, or if there would be no load otherwise, then ingest.

    A failed download is a warning as long as there is stored load to forecast from.
    """
    downloads = _Downloads(config)
    needed = fetch or not (config.load.files or config.load.sql or series_names(config))
    # The weather comes first: its forecast must be in by the origin, and the load may come later.
    if needed:
        downloads.check()
        downloads.weather()
    if load_wait:
        wait_task(load_wait)
    if needed:
        downloads.load()
    if needed and config.peaks:
        # The chance of a peak day rests on an outlook for the rest of its period.
        downloads.earlier_weather(years_before(config, date.today(), date.today()))
    summary = store_task(config, config.fetch.retries if fetch else 0)
    if downloads.failures and not series_names(config):
        raise RidgecastError(
            f"{' '.join(downloads.failures)} No load is stored either. Try again later, or "
            "download the files by hand and name them under [load]."
        )
    return replace(summary, warnings=[*downloads.notes, *summary.warnings])


def fetch_earlier_weather(config: Config, first: date, last: date) -> list[str]:
    """Download the years of weather for outlooks from these days. Returns notes on what failed."""
    downloads = _Downloads(config)
    downloads.earlier_weather(years_before(config, first, last))
    return downloads.notes


@task(name="wait for load", cache_policy=NO_CACHE)
def wait_task(load_wait: LoadWait) -> None:
    load_wait.wait()


@task(name="store", cache_policy=NO_CACHE)
def store_task(config: Config, retries: int) -> IngestSummary:
    return ingest(config, retries)


def _retry_can_help(task: Any, task_run: Any, state: State) -> bool:
    error = state.data
    return isinstance(error, DownloadError) and error.transient


@task(cache_policy=NO_CACHE, retry_condition_fn=_retry_can_help)
def fetch_task(provider: Provider, retries: int) -> list[str]:
    try:
        return provider(pd.Timestamp.now("UTC")) or []
    except DownloadError as error:
        # Prefect's own delays are fixed beforehand, so the pause that a server needs is made here.
        if error.pause and runtime.task_run.run_count <= retries:
            sleep(error.pause)
        raise


class _Downloads:
    """Runs each provider as a task with retries, and gathers what there is to say of them."""

    def __init__(self, config: Config) -> None:
        self._config, self._settings, self._root = config, config.fetch, downloads_dir(config)
        self.failures: list[str] = []
        self.warnings: list[str] = []

    @property
    def notes(self) -> list[str]:
        return [*(f"{failure} Using what is stored." for failure in self.failures), *self.warnings]

    def check(self) -> None:
        """Refuse a key for the load that is not set, before the weather has taken its time."""
        if self._settings.grid:
            grid_at(self._settings, self._root, pd.Timestamp.now("UTC")).check()

    def weather(self) -> None:
        if place := self._settings.open_meteo:
            days, observed = self._config.forecast.days, bool(unmeasured(self._config))
            model = weather_model(self._config, place)
            at = partial(OpenMeteo, place, model, self._settings, self._root)
            first_issue = issue_times(self._config.forecast)[0]
            self._make("Open-Meteo", lambda now: at(now).fetch(days, observed, first_issue))

    def earlier_weather(self, years: range) -> None:
        if place := self._settings.open_meteo:
            # The archive is adjusted to the user's own readings, on the years that both have.
            up_to_now = len(unmeasured(self._config)) < len(VARIABLES)
            at = partial(OpenMeteo, place, None, self._settings, self._root)
            name = "Open-Meteo's archive of earlier years"
            self._make(name, lambda now: at(now).fetch_earlier(years, up_to_now))

    def load(self) -> None:
        if self._settings.grid:
            at = partial(grid_at, self._settings, self._root)
            self._make(at(pd.Timestamp.now("UTC")).label, lambda now: at(now).fetch())

    def _make(self, name: str, provider: Provider) -> None:
        retries, first_delay = self._settings.retries, self._settings.retry_delay.total_seconds()
        delays = [first_delay * 2**n for n in range(retries)]
        patient = fetch_task.with_options(
            name=f"fetch {name}", retries=retries, retry_delay_seconds=delays or 0
        )
        try:
            self.warnings += patient(provider, retries)
        except (DownloadError, OSError) as error:
            self.failures.append(f"The download from {name} failed: {error}.")
