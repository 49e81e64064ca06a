"""The `train` flow."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.config import Config
from ridgecast.errors import InputError, NoLoadYetError, RidgecastError, ShortHistoryError
from ridgecast.flows.runtime.jobs import Results, collect_jobs, run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.pruning import prune
from ridgecast.flows.tracking.pyfunc import save_pyfunc
from ridgecast.flows.tracking.registry import Registry
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.operations.promotion import Contest
from ridgecast.operations.retraining import (
    Standing,
    is_due_by_age,
    is_due_by_data,
    is_too_new,
    standing_of,
)
from ridgecast.operations.series_jobs import Trained, train_series
from ridgecast.operations.standby import MODEL_FILE
from ridgecast.operations.totals import active_series, may_join_or_leave
from ridgecast.operations.versions import Decision
from ridgecast.operations.workspace import Workspace
from ridgecast.phrases import by_series


@dataclass(frozen=True)
class TrainReport:
    """`decisions` has a row a series: version, decision, reason, scores and the rule's figures."""

    origin: pd.Timestamp
    decisions: pd.DataFrame
    notes: list[str]
    quality: list[str]
    failures: dict[str, RidgecastError]
    run_id: str

    def lines(self, *decisions: Decision) -> list[str]:
        """A sentence for each model that met one of these decisions."""
        rows = self.decisions[self.decisions["decision"].isin(decisions)].itertuples()
        return [
            f"{row.series}: version {row.version} {row.decision}: {row.reason}." for row in rows
        ]


@flow(name="train", validate_parameters=False)
def train_flow(
    config: Config, origin: pd.Timestamp, series: list[str] | None = None, force: bool = False
) -> TrainReport:
    """Fit each series on what was known at the origin, register the model, and decide its fate."""
    tracker, parts = Tracker.of(config), may_join_or_leave(config)
    registry = Registry(config, tracker)
    with Workspace(config).exclusive() as scratch:
        jobs = {
            name: partial(
                train_series,
                config=config,
                origin=origin,
                contest=_contest(registry, name, origin, force, scratch),
                path=scratch / str(index) / MODEL_FILE,
            )
            for index, name in enumerate(series or active_series(config, origin))
        }
        results = _fit(config, jobs, origin)
        name, fingerprint = f"train {origin:%Y-%m-%d %H:%M}", results.fingerprint
        with tracker.run("train", name, settings=config.settings, fingerprint=fingerprint) as run:
            decisions = _register(config, registry, run, results, scratch)
            _log(run, origin, results, decisions)
        pruning = prune(config, tracker, list(results.values))
    notes = {name: trained.ruling.notes for name, trained in results.values.items()}
    new = [
        n
        for n in results.failures
        if n in parts and isinstance(results.failures[n], ShortHistoryError)
    ]
    notes |= {name: ["Too new for a model, so its last like days stand in."] for name in new}
    report = TrainReport(
        origin,
        decisions,
        by_series(notes, len(notes)) + pruning,
        quality_lines(results.faults),
        {name: error for name, error in results.failures.items() if name not in new},
        run.id,
    )
    shown = decisions[["series", "version", "decision", "reason"]]
    publish("train", f"Training of {config.name}", report.notes + report.quality, shown)
    return report


@task(name="find-due", cache_policy=NO_CACHE)
def find_due(config: Config, origin: pd.Timestamp, drifting: list[str]) -> list[str]:
    registry = Registry(config, Tracker.of(config))
    with Workspace(config).exclusive() as scratch:
        lineages = {name: registry.lineage(name) for name in active_series(config, origin)}
        untrained = [name for name, lineage in lineages.items() if not lineage.serving(origin)]
        for name in _too_new(config, origin, untrained):
            del lineages[name]
        jobs = {
            name: partial(
                standing_of, stored=registry.model_for(name, origin, scratch), origin=origin
            )
            for name, lineage in lineages.items()
            if not is_due_by_age(config, lineage, origin, name in drifting)
        }
        # A series whose data cannot be loaded is left to the forecast, which reports it.
        standings = dict.fromkeys(jobs, Standing.SOUND)
        with suppress(InputError):
            standings |= run_jobs(config, jobs, origin).values
        return [
            name
            for name, lineage in lineages.items()
            if name not in jobs or is_due_by_data(standings[name], lineage, origin)
        ]


def _too_new(config: Config, origin: pd.Timestamp, series: list[str]) -> list[str]:
    """The parts of totals that cannot be trained yet, which is no failure."""
    parts, job = may_join_or_leave(config), partial(is_too_new, config=config, origin=origin)
    results = collect_jobs(config, {name: job for name in series if name in parts}, origin)
    unbegun = [name for name, why in results.failures.items() if isinstance(why, NoLoadYetError)]
    return [*unbegun, *(name for name, is_new in results.values.items() if is_new)]


def _contest(
    registry: Registry, series: str, origin: pd.Timestamp, force: bool, scratch: Path
) -> Contest:
    lineage = registry.lineage(series)
    rival = lineage.rival(origin)
    return Contest(
        rival=registry.fetch(rival, scratch) if rival else None,
        new_settings=rival is not None and not lineage.has_own_settings(rival),
        champion_is_newer=lineage.champion is not None and lineage.champion.trained_until > origin,
        force=force,
    )


@task(name="fit-series", cache_policy=NO_CACHE)
def _fit(
    config: Config, jobs: dict[str, partial[Trained]], origin: pd.Timestamp
) -> Results[Trained]:
    return run_jobs(config, jobs, origin)


@task(name="register", cache_policy=NO_CACHE)
def _register(
    config: Config, registry: Registry, run: Run, results: Results[Trained], scratch: Path
) -> pd.DataFrame:
    rows = []
    for series, trained in results.values.items():
        decision, reason = trained.ruling.decision, trained.ruling.reason
        folder = trained.path.with_name("pyfunc")
        save_pyfunc(trained.path, trained.input_columns, config.settings, folder)
        tags = {
            "trained_until": trained.trained_until.isoformat(),
            "data_fingerprint": results.fingerprints[series],
            "reason": reason,
        }
        version = registry.register(series, folder, run, tags)
        registry.decide(series, version, decision, scratch)
        shutil.rmtree(trained.path.parent)
        row = {"series": series, "version": version.number, "decision": decision.value}
        rows.append(row | {"reason": reason} | trained.scores | trained.ruling.figures)
    return pd.DataFrame(rows)


def _log(
    run: Run, origin: pd.Timestamp, results: Results[Trained], decisions: pd.DataFrame
) -> None:
    run.log_params({"as_of": origin.isoformat()})
    run.set_tags({"decision": ", ".join(sorted(set(decisions["decision"])))})
    run.log_metrics(decisions.drop(columns="version").mean(numeric_only=True).to_dict())
    run.log_metrics(decisions["decision"].value_counts().to_dict(), prefix="series_")
    run.log_quality(results.faults)
    run.log_file("decisions.csv", decisions)
    tables = [each.coefficients.assign(series=name) for name, each in results.values.items()]
    run.log_file("coefficients.parquet", pd.concat(tables, ignore_index=True))
