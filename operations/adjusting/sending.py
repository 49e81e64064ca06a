"""What other systems read, written again after a change of the adjustments."""

from filelock import FileLock

from ridgecast.config import Config
from ridgecast.evaluation.report import formats
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.tables import adjusted
from ridgecast.operations.archive import Archive
from ridgecast.operations.archive.tables import PROVENANCE
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.workspace import Workspace
from ridgecast.units import given_unit, in_unit


def sending(config: Config) -> FileLock:
    """A lock to hold from reading the log until the table is sent.

    If a run and a change of the log meet, the table that is sent last then has them both.
    """
    return FileLock(Workspace(config).root / ".sending.lock")


def send_on(config: Config) -> list[str]:
    """Rewrite `schedule.out` from the latest issue. Returns what there is to say of it."""
    if not config.schedule.out:
        return []
    with sending(config):
        archive = Archive(config)
        if not (origins := archive.origins()):
            return []
        issue = archive.issue(origins[-1])
        own = in_unit(issue.table.drop(columns=[*PROVENANCE]), given_unit(config.forecast))
        table, _ = adjusted(own, None, issue.totals, AdjustmentLog(config).all(), config)
        write_table(table, out := config.resolve(config.schedule.out))
    return [f"{out} now has the forecast issued {formats.moment(issue.origin)}, with this change."]
