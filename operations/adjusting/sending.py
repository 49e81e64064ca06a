"""What other systems read, written again after a change of the adjustments."""

from collections.abc import Iterator, Sequence

import pandas as pd
from filelock import FileLock

from ridgecast.config import Config
from ridgecast.evaluation.report import formats
from ridgecast.operations.adjusting.adjustment import touched
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.outgoing import outgoing_table
from ridgecast.operations.archive import Archive
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.workspace import Workspace
from ridgecast.origins import LONGEST_REACH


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
    return list(dict.fromkeys(lines + published))


def _rewrite(config: Config) -> list[str]:
    if not config.schedule.out:
        return []
    with sending(config):
        archive = Archive(config)
        if not (origins := archive.origins()):
            return []
        issue = archive.issue(_current_origin(origins))
        table, notes = outgoing_table(issue, config)
        write_table(table, out := config.resolve(config.schedule.out))
    issued = formats.moment(issue.origin)
    return [f"Written again, from the forecast issued {issued}: {out}", *notes]


def _republish(config: Config) -> list[str]:
    if not config.publish.sql:
        return []
    # Imported late, as it imports this package, and SQLAlchemy.
    from ridgecast.operations.publishing import publish_forecasts

    published = publish_forecasts(config, *_standing_origins(config))
    if published.failure:
        raise published.failure
    return published.lines


def _current_origin(origins: Sequence[pd.Timestamp]) -> pd.Timestamp:
    """The latest origin up to today. One that `--as-of` put on a later day does not replace it."""
    today = pd.Timestamp.now(origins[0].tz).date()
    return max((each for each in origins if each.date() <= today), default=origins[0])


def _standing_origins(config: Config) -> Iterator[pd.Timestamp]:
    """The origins whose published rows a change of the adjustments may affect.

    They are the current one, any later ones, and each earlier day's last if it has adjusted hours
    yet to come. With a forecast of tomorrow each morning, tonight's hours are those of yesterday's
    issue. So are all the hours of a series that has failed today.
    """
    archive, adjustments = Archive(config), AdjustmentLog(config).all()
    if not (origins := archive.origins()):
        return
    present = _current_origin(origins)
    yield from (each for each in origins if each >= present)
    now = min(present, pd.Timestamp.now(present.tz))
    by_day = {each.date(): each for each in origins if present - LONGEST_REACH < each <= present}
    for issue in archive.issues(sorted(by_day.values())[:-1]):
        times = issue.table["time"]
        coming = times[times >= now]
        if len(coming) and touched(adjustments, {}, coming.min(), coming.max()):
            yield issue.origin
