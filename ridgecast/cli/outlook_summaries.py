"""What `outlook` and `normalise` print."""

from collections.abc import Collection

from ridgecast.cli.console import print_table, say, warn
from ridgecast.cli.summaries import screenful
from ridgecast.evaluation.report import normalised, outlook, outlook_backtest
from ridgecast.evaluation.report.formats import Table
from ridgecast.flows.normalise import NormaliseReport
from ridgecast.flows.outlook import OutlookReport
from ridgecast.flows.outlook_backtest import OutlookBacktestReport

# Of many series, a terminal gets the months of only so many, and a row each for so many.
_MOST_TABLES, _MOST_ROWS = 3, 30


def show_outlook(report: OutlookReport, name: str) -> None:
    result = report.result
    shown, count = outlook.series_outlooks(result, _MOST_ROWS), result.table["series"].nunique()
    say(*report.quality, "")
    say(f"Outlook of {name if count > 1 else shown[0].name}", style="bold")
    say(outlook.describe(result))
    by_series = {each.name: each for each in shown}
    for series in _shown_by_month(list(by_series), result.totals):
        own = by_series[series]
        _print(series if count > 1 else "", outlook.months_table(own.energy, own.peak))
    if count > _MOST_TABLES:
        _print_overview(outlook.overview_table(shown), count)
    if result.origin.day > 1:
        say("", "Months are whole, so the first includes the load that has come.")
    warn(*screenful(result.notes))


def show_backtest(report: OutlookBacktestReport, name: str) -> None:
    result = report.result
    say(*report.quality, "")
    say(f"Backtest of outlooks of {name}", style="bold")
    say(outlook_backtest.describe(result))
    for total in result.totals[:_MOST_TABLES]:
        _print(total, outlook_backtest.quantities_table(result.scores(total)))
    heading = "The series themselves" if result.totals else ""
    _print(heading, outlook_backtest.quantities_table(result.scores()))
    if table := outlook_backtest.months_ahead_table(result.by_months_ahead()):
        _print("By months ahead", table)
    warn(*screenful(result.notes))


def show_normalised(report: NormaliseReport) -> None:
    say(*report.quality, "")
    say(report.title, style="bold")
    by_series = dict(iter(report.table.groupby("series", sort=False)))
    for name in _shown_by_month(list(by_series), report.totals):
        _print(name if len(by_series) > 1 else "", normalised.months_table(by_series[name]))
    if len(by_series) > _MOST_TABLES:
        _print_overview(
            normalised.overview_table([*by_series.values()][:_MOST_ROWS]), len(by_series)
        )
    warn(*screenful(report.notes))


def _shown_by_month(names: list[str], totals: Collection[str]) -> list[str]:
    """All of a few series. Of more, the first totals."""
    return [name for name in names[:_MOST_TABLES] if len(names) <= _MOST_TABLES or name in totals]


def _print_overview(table: Table, count: int) -> None:
    _print("All the months together", table)
    if count > len(table.rows):
        say(f"… and {count - len(table.rows):,} more.")


def _print(heading: str, table: Table) -> None:
    say("", *filter(None, [heading]), style="bold")
    print_table(table.headings, table.rows, table.labels)
