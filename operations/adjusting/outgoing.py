"""An archived issue as other systems get it."""

import pandas as pd

from ridgecast.config import Config
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.operations.adjusting.wording import not_applied
from ridgecast.operations.archive import Issue
from ridgecast.operations.archive.tables import without_provenance
from ridgecast.units import given_unit, in_unit


def outgoing_table(issue: Issue, config: Config) -> tuple[pd.DataFrame, list[str]]:
    """The table of `--out` under today's adjustments, and a note on each that cannot be applied.

    It has only the origin's last run. An earlier run's total need not fit the present parts, and a
    table has no place for the note with which the desk shows it.
    """
    issue = issue.last_run
    table = in_unit(without_provenance(issue.table), given_unit(config.forecast))
    adjustments = AdjustmentLog(config).all()
    if not (result := Adjusted.of(table, issue.totals, adjustments, issue.config)):
        return table, []
    return result.table, [not_applied(each) for each in result.moves.unshared]
