"""What is kept of an issue beside its table: three files in `details/`, named as the table is.

`.json` has the `Account`, and `.daily.parquet` the daily table. `.explained.parquet` has a row for
each column of each series' `Explained`, with its `values` on the times of the series' forecast.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import TypeAdapter

from ridgecast.arrays import Floats
from ridgecast.config.portfolio import Membership
from ridgecast.operations.archive.files import (
    open_parquet,
    read_document,
    require_known_format,
    write_document,
    write_parquet,
)
from ridgecast.operations.archive.tables import to_frame
from ridgecast.units import PER_MEGAWATT, in_megawatts, unit_of

if TYPE_CHECKING:
    from ridgecast.models.forecasts.forecast import Forecast


@dataclass(frozen=True)
class RecentFault:
    """A stretch of `size` faulty values in a `kind` of data, such as "load" or "temperature".

    It is `shared` if that data belongs to no one series.
    """

    kind: str
    fault: str
    start: datetime
    end: datetime
    size: int
    detail: str = ""
    shared: bool = False


@dataclass(frozen=True)
class Facts:
    """What was known about one series or total when its forecast was issued.

    `drift` has a phrase for each sign of it, and `streak` the warning about fallbacks day after
    day. `faults` are those of the last 14 days. `capacity` is in MW.
    """

    notes: list[str] = field(default_factory=list)
    fallbacks: list[str] = field(default_factory=list)
    drift: list[str] = field(default_factory=list)
    streak: str = ""
    faults: list[RecentFault] = field(default_factory=list)
    capacity: float | None = None


@dataclass(frozen=True)
class Account:
    """All that an issue says in words. `Issue` describes the fields.

    `membership` is the config's at that time, and None if the issue did not record it.
    """

    notices: list[str] = field(default_factory=list)
    totals: dict[str, list[str]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    setbacks: list[str] = field(default_factory=list)
    facts: dict[str, Facts] = field(default_factory=dict)
    shared_faults: list[RecentFault] = field(default_factory=list)
    membership: dict[str, Membership] | None = None


_ACCOUNT = TypeAdapter(Account)


@dataclass(frozen=True)
class Explained:
    """One series' archived `table`, and the rest as a `Forecast` has it, in MW."""

    table: pd.DataFrame
    explanation: pd.DataFrame | None
    uncertainty: pd.DataFrame | None
    weights: pd.DataFrame | None
    sun: pd.Series | None
    weather: pd.DataFrame
    peak_times: pd.DataFrame

    @property
    def temperature(self) -> pd.Series | None:
        return self.weather.get("temperature")

    @classmethod
    def of(cls, table: pd.DataFrame, stored: pa.Table) -> Self:
        """From a series' rows of the forecast table and of the `.explained.parquet`."""
        times = pd.DatetimeIndex(table["time"])
        # By way of text, a temperature of 21.3 comes back as that, and not as 21.2999992.
        flat = stored["values"].combine_chunks().flatten().cast(pa.string()).cast(pa.float64())
        values = flat.to_numpy().reshape(len(stored), len(times))
        parts: dict[str, dict[str, Floats]] = {}
        names = stored["part"].to_pylist(), stored["column"].to_pylist()
        for part, column, own in zip(*names, values, strict=True):
            parts.setdefault(part, {})[column] = own

        def frame(part: str) -> pd.DataFrame | None:
            return pd.DataFrame(parts[part], times) if part in parts else None

        return cls(
            table=table,
            explanation=frame("explanation"),
            uncertainty=frame("uncertainty"),
            weights=frame("weights"),
            sun=pd.Series(parts["sun"]["sun"], times, name="sun") if "sun" in parts else None,
            weather=pd.DataFrame(parts.get("weather", {}), times),
            peak_times=pd.DataFrame({"time": times, **parts["peak_times"]}),
        )


