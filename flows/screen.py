"""The `screen` flow: the quality of all that is stored."""

from operator import attrgetter

from prefect import flow

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.jobs import run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.operations.sources import series_names


@flow(name="screen", validate_parameters=False)
def screen_flow(config: Config) -> tuple[list[str], dict[str, RidgecastError]]:
    """Log the faults of every series. Returns their summary, and the series that cannot load."""
    jobs = dict.fromkeys(series_names(config), attrgetter("name"))  # loading is what screens
    results = run_jobs(config, jobs)
    lines = quality_lines(results.faults)
    try:
        with Tracker.of(config).run("ingest", "ingest", fingerprint=results.fingerprint) as run:
            run.log_quality(results.faults)
    except TrackingError as error:
        lines.append(f"This summary is not logged. {error}")
    publish("quality", f"Data of {config.name}", lines)
    return lines, results.failures
