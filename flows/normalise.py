"""The `normalise` flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from prefect import flow

from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.report.formats import period
from ridgecast.flows.ingest import fetch_earlier_weather
from ridgecast.flows.outlook import run_on_all_weather
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.local_time import day_number
from ridgecast.models.outlook.normal_weather import normalised_days
from ridgecast.models.outlook.normalising import normalised_table, period_of
from ridgecast.models.outlook.summing import counts_on
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.selection import select
from ridgecast.operations.totals import membership_notes, settings_for_jobs
from ridgecast.units import in_megawatts


@dataclass(frozen=True)
class NormaliseReport:
    title: str
    table: pd.DataFrame
    totals: list[str]
    notes: list[str]
    quality: list[str]
    failures: dict[str, RidgecastError]
    run_id: str


@flow(name="normalise", validate_parameters=False)
def normalise_flow(
    config: Config, start: date, end: date, series: Sequence[str] = (), out: Path | None = None
) -> NormaliseReport:
    """Work out the energy of the days from `start` to `end` in normal weather, and log it."""
    first, last = period_of(start, end)
    tracker = Tracker.of(config)
    # Years after the period count as normal too, so the years of weather end with the load.
    latest = find_origin(config, "latest")
    chosen = select(config, latest, series)
    notes = fetch_earlier_weather(config, latest.date(), latest.date()) + membership_notes(config)
    jobs = {
        name: partial(normalised_days, settings=settings, first=first, last=last)
        for name, settings in settings_for_jobs(config, chosen.series).items()
    }
    results, weather_notes = run_on_all_weather(config, jobs, latest, hindsight=True)
    # A site that had left, or had not begun, is not expected to have load.
    days = np.arange(day_number(first), day_number(last) + 1)
    missed = {
        n: why for n, why in results.failures.items() if counts_on(chosen.settings, n, days).any()
    }
    table = normalised_table(results.values, missed, chosen.settings, chosen.is_many)
    # Parquet keeps a table's `attrs`, and cannot hold errors.
    notes, failures = notes + table.attrs.pop("notes") + weather_notes, table.attrs.pop("failures")
    if out:
        write_table(table, out)
    totals, quality = list(chosen.settings.totals), quality_lines(results.faults)
    name, fingerprint = f"normalise {first} to {last}", results.fingerprint
    with tracker.run("normalise", name, settings=config.settings, fingerprint=fingerprint) as run:
        run.log_params(
            {"start": str(first), "end": str(last), "outlook": config.outlook.model_dump()}
        )
        own = in_megawatts(table[~table["series"].isin(totals)])
        run.log_metrics(own[["actual", "normalised", "difference"]].sum().to_dict())
        run.log_quality(results.faults)
        run.log_file("normalised.csv", table)
    title = f"Energy of {config.name} in normal weather, {period(first, last)}"
    publish("normalise", f"{title}, in {config.forecast.unit}h", notes + quality, table)
    return NormaliseReport(title, table, totals, notes, quality, failures, run.id)
