"""`ridgecast explain`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ridgecast.cli.console import print_table, say, warn
from ridgecast.cli.options import AsOf, ConfigPath, Overrides

if TYPE_CHECKING:
    from ridgecast.evaluation.report.formats import Table

TERMS_PRINTED = 8


def explain(
    config_path: ConfigPath,
    as_of: AsOf = None,
    series: Annotated[
        str | None, typer.Option(metavar="NAME", help="The series, if the config has several.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Say what a forecast is made of, and why it is more or less uncertain than usual.

    Example: ridgecast explain demo/config.toml --as-of latest
    """
    from ridgecast.config import load_config
    from ridgecast.flows.explain import explain_forecast

    found = explain_forecast(load_config(config_path, overrides or ()), as_of, series)
    say(found.heading, style="bold")
    warn(*found.notices)
    say("", *found.why.summary)
    _print("The parts of the mean, in MW", found.why.parts)
    if found.why.factors:
        _print("The factors of the standard deviation (SD), in MW", found.why.factors)
    if found.fit:
        for heading, terms in found.fit.terms.items():
            _print(f"{heading}. The strongest:", replace(terms, rows=terms.rows[:TERMS_PRINTED]))
    say("", f"Report: {found.page}")


def _print(heading: str, table: "Table") -> None:
    say("", heading, style="bold")
    print_table(table.headings, table.rows, table.labels)
