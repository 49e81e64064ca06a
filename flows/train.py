"""The `train` flow."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.config import Config
from ridgecast.errors import NoLoadYetError, RidgecastError
from ridgecast.flows.runtime.jobs import Results
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.runtime.visits import Visits, visit_task
from ridgecast.flows.tracking.pruning import prune
from ridgecast.flows.tracking.pyfunc import PyfuncWriter
from ridgecast.flows.tracking.registry import Registry
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.operations.archive.journal import Decided, record_decisions
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.promotion import Contest
from ridgecast.operations.retraining import Due
from ridgecast.operations.series_training import Trained
from ridgecast.operations.totals import active_series, may_join_or_leave
from ridgecast.operations.versions import Decision
from ridgecast.operations.visit import TrainingStep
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

    def accepted_versions(self) -> dict[str, int]:
        """By series, the new version that now serves the origin."""
        accepted = self.decisions[self.decisions["decision"] != Decision.REJECTED]
        return dict(zip(accepted["series"], accepted["version"].tolist(), strict=True))


@flow(name="train", validate_parameters=False)
def train_flow(config: Config, origin: pd.Timestamp, force: bool = False) -> TrainReport:
    """Fit each series on what was known at the origin, register the model, and decide its fate."""
    registry, visits = Registry(config, Tracker.of(config)), Visits(config, origin)
    with Workspace(config).exclusive() as scratch:
        visits.order = active_series(config, origin)
        for series in visits.order:
            contest = _contest(registry, series, origin, force, scratch)
            visits.plan(series, training=_step(series, Due(now=True), contest, scratch))
        visit_task(visits)
        return register_flow.fn(visits, scratch)


def plan_training(visits: Visits, registry: Registry, series: list[str], scratch: Path) -> None:
    """Have each of these series trained if it is due. A failure leaves the plans as they were."""
    config, origin, steps = visits.config, visits.origin, {}
    parts = may_join_or_leave(config)
    for name in series:
        due = Due.of(config, registry.lineage(name, origin), origin, name in parts)
        steps[name] = _step(name, due, _contest(registry, name, origin, False, scratch), scratch)
    for name, step in steps.items():
        visits.plan(name, training=step)


@flow(name="train", validate_parameters=False)
def register_flow(visits: Visits, scratch: Path) -> TrainReport:
    """Register the models that the visits have trained, and carry out the decision on each."""
    report = register(visits, scratch)
    shown = report.decisions[["series", "version", "decision", "reason"]]
    publish("train", f"Training of {visits.config.name}", report.notes + report.quality, shown)
    return report


@task(name="register", cache_policy=NO_CACHE)
def register(visits: Visits, scratch: Path) -> TrainReport:
    """The work of `register_flow`. Called as `register.fn`, it needs no Prefect."""
    config, origin, results = visits.config, visits.origin, visits.trained()
    results.require_some()
    tracker, parts = Tracker.of(config), may_join_or_leave(config)
    name, fingerprint = f"train {origin:%Y-%m-%d %H:%M}", results.fingerprint
    with tracker.run("train", name, settings=config.settings, fingerprint=fingerprint) as run:
        decided: list[Decided] = []
        try:
            decisions = _register(config, Registry(config, tracker), run, results, scratch, decided)
        finally:  # the decisions that were carried out stand, whatever became of the others
            unkept = record_decisions(config, decided)
        _log(run, origin, results, decisions)
    pruning = prune(config, tracker, list(results.values))
    notes = {name: trained.ruling.notes for name, trained in results.values.items()}
    new = {
        name: None
        for name, error in results.failures.items()
        if name in parts and isinstance(error, NoLoadYetError)
    }
    notes |= {name: ["Not trained, as there is under a day of load so far."] for name in new}
    return TrainReport(
        origin,
        decisions,
        by_series(notes, len(notes)) + pruning + unkept,
        quality_lines(results.faults),
        {name: error for name, error in results.failures.items() if name not in new},
        run.id,
    )


def _step(series: str, due: Due, contest: Contest, scratch: Path) -> TrainingStep:
    return TrainingStep(due, contest, scratch / "trained" / safe_name(series))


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


def _register(
    config: Config,
    registry: Registry,
    run: Run,
    results: Results[Trained],
    scratch: Path,
    decided: list[Decided],
) -> pd.DataFrame:
    rows, writer = [], PyfuncWriter(config.settings, scratch)
    for series, trained in results.values.items():
        decision, reason = trained.ruling.decision, trained.ruling.reason
        folder = writer.complete(trained.path, trained.input_columns)
        tags = {
            "trained_until": trained.trained_until.isoformat(),
            "data_fingerprint": results.fingerprints[series],
            "reason": reason,
        }
        version = registry.register(series, folder, run, tags)
        registry.decide(series, version, decision, scratch)
        decided.append(
            Decided(series, trained.trained_until, version.number, decision.value, reason)
        )
        shutil.rmtree(folder)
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
    run.log_parquet("coefficients.parquet", map(Trained.coefficients, results.values.values()))
