"""A day's work, whole or a step at a time, and the reasons for its forecast."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ridgecast.cli.console import print_table, progress, say, warn
from ridgecast.cli.options import AsOf, ConfigPath, Daily, Out, Overrides, Paths, Reread, Strict
from ridgecast.cli.session import read_config, refresh, session, warn_about

if TYPE_CHECKING:
    from ridgecast.config import Config
    from ridgecast.evaluation.report.formats import Table

TERMS_PRINTED = 8  # the report has them all


def run(
    config_path: ConfigPath,
    as_of: AsOf = None,
    out: Out = None,
    daily: Daily = None,
    paths: Paths = None,
    strict: Strict = False,
    overrides: Overrides = None,
) -> None:
    """Do a day's work: ingest, score past forecasts, train if due, forecast and report.

    Example: ridgecast run demo/config.toml --as-of latest --out forecast.csv
    """
    config = read_config(config_path, overrides)
    with _forecasting(config, as_of, out, daily, paths):
        from ridgecast.cli.summaries import show_forecast, show_track_record, show_training
        from ridgecast.flows.daily import run_flow
        from ridgecast.flows.forecast import Outputs

        outputs = Outputs(out, daily, paths)
        with progress("Running"):
            report = run_flow(config, as_of, outputs, strict)
    if report.ingested:
        say(*report.ingested.lines())
    show_track_record(report.monitored, config)
    if report.trained:
        show_training(report.trained, config)
    show_forecast(report.forecast, outputs)
    report.raise_failures()


def ingest(config_path: ConfigPath, reread: Reread = False, overrides: Overrides = None) -> None:
    """Download what the config names, store the files that are new or changed, and check them.

    Example: ridgecast ingest demo/config.toml
    """
    config = read_config(config_path, overrides)
    with session(config):
        from ridgecast.flows.ingest import ingest_flow
        from ridgecast.flows.runtime.jobs import raise_failures
        from ridgecast.flows.screen import screen_flow
        from ridgecast.operations.sources import read_all_again

        if reread:
            read_all_again(config)
        summary = ingest_flow(config)
        say(*summary.lines())
        with progress("Checking"):
            quality, failures = screen_flow(config, summary)
    say(*quality)
    warn_about(config)
    raise_failures(failures)
    if summary.failure:
        raise summary.failure


def train(
    config_path: ConfigPath,
    as_of: AsOf = None,
    force: Annotated[
        bool, Option("--force", help="Accept the model even if the rule rejects it.")
    ] = False,
    overrides: Overrides = None,
) -> None:
    """Fit a model for each series, and make it the champion unless there is evidence against it.

    Example: ridgecast train demo/config.toml --as-of latest
    """
    config = read_config(config_path, overrides)
    with session(config, as_of=as_of):
        from ridgecast.cli.summaries import show_training
        from ridgecast.flows.runtime.jobs import raise_failures
        from ridgecast.flows.runtime.origin import find_origin
        from ridgecast.flows.train import train_flow

        failure = refresh(config)
        with progress("Training"):
            report = train_flow(config, find_origin(config, as_of), force=force)
    say(*report.quality)
    show_training(report, config)
    warn_about(config)
    say(f"MLflow run: {report.run_id}")
    raise_failures(report.failures)
    if failure:
        raise failure


def forecast(
    config_path: ConfigPath,
    as_of: AsOf = None,
    out: Out = None,
    daily: Daily = None,
    paths: Paths = None,
    strict: Strict = False,
    overrides: Overrides = None,
    what_if: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=CHANGE",
            help="Shift or scale weather or an input after the origin, as in temperature=+3, "
            "irradiance=x0.5 or price=+20%, and show that beside the plain forecast. Nothing is "
            "archived. May be repeated.",
        ),
    ] = None,
) -> None:
    """Forecast with the registered model. Without a usable one, issue a labelled fallback.

    Example: ridgecast forecast demo/config.toml --as-of latest --out forecast.csv
    """
    config = read_config(config_path, overrides)
    if what_if:
        from ridgecast.cli.what_if import show_what_if

        show_what_if(config, as_of, what_if, (out, daily, paths), strict)
        return
    with _forecasting(config, as_of, out, daily, paths):
        from ridgecast.cli.summaries import show_forecast, show_track_record
        from ridgecast.flows.daily import score_and_forecast_flow
        from ridgecast.flows.forecast import Outputs
        from ridgecast.flows.runtime.origin import find_origin

        failure = refresh(config)
        outputs = Outputs(out, daily, paths)
        with progress("Forecasting"):
            origin = find_origin(config, as_of)
            monitored, report = score_and_forecast_flow(config, origin, outputs, strict)
    show_track_record(monitored, config)
    show_forecast(report, outputs)
    report.raise_failures()
    if failure:
        raise failure


def explain(
    config_path: ConfigPath,
    as_of: AsOf = None,
    series: Annotated[
        str | None, Option(metavar="NAME", help="The series, if the config has several.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Say what a forecast is made of, and why it is more or less uncertain than usual.

    Example: ridgecast explain demo/config.toml --as-of latest
    """
    from ridgecast.flows.explain import explain_forecast

    found = explain_forecast(read_config(config_path, overrides), as_of, series)
    say(found.heading, style="bold")
    warn(*found.notices)
    say("", *found.why.summary)
    _print(f"The parts of the mean, in {found.why.unit}", found.why.parts)
    if found.why.factors:
        heading = f"The factors of the standard deviation (SD), in {found.why.unit}"
        _print(heading, found.why.factors)
    if blend := found.why.blend:
        _print("The blend", blend.members)
        say(blend.summary)
    if found.fit:
        say("", f"What {found.fit.subject} has learnt", style="bold")
        for heading, terms in found.fit.terms.items():
            _print(f"{heading}. The strongest:", replace(terms, rows=terms.rows[:TERMS_PRINTED]))
    say("", f"Report: {found.page}")


@contextmanager
def _forecasting(config: "Config", as_of: str | None, *files: Path | None) -> Iterator[None]:
    """A session whose failure the desk shows, even if it comes before any flow has started."""
    from ridgecast.operations.archive.journal import noting_failure
    from ridgecast.operations.files.output_files import check_table_path
    from ridgecast.origins import resolve_origin

    # A mistyped option is no news for the desk, and bad input begins no workspace.
    for path in files:
        check_table_path(path)
    if as_of != "latest":
        resolve_origin(as_of, config.settings)
    noting = noting_failure(config) if config.workspace_dir.exists() else nullcontext()
    with noting, session(config):
        yield


def _print(heading: str, table: "Table") -> None:
    say("", heading, style="bold")
    print_table(table.headings, table.rows, table.labels)