@dataclass(frozen=True)
class Details:
    """All that is to be kept beside a forecast table. Load may be in any unit.

    `peak_times` has the probabilities (intervals,) that have been worked out already.
    """

    account: Account
    daily: pd.DataFrame
    forecasts: Mapping[str, "Forecast"]
    peak_times: Mapping[str, Floats | None] = field(default_factory=dict)


class DetailPaths(NamedTuple):
    account: Path
    daily: Path
    explained: Path

    @classmethod
    def of(cls, folder: Path, table_name: str) -> Self:
        stem = table_name.removesuffix(".parquet")
        endings = ("json", "daily.parquet", "explained.parquet")
        return cls(*(folder / f"{stem}.{ending}" for ending in endings))


def write_details(details: Details, paths: DetailPaths) -> None:
    write_document(details.account, _ACCOUNT, paths.account)
    daily = pa.Table.from_pandas(in_megawatts(details.daily), preserve_index=False)
    write_parquet(daily, paths.daily, compression="zstd")
    if details.forecasts:
        write_parquet(_explained_table(details), paths.explained, compression="zstd")


def read_account(path: Path, timezone: str) -> Account:
    def on_the_clock(fault: RecentFault) -> RecentFault:
        start, end = (pd.Timestamp(time).tz_convert(timezone) for time in (fault.start, fault.end))
        return replace(fault, start=start, end=end)

    account = read_document(_ACCOUNT, path)
    for faults in (account.shared_faults, *(facts.faults for facts in account.facts.values())):
        faults[:] = map(on_the_clock, faults)
    return account


def read_daily(path: Path, names: Mapping[str, str], timezone: str) -> pd.DataFrame:
    """The daily rows of the series that are keys of `names`, under the names that it gives."""
    with open_parquet(path) as file:
        require_known_format(file)
        table = file.read(use_threads=False).replace_schema_metadata()
    for column in ("origin", "peak_time"):
        times = table[column].cast(pa.timestamp("us", timezone))
        table = table.set_column(table.schema.get_field_index(column), column, times)
    daily = to_frame(table)
    daily = daily[daily["series"].isin(list(names))]
    return daily.assign(series=daily["series"].map(names))


def faults_by_series(faults: pd.DataFrame) -> dict[str, list[RecentFault]]:
    """The rows of a table of faults. Those of shared data are under the name ""."""
    found: dict[str, list[RecentFault]] = {}
    columns = ["series", "kind", "fault", "start", "end", "count", "detail"]
    for series, *fields in faults[columns].itertuples(index=False, name=None):
        kind, fault, start, end, size, detail = fields
        row = RecentFault(kind, fault, start, end, int(size), detail, shared=not series)
        found.setdefault(series, []).append(row)
    return found


def _explained_table(details: Details) -> pa.Table:
    rows = [
        (series, *column)
        for series, forecast in details.forecasts.items()
        if len(forecast.table)
        for column in _columns(forecast, details.peak_times.get(series))
    ]
    series, parts, columns, values = zip(*rows, strict=True)
    offsets = np.cumsum([0, *map(len, values)], dtype=np.int32)
    lists = pa.ListArray.from_arrays(offsets, np.concatenate(values, dtype=np.float32))
    return pa.table({"series": series, "part": parts, "column": columns, "values": lists})


def _columns(forecast: "Forecast", peak_times: Floats | None) -> Iterator[tuple[str, str, Floats]]:
    """The part, the name and the values of each column, in MW."""
    per_megawatt = PER_MEGAWATT[unit_of(forecast.table) or "MW"]
    for part in ("explanation", "uncertainty", "weights", "weather"):
        if (table := getattr(forecast, part)) is not None:
            names: Sequence[str] = table.columns.tolist()
            for name, values in zip(names, table.to_numpy(float).T, strict=True):
                is_load = part == "explanation" or (part, name) == ("uncertainty", "usual")
                yield part, name, values / per_megawatt if is_load else values
    if forecast.sun is not None:
        yield "sun", "sun", forecast.sun.to_numpy() / per_megawatt
    if peak_times is None:
        peak_times = forecast.peak_times()["probability"].to_numpy()
    yield "peak_times", "probability", peak_times
