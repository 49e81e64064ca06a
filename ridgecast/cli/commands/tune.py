"""`ridgecast tune`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridgecast.cli.commands.compare import print_comparison
from ridgecast.cli.console import print_table, progress, say, warn
from ridgecast.cli.options import ConfigPath, Overrides, parse_day
from ridgecast.cli.session import refresh, session

if TYPE_CHECKING:
    from ridgecast.flows.tune import Tuned


def tune(
    config_path: ConfigPath,
    start: Annotated[
        date | None,
        typer.Option(
            parser=parse_day, metavar="DATE", help="First target day. Default: a year before --end."
        ),
    ] = None,
    end: Annotated[
        date | None,
        typer.Option(
            parser=parse_day, metavar="DATE", help="Last target day. Default: the data's last."
        ),
    ] = None,
    tries: Annotated[
        list[str] | None,
        typer.Option(
            "--try",
            metavar="KEY=A,B,C",
            help="Values of a model setting to search. May be repeated. "
            "Default: the penalties, iterations and window.",
        ),
    ] = None,
    trials: Annotated[
        int, typer.Option(min=1, help="The most combinations to try, beside the present settings.")
    ] = 12,
    holdout_days: Annotated[
        int | None,
        typer.Option(
            help="Last days kept from the search, to test its winner. Default: a quarter."
        ),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Search on this series only. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The winner's config. Default: CONFIG as *.tuned.toml."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Search model settings, test the winner on later days, and write its config.

    Example: ridgecast tune demo/config.toml --try model.lam=0.3,1,3
    """
    from ridgecast.config import load_config
    from ridgecast.evaluation.tuning import candidates
    from ridgecast.operations.tune_config import check_destination, read_space

    config = load_config(config_path, overrides or ())
    out = out or config_path.with_suffix(".tuned.toml")
    check_destination(config, out)
    chosen = candidates(config.settings, read_space(config, tries or ()), trials)
    with session(config):
        from ridgecast.flows.tune import Search, tune_flow

        refresh(config)
        search = Search(chosen, out, overrides or (), series or (), start, end, holdout_days)
        with progress("Tuning"):
            tuned = tune_flow(config, search)
    _print_outcome(tuned)
    say(f"Report: {tuned.page}", f"The winner's config: {out}")


def _print_outcome(tuned: "Tuned") -> None:
    from ridgecast.evaluation.report.formats import period
    from ridgecast.evaluation.report.score_columns import score_columns
    from ridgecast.evaluation.tuning import as_overrides

    names = [" ".join(as_overrides(changes)) or "present settings" for changes, _ in tuned.trials]
    columns = score_columns([scores for _, scores in tuned.trials], ("pinball", "mape", "coverage"))
    say(f"Search, {period(*tuned.periods.search)}", style="bold")
    print_table(["Trial", *columns], zip(names, *columns.values(), strict=True))
    say("", f"Winner: {names[0]}", "", "On days that the search never saw", style="bold")
    print_comparison(tuned.holdout)
    best, *others = tuned.holdout.standings
    if others and (best.experiment.name != "winner" or others[0].verdict != "worse"):
        warn("The winner is not shown to be better than the present settings.")
