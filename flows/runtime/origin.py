"""The one origin from which a command forecasts all its series."""

from functools import partial

import pandas as pd

from ridgecast.config import Config, Settings
from ridgecast.config.settings import NO_PORTFOLIO
from ridgecast.errors import NoLoadYetError
from ridgecast.features.history import History
from ridgecast.flows.runtime.jobs import collect_jobs, run_jobs
from ridgecast.ingest.store.folder import read_manifest
from ridgecast.operations.sources import feeds_of, series_names, store_of
from ridgecast.origins import DailyOrigins, latest_origin, resolve_origin

# Load this long before an origin is enough to tell a series' step, and to screen what follows.
_CONTEXT = pd.Timedelta(weeks=5)


def find_origin(config: Config, as_of: str | None) -> pd.Timestamp:
    """The origin that `as_of` names. `latest` goes by the series that reaches furthest.

    The first series usually reaches as far as any stored row does, and then no other is loaded.
    """
    if as_of != "latest":
        return resolve_origin(as_of, config.settings)
    job = partial(_latest_origin, settings=config.settings.model_copy(update=NO_PORTFOLIO))
    names = series_names(config)
    first = collect_jobs(config, dict.fromkeys(names[:1], job))
    if not first.values:
        return max(run_jobs(config, dict.fromkeys(names, job)).values.values())
    origin = first.values[names[0]]
    if origin == _latest_possible(config):
        return origin
    recent = collect_jobs(config, dict.fromkeys(names[1:], job), since=origin - _CONTEXT)
    # A series whose last weeks are all faulty can only be loaded whole.
    faulty = [name for name, why in recent.failures.items() if not isinstance(why, NoLoadYetError)]
    whole = collect_jobs(config, dict.fromkeys(faulty, job))
    return max([origin, *recent.values.values(), *whole.values.values()])


def _latest_origin(history: History, settings: Settings) -> pd.Timestamp:
    return latest_origin(history.load.index, settings)  # faulty last values count as reached


def _latest_possible(config: Config) -> pd.Timestamp | None:
    """The last origin that the newest stored row of load could reach, if the store records it."""
    stored = read_manifest(store_of(config).folder).feeds
    keys = {feed.key_among(stored) for feed in feeds_of(config, "load")} & stored.keys()
    spans = [part.span for key in keys for run in stored[key].runs for part in run]
    if not spans or None in spans:
        return None
    last = pd.Timestamp(max(span.last for span in spans if span), unit="s", tz="UTC")
    arrived = last + pd.Timedelta(config.forecast.step) + config.forecast.load_delay
    return DailyOrigins.of(config).last_by(arrived)
