"""From a config's store to screened histories."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import sha256

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import HistoryError, InputError
from ridgecast.features.history import History
from ridgecast.ingest.faults import Fault, fault_table
from ridgecast.ingest.quality.screening import (
    screen_forecasts,
    screen_input,
    screen_load,
    screen_temperature,
)
from ridgecast.ingest.store.merging import merge_instants, merge_intervals
from ridgecast.operations.sources import feeds_of, store_of
from ridgecast.origins import DailyOrigins, resolve_origin


@dataclass(frozen=True)
class Dataset:
    """Screened histories by series, and the faults found. A shared input's `series` is ""."""

    histories: dict[str, History]
    fingerprint: str
    faults: pd.DataFrame = field(repr=False)


def load_dataset(
    config: Config,
    series: Sequence[str] | None = None,
    as_of: str | pd.Timestamp | None = None,
    first_target: date | None = None,
) -> Dataset:
    """Screen the stored data of some series, or of all. Load unknown at `as_of` is left out.

    A backtest gives its `first_target` day, so that later load has no say in the series' unit.
    """
    origin = None if as_of in (None, "latest") else resolve_origin(as_of, config.settings)
    loader = _Loader(config, origin, first_target)
    if not loader.names:
        raise HistoryError(f"No load is stored yet. Run `ridgecast ingest {config.path}`.")
    for name in series or ():
        if name not in loader.names:
            raise InputError(f"There is no series {name!r}. {suggest(name, loader.names)}")
    histories = {
        name: loader.history(name) for name in (loader.names if series is None else series)
    }
    return Dataset(histories, loader.fingerprint(), fault_table(loader.faults, config.timezone))


class _Loader:
    """Builds histories, screening what they share only once."""

    def __init__(
        self, config: Config, origin: pd.Timestamp | None, first_target: date | None
    ) -> None:
        self._config, self._origin = config, origin
        lead = timedelta(days=max(config.forecast.days))
        self._origins = DailyOrigins.of(config)
        self._first_origin = first_target and self._origins.on(first_target - lead)
        self._store = store_of(config)
        sections = ["load", "temperature", "temperature_forecast"]
        sections += [f"inputs.{name}" for name in config.inputs]
        self._feeds = {section: feeds_of(config, section) for section in sections}
        self.names = {name or config.name: name for name in self._store.series(self._feeds["load"])}
        self._owners = {
            section: {column: self._owner(column) for column in self._store.series(feeds)}
            for section, feeds in self._feeds.items()
        }
        self._screened: dict[tuple[str, str], pd.Series | pd.DataFrame] = {}
        self.faults: list[tuple[str, str, Fault]] = []

    def history(self, name: str) -> History:
        load = self._load(name)
        stations = self._columns("temperature", name, load)
        forecasts = self._columns("temperature_forecast", name, load)
        inputs = {
            f"{label}:{column}" if column else label: values
            for label in self._config.inputs
            for column, values in self._columns(f"inputs.{label}", name, load).items()
        }
        return History(
            load=load,
            temperature=_side_by_side({key or "temperature": v for key, v in stations.items()}),
            temperature_forecast=_stacked(forecasts),
            inputs=_side_by_side(inputs),
            name=name,
        )

    def fingerprint(self) -> str:
        """Depends on the screened values alone, not on the files that they came in."""
        digest = sha256()
        for key, values in sorted(self._screened.items(), key=lambda item: item[0]):
            digest.update(repr(key).encode())
            by_time = isinstance(values, pd.Series)
            digest.update(pd.util.hash_pandas_object(values, index=by_time).to_numpy().tobytes())
        return digest.hexdigest()[:16]

    def _load(self, name: str) -> pd.Series:
        timezone, forecast = self._config.timezone, self._config.forecast
        rows = self._store.rows(self._feeds["load"], self.names[name])
        if self._origin is not None:
            ends = rows["time"] + pd.to_timedelta(rows["step_seconds"], unit="s")
            rows = rows[ends <= self._origin - forecast.load_delay]
        if rows["value"].isna().all():
            when = "" if self._origin is None else f" before {self._origin:%Y-%m-%d %H:%M}"
            raise HistoryError(f"{name} has no load{when}. Check the files and the origin.")
        merged = merge_intervals(rows, pd.Timedelta(forecast.step), timezone)
        screened = screen_load(merged, self._origins, self._first_origin)
        if screened.values.isna().all():
            found = ", ".join(sorted({fault.fault for fault in screened.faults}))
            raise HistoryError(f"No load of {name} passes the checks ({found}). Check the files.")
        self._keep("load", self.names[name], name, screened.values, screened.faults)
        return screened.values

    def _columns(self, section: str, name: str, load: pd.Series) -> dict[str, pd.Series]:
        """A series' own columns of a section or, if no series has any, all. A lone one is ""."""
        owners = self._owners[section]
        owner = name if any(owners.values()) else ""
        columns = [column for column in owners if owners[column] == owner]
        if owners and not columns:
            fault = Fault("absent", load.index[0], load.index[-1], len(load), "none has its name")
            self.faults.append((name, section, fault))
        labels = [column.removeprefix(owner).strip() * (len(columns) > 1) for column in columns]
        return {
            label: self._screen(section, column, owner)
            for label, column in zip(labels, columns, strict=True)
        }

    def _owner(self, column: str) -> str:
        """The load series that a column is named for, as `north` or `north airport` are."""
        while column and self.names.get(column) != column:
            column = column.rpartition(" ")[0]
        return column

    def _screen(self, section: str, column: str, owner: str) -> pd.Series | pd.DataFrame:
        if (section, column) not in self._screened:
            merged = merge_instants(self._store.rows(self._feeds[section], column))
            origins = replace(self._origins, delay=timedelta(0))
            if section == "temperature_forecast":
                values, faults = screen_forecasts(merged)
            else:
                is_temperature = section == "temperature"
                screen = screen_temperature if is_temperature else screen_input
                values, faults = screen(merged, origins)
            if column != owner:
                faults = [f._replace(detail=f"{column} {f.detail}".strip()) for f in faults]
            self._keep(section, column, owner, values, faults)
        return self._screened[section, column]

    def _keep(
        self, section: str, column: str, owner: str, values: pd.Series, faults: list[Fault]
    ) -> None:
        self._screened[section, column] = values
        if self._origin is not None:
            horizon = self._origin + pd.Timedelta(days=max(self._config.forecast.days) + 1)
            faults = [fault for fault in faults if fault.start < horizon]
        self.faults += [(owner, section, fault) for fault in faults]


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame | None:
    usable = {label: values for label, values in columns.items() if values.notna().any()}
    return pd.concat(usable, axis=1, sort=True) if usable else None


def _stacked(forecasts: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
    tables = [rows.assign(station=key or "temperature") for key, rows in forecasts.items()]
    return pd.concat(tables, ignore_index=True) if tables else None
