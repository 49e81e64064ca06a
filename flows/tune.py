"""Searching model settings by rolling origin, as nested MLflow runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from time import perf_counter

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from pydantic import SecretStr

from ridgecast.config import Config, Settings
from ridgecast.config.databases import without_passwords
from ridgecast.config.settings import NO_PEAKS, NO_PORTFOLIO
from ridgecast.errors import InputError
from ridgecast.evaluation.backtesting import Backtest, backtest
from ridgecast.evaluation.comparison import Comparison, Experiment, compare
from ridgecast.evaluation.left_out import left_out_lines, left_out_scores, restored_days
from ridgecast.evaluation.scores import score
from ridgecast.evaluation.tuning import Changes, Periods, as_overrides, changed, split
from ridgecast.flows.compare import report_comparison
from ridgecast.flows.runtime.jobs import Results, run_jobs
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.tracking.params import settings_params
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.operations.files.tune_config import write_config
from ridgecast.operations.sources import series_names
from ridgecast.progress import report_progress, without_progress
from ridgecast.units import given_unit, with_unit

DEFAULT_SPAN = timedelta(days=364)


@dataclass(frozen=True)
class Search:
    """What to try and on what. `overrides` are the `--set` values, which the winner keeps.

    Those are secrets, as one may hold a database's password, and Prefect stores what a flow gets.
    """

    candidates: list[Changes]
    out: Path
    overrides: Sequence[SecretStr] = ()
    series: Sequence[str] = ()
    start: date | None = None
    end: date | None = None
    holdout_days: int | None = None


@dataclass(frozen=True)
class Tuned:
    """Trials with their scores on the search days, best first, and the winner's later test."""

    periods: Periods
    trials: list[tuple[Changes, dict[str, float]]]
    holdout: Comparison
    page: Path


@dataclass(frozen=True)
class _Bench:
    """What all trials of a search share."""

    config: Config
    series: Sequence[str]
    tracker: Tracker
    parent: Run


@flow(name="tune", validate_parameters=False)
def tune_flow(config: Config, search: Search) -> Tuned:
    """Choose by pinball loss on the earlier days, then test that choice on the later ones."""
    end = search.end or find_origin(config, "latest").date() - timedelta(days=1)
    periods = split(search.start or end - DEFAULT_SPAN, end, search.holdout_days, config.settings)
    tracker = Tracker.of(config)
    with tracker.run("tune", "tune") as parent:
        bench = _Bench(config, search.series or series_names(config), tracker, parent)
        trials = []
        for done, changes in enumerate(search.candidates):
            report_progress(done, len(search.candidates) + 1)
            name = " ".join(as_overrides(changes)) or "present"
            trials.append((changes, _trial(bench, name, changes, *periods.search)[1]))
        # The sort is stable, so the present settings win a tie.
        trials.sort(key=lambda trial: trial[1]["pinball"])
        winner = trials[0][0]

        report_progress(len(trials), len(trials) + 1)
        finalists: dict[str, Changes] = {"present": {}} | ({"winner": winner} if winner else {})
        tests = [_trial(bench, name, finalists[name], *periods.holdout) for name in finalists]
        holdout = compare([test for test, _ in tests], unit=given_unit(config.forecast))
        given = [each.get_secret_value() for each in search.overrides]
        write_config(config, [*given, *as_overrides(winner)], search.out)
        parent.log_params(settings_params(changed(config.settings, winner)))
        parent.log_metrics(trials[0][1], prefix="search.")
        parent.log_metrics(tests[-1][1], prefix="holdout.")
        written = search.out.read_text(encoding="utf-8")
        parent.log_file("config.toml", without_passwords(written).encode())
        return Tuned(periods, trials, holdout, report_comparison(holdout, config, parent, "tuning"))


@task(name="trial", cache_policy=NO_CACHE)
def _backtest(
    config: Config, series: Sequence[str], settings: Settings, start: date, end: date
) -> Results[Backtest]:
    unscored = NO_PORTFOLIO | NO_PEAKS
    own = {name: settings.for_series(name).model_copy(update=unscored) for name in series}
    jobs = {name: partial(backtest, settings=own[name], start=start, end=end) for name in own}
    with without_progress():  # The bar counts trials, not their series.
        return run_jobs(config, jobs, first_target=start)


def _trial(
    bench: _Bench, name: str, changes: Changes, start: date, end: date
) -> tuple[Experiment, dict[str, float]]:
    """Backtest and log some settings. Returns the result and its scores."""
    settings = with_unit(changed(bench.config.settings, changes), None)  # logged, so in MW
    began = perf_counter()
    results = _backtest(bench.config, bench.series, settings, start, end)
    seconds = perf_counter() - began
    # Trials that scored different series could not be ranked.
    for series, error in results.failures.items():
        raise InputError(f"{series} failed: {error} Choose other series with --series.")
    table = pd.concat([each.table for each in results.values.values()], ignore_index=True)
    if "pinball" not in (scores := score(table)):
        raise InputError(f"No load is known from {start} to {end}. Change --start or --end.")
    days = [day for each in results.values.values() for day in each._days]
    scores |= left_out_scores(table, restored_days(days, results.left_out))
    with bench.tracker.run(
        "trial", name, settings=settings, fingerprint=results.fingerprint, parent=bench.parent
    ) as run:
        run.log_params({"start": str(start), "end": str(end)})
        run.log_metrics(scores | {"seconds": seconds})
    caveat = " ".join(left_out_lines(scores)) or None
    params = settings_params(settings)
    return Experiment(run.id, name, table, params, seconds=seconds, caveat=caveat), scores
