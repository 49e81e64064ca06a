"""Publishing archived forecasts to a database, now or once it can be reached."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from filelock import FileLock

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.databases.connection import Address, UnreachableError
from ridgecast.operations.adjusting.outgoing import outgoing_table
from ridgecast.operations.archive import Archive, Issue
from ridgecast.operations.archive.files import STAMP, UNREADABLE
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.files.sql_table import Spans, SqlTable
from ridgecast.operations.sources import current_names
from ridgecast.operations.workspace import Workspace
from ridgecast.phrases import counted


@dataclass
class Publication:
    """`lines` tell what was written. A `failure` is to be raised once all other work is done."""

    lines: list[str] = field(default_factory=list)
    failure: RidgecastError | None = None


def publish_forecasts(config: Config, *origins: pd.Timestamp) -> Publication:
    """Write these origins' archived forecasts, as adjusted, and any others that are still owed.

    An empty file stands for each origin that is owed, until its transaction has been committed.
    """
    if not (destination := config.publish.sql):
        return Publication()
    address = Address(destination, "[publish] sql", config.path.parent, config.fetch.timeout)
    folder = config.workspace_dir / "unpublished" / safe_name(config.name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            for origin in origins:
                (folder / f"{origin.tz_convert('UTC'):{STAMP}}Z").touch()
            return _publish_owed(config, SqlTable(destination, address), folder)
    except OSError as error:
        cause = f"Not published, as {folder} cannot be written ({error.strerror})."
        return Publication(failure=RidgecastError(cause))


def _publish_owed(config: Config, table: SqlTable, folder: Path) -> Publication:
    archive, done, causes = Archive(config), [], []
    lines: list[str] = []
    # The newest is the most needed, and no older one that fails may hold it up.
    for marker in _markers(folder):
        try:
            if issue := _issue(archive, marker):
                lines += _publish(config, table, issue, marker)
                done.append(len(issue.last_run.table))
            marker.unlink()
        except RidgecastError as error:
            causes.append(str(error))
            if isinstance(error, UnreachableError | InputError):
                break
    if done:
        lines.insert(
            0, f"Published {counted(len(done), 'forecast')} ({counted(sum(done), 'row')})."
        )
    publication = Publication(list(dict.fromkeys(lines)))
    if causes:
        owed = counted(len(_markers(folder)), "forecast")
        publication.failure = RidgecastError(
            f"{causes[0]} Archived but not published, until the next run tries again: {owed}."
        )
    return publication


def _publish(config: Config, table: SqlTable, issue: Issue, marker: Path) -> list[str]:
    """The table does not say its unit, so that is noted beside the markers once it is written."""
    unit, note = (
        config.forecast.unit,
        marker.with_name(f"unit-{table.digest(config.workspace_dir)}"),
    )
    noted = note.read_text(encoding="utf-8") if note.exists() else None
    if noted:  # the table has been written before, so its database must still be there
        table.require_its_file()
    rows, unapplied = outgoing_table(issue, config)
    spans = _own_spans(config, issue, marker.name)
    warnings = table.replace(rows, spans, other_unit=None if noted == unit else noted)
    if noted != unit:
        write_text(unit, note)
    return warnings + unapplied


def _markers(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{'[0-9]' * 8}T{'[0-9]' * 6}Z"), reverse=True)


def _issue(archive: Archive, marker: Path) -> Issue | None:
    """None if nothing is archived, as on a day whose load is not logged."""
    with suppress(KeyError):
        if len((issue := archive.issue(pd.Timestamp(marker.name))).last_run.table):
            return issue
    for cause in archive.damaged:
        if marker.name in cause:
            raise RidgecastError(cause)
    return None


def _own_spans(config: Config, issue: Issue, stamp: str) -> Spans:
    """All that the config may have published from an origin, under any name of its series."""
    tables = [issue.table[["series", "time"]]]
    for path in Workspace(config).forecasts.glob(f"{stamp}-*.parquet"):
        with suppress(*UNREADABLE):
            tables.append(pd.read_parquet(path, columns=["series", "time"]))
    rows = pd.concat(each.assign(time=each["time"].dt.tz_convert("UTC")) for each in tables)
    current = current_names(config)
    series = rows["series"].map(lambda name: current.get(name, name)).to_numpy()
    bounds = rows["time"].groupby(series).agg(["min", "max"])
    span_of = {name: (first, last) for name, first, last in bounds.itertuples()}
    span_of |= {former: span_of[name] for former, name in current.items() if name in span_of}
    spans = defaultdict(list)
    for name, span in span_of.items():
        spans[span].append(name)
    return spans
