"""What other systems read, written again after a change of the adjustments."""

from collections.abc import Iterator

import pandas as pd
from filelock import FileLock

from ridgecast.config import Config
from ridgecast.evaluation.report import formats
from ridgecast.operations.adjusting.adjustment import touched
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.tables import adjusted
from ridgecast.operations.archive import Archive
from ridgecast.operations.archive.tables import without_provenance
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.workspace import Workspace
from ridgecast.origins import LONGEST_REACH
from ridgecast.units import given_unit, in_unit


def sending(config: Config) -> FileLock:
    """A lock to hold from reading the log until the table is written.

    If a run and a change of the log meet, the table that is written last then has them both.
    """
    return FileLock(Workspace(config).root / ".sending.lock")


def send_on(config: Config) -> list[str]:
    """Rewrite `schedule.out` and `[publish]`, and say so. If one fails, the other is still done."""
    try:
        lines = _rewrite(config)
    finally:
        published = _republish(config)
    return lines + published


def _rewrite(config: Config) -> list[str]:
    if not config.schedule.out:
        return []
    with sending(config):
        archive = Archive(config)
        if not (origins := archive.origins()):
            return []
        issue = archive.issue(origins[-1])
        own = in_unit(without_provenance(issue.table), given_unit(config.forecast))
        table, _ = adjusted(own, None, issue.totals, AdjustmentLog(config).all(), config)
        write_table(table, out := config.resolve(config.schedule.out))
    return [f"Written again, from the forecast issued {formats.moment(issue.origin)}: {out}"]


def _republish(config: Config) -> list[str]:
    if not config.publish.sql:
        return []
    # Imported late, as it imports this package, and SQLAlchemy.
    from ridgecast.operations.publishing import publish_forecasts

    published = publish_forecasts(config, *_standing_origins(config))
    if published.failure:
        raise published.failure
    return published.lines


def _standing_origins(config: Config) -> Iterator[pd.Timestamp]:
    """The latest origin, and earlier ones that alone forecast some adjusted hours yet to come.

    With a forecast of tomorrow each morning, tonight's hours are those of yesterday's issue.
    """
    archive, adjustments = Archive(config), AdjustmentLog(config).all()
    if not (origins := archive.origins()):
        return
    yield (latest := origins[-1])
    covered_from = archive.issue(latest).table["time"].min()
    by_day = {each.date(): each for each in origins if each > latest - LONGEST_REACH}
    for origin in sorted(by_day.values(), reverse=True)[1:]:
        if covered_from <= latest:
            return
        times = archive.issue(origin).table["time"]
        own = times[(times >= latest) & (times < covered_from)]
        if len(own) and touched(adjustments, {}, own.min(), own.max()):
            yield origin
        covered_from = min(covered_from, times.min())
