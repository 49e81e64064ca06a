"""The `screen` flow: the quality of what is stored."""

from collections.abc import Callable, Mapping
from operator import attrgetter

import pandas as pd
from prefect import flow

from ridgecast.config import Config
from ridgecast.errors import NoLoadYetError, RidgecastError
from ridgecast.features.history import History
from ridgecast.flows.runtime.jobs import collect_jobs, run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.sources import series_names

# The checks judge a value by the four weeks before it. The week before the new rows is reported
# with them, as it may hold the start of a fault that they continue.
_CONTEXT, _LEAD = pd.Timedelta(weeks=5), pd.Timedelta(weeks=1)


@flow(name="screen", validate_parameters=False)
def screen_flow(
    config: Config, ingested: IngestSummary | None = None
) -> tuple[list[str], dict[str, RidgecastError]]:
    """Log the faults of every series. Returns their summary, and the series that cannot load.

    If what was `ingested` only adds to the end of a long history, just that end is checked.
    """
    jobs = dict.fromkeys(series_names(config), attrgetter("name"))  # loading is what screens
    new_since = ingested.new_since(2 * _CONTEXT) if ingested else None
    recent = _screen_since(config, jobs, new_since) if new_since else None
    if recent:
        faults, lines, failures = recent
        fingerprint = None  # it would not be that of the data
    else:
        results = run_jobs(config, jobs)
        faults, failures, fingerprint = results.faults, results.failures, results.fingerprint
        lines = quality_lines(faults)
    try:
        with Tracker.of(config).run("ingest", "ingest", fingerprint=fingerprint) as run:
            run.log_quality(faults)
    except TrackingError as error:
        lines.append(f"This summary is not logged. {error}")
    publish("quality", f"Data of {config.name}", lines)
    return lines, failures


def _screen_since(
    config: Config, jobs: Mapping[str, Callable[[History], str]], new_since: pd.Timestamp
) -> tuple[pd.DataFrame, list[str], dict[str, RidgecastError]] | None:
    """The faults, their summary and the failures; None if no series has load that recent."""
    results = collect_jobs(config, jobs, since=new_since - _CONTEXT)
    if not results.values:
        return None
    first = (new_since - _LEAD).tz_convert(config.timezone)
    faults = results.faults[results.faults["end"] >= first]
    scope = (
        f"Checked from {first:%Y-%m-%d} on. With no new rows, `ingest` checks the whole history."
    )
    # A series that ended long ago has nothing to check.
    failures = {n: e for n, e in results.failures.items() if not isinstance(e, NoLoadYetError)}
    return faults, [*quality_lines(faults), scope], failures
