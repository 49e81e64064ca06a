"""Archiving an issue. Its files are never rewritten."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import pandas as pd
import pyarrow as pa

from ridgecast.config import Config
from ridgecast.operations.archive.details import DetailPaths, Details, write_details
from ridgecast.operations.archive.files import table_name, write_parquet
from ridgecast.operations.files.output_files import check_writable
from ridgecast.operations.workspace import Workspace, settings_digest
from ridgecast.units import in_megawatts


def archive_forecast(
    config: Config,
    table: pd.DataFrame,
    versions: Mapping[str, int | None],
    fingerprints: Mapping[str, str],
    usual_errors: Mapping[str, float],
    details: Callable[[], Details] | None = None,
) -> list[str]:
    """Keep a forecast table in MW, with what produced it. The mappings are keyed by series.

    The table is written last, so a reader who finds it finds the `details` too. No failure to
    gather or to write those may cost the forecast, so it is returned as a warning.
    """
    if table.empty:  # a day on which the load is not logged
        return []
    issued, series = pd.Timestamp.now("UTC"), table["series"]
    table = in_megawatts(table).assign(
        issued=issued,
        model_version=series.map(versions).astype("Int64"),
        recipe=series.map({name: settings_digest(config, name) for name in series.unique()}),
        data_fingerprint=series.map(fingerprints),
        validation_mae=series.map(usual_errors),
    )
    workspace, name = Workspace(config), table_name(table["origin"].iloc[0], issued)
    path, rows = workspace.forecasts / name, pa.Table.from_pandas(table, preserve_index=False)
    check_writable(path)
    warnings = []
    if details:
        paths = DetailPaths.of(workspace.details, name)
        try:
            write_details(details(), paths)
            write_parquet(rows, path)
            return []
        except Exception as error:
            # On a disk that is nearly full, this also makes room for the table.
            for each in paths:
                with suppress(OSError):
                    each.unlink()
            warnings.append(
                "The forecast is archived without its notes and explanation, so the desk will "
                f"not show those. {type(error).__name__}: {error}"
            )
    write_parquet(rows, path)
    return warnings
