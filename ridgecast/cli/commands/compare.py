"""`ridgecast compare`."""

import json
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ridgecast.cli.console import print_table, say, warn
from ridgecast.cli.options import ConfigPath, Overrides

if TYPE_CHECKING:
    from ridgecast.evaluation.comparison import Comparison


def compare(
    config_path: ConfigPath,
    runs: Annotated[
        list[str] | None,
        typer.Option(
            "--run",
            metavar="NAME|ID",
            help="Compare only this run; the start of its ID will do. May be repeated.",
        ),
    ] = None,
    by: Annotated[
        Literal["pinball", "mae"] | None,
        typer.Option(help="The loss to rank by. Default: pinball, if all runs have quantiles."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    overrides: Overrides = None,
) -> None:
    """Rank the backtests on the intervals they share, and test each gap against noise.

    Example: ridgecast compare demo/config.toml
    """
    from ridgecast.config import load_config
    from ridgecast.flows.runtime.orchestration import orchestration

    config = load_config(config_path, overrides or ())
    with orchestration(config.workspace_dir):
        from ridgecast.flows.compare import compare_flow

        comparison, page = compare_flow(config, runs or (), by)
    if as_json:
        typer.echo(json.dumps(comparison.to_json() | {"report": str(page)}, indent=2))
    else:
        print_comparison(comparison)
        say(f"Report: {page}")


def print_comparison(comparison: "Comparison") -> None:
    from ridgecast.evaluation.report.comparison import conclusion, ranking, scope

    table = ranking(comparison)
    say(scope(comparison), "")
    print_table(table.headings, table.rows, table.labels)
    say("", conclusion(comparison))
    warn(*comparison.warnings)
