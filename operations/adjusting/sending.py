"""The file that other systems read, written again after a change of the adjustments."""

import pandas as pd

from ridgecast.config import Config
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.tables import adjusted
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.workspace import Workspace
from ridgecast.units import given_unit, in_unit


def send_on(config: Config) -> list[str]:
    """Rewrite `schedule.out` from the latest issue. Returns what there is to say of it."""
    paths = sorted(Workspace(config).forecasts.glob("*Z-*Z.parquet"))
    if not (config.schedule.out and paths):
        return []
    from ridgecast.operations.totals import totals_of

    table = in_unit(pd.read_parquet(paths[-1]).loc[:, :"weather"], given_unit(config.forecast))
    table, _ = adjusted(table, None, totals_of(config), AdjustmentLog(config).all(), config)
    write_table(table, out := config.resolve(config.schedule.out))
    return [f"Written again: {out}"]
