"""`forecast --what-if`: its checks, and what it prints."""

from collections.abc import Sequence
from pathlib import Path

from ridgecast.cli.console import print_table, progress, say, warn
from ridgecast.config import Config
from ridgecast.features.what_if import WhatIf
from ridgecast.operations.files.output_files import check_table_path
from ridgecast.operations.sources import check_sources, ingest
from ridgecast.phrases import listed

_MOST_ROWS = 30  # about a screenful


def show_what_if(
    config: Config,
    as_of: str | None,
    asked: Sequence[str],
    files: tuple[Path | None, Path | None, Path | None],
    strict: bool,
) -> None:
    """Make a what-if and print it. `files` are those of --out, --daily and --paths."""
    what_if = WhatIf.of(asked)
    for path in files:
        check_table_path(path)
    check_sources(config)
    # These take seconds to load, so bad input is refused before them.
    from ridgecast.cli.summaries import screenful
    from ridgecast.evaluation.report import formats
    from ridgecast.evaluation.report.what_if import question
    from ridgecast.flows.forecast import Outputs
    from ridgecast.flows.runtime.jobs import raise_failures
    from ridgecast.flows.what_if import forecast_what_if

    summary = ingest(config)
    if any(change.read for change in summary.changes):
        say(*summary.lines())
    with progress("Forecasting"):
        report = forecast_what_if(config, as_of, what_if, Outputs(*files), strict)
    table, days = report.table, report.days
    origin = table["origin"].iloc[0]
    say(question(what_if), style="bold")
    say(f"From {formats.moment(origin)} ({origin.tz}) on. Nothing is archived.")
    say(f"Model: {listed(list(table['model'].unique()))}; {formats.weather(table['weather'])}", "")
    print_table(days.headings, days.rows[:_MOST_ROWS], days.labels)
    if len(days.rows) > _MOST_ROWS:
        say("… and more, which --daily writes.")
    warn(*screenful(report.notes))
    places = dict(zip(("Table", "Days", "Paths", "Report"), (*files, report.page), strict=True))
    say("", *(f"{name}: {place}" for name, place in places.items() if place))
    raise_failures(report.failures)
