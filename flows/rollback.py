"""The `rollback` flow."""

import pandas as pd
from prefect import flow, get_run_logger

from ridgecast.config.file import Config
from ridgecast.errors import InputError
from ridgecast.flows.runtime.jobs import Results
from ridgecast.flows.tracking.registry import Registry
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.archive.journal import Decided, record_decisions
from ridgecast.operations.sources import refuse_former_names, series_names
from ridgecast.operations.versions import Decision, Version
from ridgecast.operations.workspace import Workspace


@flow(name="rollback", validate_parameters=False)
def rollback_flow(
    config: Config, series: list[str] | None = None
) -> Results[tuple[Version, Version]]:
    """Put each series' previous champion back in service. Gives the old and the new champion."""
    refuse_former_names(config, series or ())
    tracker = Tracker.of(config)
    registry = Registry(config, tracker)
    results: Results[tuple[Version, Version]] = Results()
    with Workspace(config).exclusive() as scratch:
        try:
            for name in series or series_names(config) or [config.name]:
                try:
                    results.values[name] = registry.roll_back(name, scratch)
                except InputError as error:
                    results.failures[name] = error
        finally:
            decided = [_decided(name, *versions) for name, versions in results.values.items()]
            for warning in record_decisions(config, decided):
                get_run_logger().warning(warning)
    results.require_some()
    rows = [(name, old.number, new.number) for name, (old, new) in results.values.items()]
    with tracker.run("rollback", "rollback") as run:
        run.log_file("rollback.csv", pd.DataFrame(rows, columns=["series", "from", "to"]))
    return results


def _decided(series: str, old: Version, new: Version) -> Decided:
    reason = f"version {new.number} is back in service"
    return Decided(series, old.trained_until, old.number, Decision.ROLLED_BACK.value, reason)
