"""The last days' archived forecasts, as a run needs them for its scores and its totals."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

import pandas as pd

from ridgecast.config import Config
from ridgecast.operations.archive.files import STAMP, UNREADABLE, table_names
from ridgecast.operations.archive.tables import TEXT_COLUMNS
from ridgecast.operations.sources import current_names
from ridgecast.operations.workspace import Workspace, settings_digest
from ridgecast.phrases import counted, listed


def recent_forecasts(
    config: Config, origin: pd.Timestamp, period: timedelta
) -> tuple[pd.DataFrame, list[str]]:
    """The forecasts from the origins of a period, and warnings about any that are passed over.

    Of forecasts that were issued more than once from one origin, the last one counts.
    Only forecasts made with a series' present settings count. Each series has its current name.
    The `TEXT_COLUMNS` are categorical.
    """
    last, current = origin.tz_convert("UTC"), current_names(config)
    first_name, stop_name = f"{last - period:{STAMP}}", f"{last:{STAMP}}"
    digest = cache(partial(settings_digest, config))
    paths = [path for path in _archived(config) if first_name <= path.name < stop_name]
    origins, warnings, outdated = [], [], Counter[str]()
    for _, of_one_origin in groupby(paths, key=lambda path: path.name.partition("-")[0]):
        tables, issued, counting = [], set[str](), set[str]()
        for path in of_one_origin:
            try:
                table = pd.read_parquet(path, page_checksum_verification=True)
                table = under_current_names(table, current)
                digests = {name: digest(name) for name in table["series"].unique()}
                issued.update(digests)
                if len(table := table[table["recipe"] == table["series"].map(digests)]):
                    tables.append(table)
                    counting.update(table["series"].unique())
            except UNREADABLE:
                warnings.append(f"{path}: damaged, so it is not scored.")
        outdated.update(issued - counting)
        if tables:
            rows = pd.concat(tables).drop_duplicates(["series", "origin", "time"], keep="last")
            origins.append(rows.astype(dict.fromkeys(TEXT_COLUMNS, "category")))
    if outdated:
        warnings.append(
            f"Not scored: {counted(outdated.total(), 'forecast')} of {listed(sorted(outdated))}, "
            "made with other settings than the present ones."
        )
    return _joined(origins) if origins else pd.DataFrame({"series": []}), warnings


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The tables one below another. Their categories are united first, or they would be lost."""
    for column in TEXT_COLUMNS:
        categories = sorted(
            {name for table in tables for name in table[column].cat.categories.tolist()}
        )
        for table in tables:
            table[column] = table[column].cat.set_categories(categories)
    return pd.concat(tables, ignore_index=True)


def recent_series(config: Config, origin: pd.Timestamp, period: timedelta) -> set[str]:
    """The series, but no totals, of each day's first forecast in the period up to an origin."""
    last = origin.tz_convert("UTC")
    span = f"{last - period:{STAMP}}", f"{last:{STAMP}}Z."  # after all the files of that origin
    paths = reversed(_archived(config))
    by_day = {path.name.partition("T")[0]: path for path in paths if span[0] <= path.name < span[1]}
    names: set[str] = set()
    for path in by_day.values():
        with suppress(*UNREADABLE):  # the monitor reports a damaged file
            rows = pd.read_parquet(path, columns=["series", "data_fingerprint"]).dropna()
            names.update(rows["series"].unique().tolist())
    current = current_names(config)
    return {current.get(name, name) for name in names}


def under_current_names(table: pd.DataFrame, current: Mapping[str, str]) -> pd.DataFrame:
    """A table of forecasts in which each series has the name that `current` gives it, if any.

    Before a rename was known, a meter may have been forecast under both its names. Then the
    forecast under the current name is kept.
    """
    is_former = table["series"].isin(list(current)).to_numpy()
    if not is_former.any():
        return table
    table = table.assign(series=table["series"].map(lambda name: current.get(name, name)))
    keys = pd.MultiIndex.from_frame(table.filter(["series", "origin", "time"]))
    return table[~(is_former & keys.isin(keys[~is_former]))]


def _archived(config: Config) -> list[Path]:
    folder = Workspace(config).forecasts
    return [folder / name for name in table_names(folder)]
