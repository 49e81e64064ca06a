"""Every forecast that was issued: one Parquet file each time, never rewritten."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

import pandas as pd
from pyarrow import ArrowException

from ridgecast.config import Config
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.sources import current_names
from ridgecast.operations.workspace import Workspace, settings_digest
from ridgecast.phrases import counted, listed
from ridgecast.units import in_megawatts

# These columns repeat a few texts, and would take half of the memory if they were not categorical.
TEXT_COLUMNS = ("series", "model", "weather", "recipe", "data_fingerprint")
# How a time is spelt in a file's name.
_STAMP = "%Y%m%dT%H%M%S"
# A file is named for its origin and the time of its issue, both in UTC.
_FILE_NAME = re.compile(r"\d{8}T\d{6}Z-[\dT.Z]+\.parquet")


def archive_forecast(
    config: Config,
    table: pd.DataFrame,
    versions: Mapping[str, int | None],
    fingerprints: Mapping[str, str],
    usual_errors: Mapping[str, float],
) -> None:
    """Keep a forecast table in MW, with what produced it. The mappings are keyed by series."""
    if table.empty:  # a day on which the load is not logged
        return
    origin, issued = table["origin"].iloc[0].tz_convert("UTC"), pd.Timestamp.now("UTC")
    series = table["series"]
    table = in_megawatts(table).assign(
        issued=issued,
        model_version=series.map(versions).astype("Int64"),
        recipe=series.map({name: settings_digest(config, name) for name in series.unique()}),
        data_fingerprint=series.map(fingerprints),
        validation_mae=series.map(usual_errors),
    )
    name = f"{origin:{_STAMP}}Z-{issued:{_STAMP}.%f}Z.parquet"
    write_table(table, Workspace(config).forecasts / name)


def recent_forecasts(
    config: Config, origin: pd.Timestamp, period: timedelta
) -> tuple[pd.DataFrame, list[str]]:
    """The forecasts from the origins of a period, and warnings about any that are passed over.

    Of forecasts that were issued more than once from one origin, the last one counts.
    Only forecasts made with a series' present settings count. Each series has its current name.
    The `TEXT_COLUMNS` are categorical.
    """
    last, current = origin.tz_convert("UTC"), current_names(config)
    first_name, stop_name = f"{last - period:{_STAMP}}", f"{last:{_STAMP}}"
    digest = cache(partial(settings_digest, config))
    paths = [path for path in _archived(config) if first_name <= path.name < stop_name]
    origins, warnings, outdated = [], [], Counter[str]()
    for _, of_one_origin in groupby(paths, key=lambda path: path.name.partition("-")[0]):
        tables, issued, counting = [], set[str](), set[str]()
        for path in of_one_origin:
            try:
                table = under_current_names(pd.read_parquet(path), current)
                digests = {name: digest(name) for name in table["series"].unique()}
                issued.update(digests)
                if len(table := table[table["recipe"] == table["series"].map(digests)]):
                    tables.append(table)
                    counting.update(table["series"].unique())
            except (OSError, ArrowException, KeyError):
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
    span = f"{last - period:{_STAMP}}", f"{last:{_STAMP}}Z."  # after all the files of that origin
    paths = reversed(_archived(config))
    by_day = {path.name.partition("T")[0]: path for path in paths if span[0] <= path.name < span[1]}
    names: set[str] = set()
    for path in by_day.values():
        with suppress(OSError, ArrowException):  # the monitor reports a damaged file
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
    """The archive's files in order of origin, without any that someone else has put there."""
    paths = Workspace(config).forecasts.glob("*.parquet")
    return sorted(path for path in paths if _FILE_NAME.fullmatch(path.name))
