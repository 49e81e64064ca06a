"""From a config's store to screened histories."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import NamedTuple, TypeAlias

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import HistoryError, InputError
from ridgecast.features import history_checks
from ridgecast.features.history import History
from ridgecast.ingest.faults import Fault, fault_table
from ridgecast.operations.screened_columns import Column, StoreColumns, Values
from ridgecast.operations.series_columns import SHARED
from ridgecast.operations.sources import refuse_former_names
from ridgecast.weather_variables import FORECASTS, SECTIONS, VARIABLES

# What the jobs of one batch have in common. Callers begin with `{}`, and do not look inside.
Shared: TypeAlias = dict[tuple[object, ...], "_Batch"]
# The sections of weather, each of which is also a field of a `History`.
_WEATHER = [section for each in VARIABLES.values() for section in (each.forecast, each.name)]


@dataclass(frozen=True)
class Dataset:
    """Screened histories by series, and the faults found. A shared input's `series` is "".

    The `fingerprint` depends on the screened values alone, not on the files that they came in.
    `unscreened` has each series' load on the times of its history, in MW, with the values that the
    checks left out. Only changes of unit are corrected in it.
    """

    histories: dict[str, History]
    fingerprint: str
    faults: pd.DataFrame = field(repr=False)
    unscreened: dict[str, pd.Series] = field(repr=False)


def load_dataset(
    config: Config,
    series: Sequence[str] | None = None,
    as_of: str | pd.Timestamp | None = None,
    first_target: date | None = None,
    shared: Shared | None = None,
    since: pd.Timestamp | None = None,
) -> Dataset:
    """Screen the stored data of some series, or of all.

    Parameters
    ----------
    as_of
        The origin of a training or a forecast. Load that is unknown by then is left out. With an
        origin, screening goes on from the checkpoints in the workspace, and moves them forward.
        That saves time, and never changes the result.
    first_target
        A backtest's first target day, so that later data has no say in the unit of a series or in
        its set of stations.
    shared
        One object for all calls that differ only in their series. They then read the store's
        manifest once, and screen the weather that they have in common once.
    since
        Rows that are stamped earlier are left out, for a check of the latest rows alone.
    """
    batch = _batch(config, {} if shared is None else shared, as_of, first_target, since)
    names, loader = batch.columns.stored_names, _Loader(batch)
    _require_stored(config, series or (), names)
    histories = {name: loader.history(name) for name in (names if series is None else series)}
    faults = fault_table(loader.faults, config.timezone)
    return Dataset(histories, loader.fingerprint(), faults, loader.unscreened)


class WholeLoad(NamedTuple):
    """A series' `load` and `unscreened` load as a dataset with no origin has them.

    `key` is that of the `LoadVersion` that they belong to, or None if the store has changed since.
    """

    load: pd.Series
    unscreened: pd.Series
    key: str | None


def whole_load(config: Config, series: str, shared: Shared) -> WholeLoad:
    """Screen a series' load alone, which saves reading its weather."""
    batch = _batch(config, shared)
    _require_stored(config, [series], batch.columns.stored_names)
    load, unscreened = batch.columns.load(series, _Loader(batch).inputs(series))
    history = History(load.values, name=series)
    return WholeLoad(history.load, unscreened, batch.columns.version.key())


def whole_load_in(
    dataset: Dataset, config: Config, series: str, origin: pd.Timestamp, shared: Shared
) -> WholeLoad | None:
    """The same out of a dataset that was loaded for an origin, unless that might differ."""
    batch = _batch(config, shared, origin)
    if not batch.columns.held_all_load(series):
        return None
    if config.inputs:  # they tell the checks which load is no fault, and depend on the origin
        known, whole = (_Loader(each).inputs(series) for each in (batch, _batch(config, shared)))
        if not (known is whole or (known is not None and known.equals(whole))):
            return None
    load = dataset.histories[series].load
    return WholeLoad(load, dataset.unscreened[series], batch.columns.version.key())


def _batch(
    config: Config,
    shared: Shared,
    as_of: str | pd.Timestamp | None = None,
    first_target: date | None = None,
    since: pd.Timestamp | None = None,
) -> "_Batch":
    if (key := (config.path, as_of, first_target, since)) not in shared:
        shared[key] = _Batch(StoreColumns(config, as_of, first_target, since))
    return shared[key]


def _require_stored(config: Config, series: Sequence[str], names: dict[str, str]) -> None:
    if not names:
        raise HistoryError(f"No load is stored yet. Run `ridgecast ingest {config.path}`.")
    for name in series:
        if name not in names:
            refuse_former_names(config, [name])
            raise InputError(f"There is no series {name!r}. {suggest(name, names)}")


@dataclass(frozen=True)
class _Batch:
    """The store's columns, and for each section of weather the table that the series share."""

    columns: StoreColumns
    shared_tables: dict[str, pd.DataFrame | None] = field(default_factory=dict)


class _Loader:
    """Builds the histories of one dataset, and gathers their faults and their fingerprint."""

    def __init__(self, batch: _Batch) -> None:
        self._columns, self._shared_tables = batch.columns, batch.shared_tables
        self._used: dict[tuple[str, str], Column] = {}
        self.faults: list[tuple[str, str, Fault]] = []
        # What the series at hand lacks, by section. It is reported over the span of its load.
        self._absences: list[tuple[str, str]] = []
        self.unscreened: dict[str, pd.Series] = {}

    def history(self, name: str) -> History:
        inputs = self.inputs(name)
        load, self.unscreened[name] = self._columns.load(name, inputs)
        self._used["load", self._columns.stored_names[name]] = load
        self._report(name, "load", load.faults)
        stations = {section: self._labelled(section, name) for section in _WEATHER}
        shared = {section for section, found in stations.items() if _are_shared(found)}
        checked = shared.intersection(self._shared_tables)
        weather = {
            each: _weather_table(each, stations[each]) for each in _WEATHER if each not in checked
        }
        history = History(
            load.values,
            inputs=inputs,
            name=name,
            load_forecasts=self._load_forecasts(name, load.values),
            **weather,
        )
        # The first history of a batch checks the shared weather. The others take its very tables.
        for section in shared:
            table = self._shared_tables.setdefault(section, getattr(history, section))
            object.__setattr__(history, section, table)
        span = load.values.index[0], load.values.index[-1], len(load.values)
        for section, detail in self._absences:
            self._report(name, section, [Fault("absent", *span, detail)])
        self._absences.clear()
        return history

    def fingerprint(self) -> str:
        digest = sha256()
        for key in sorted(self._used):
            digest.update(repr(key).encode())
            # Backtests are compared between releases, so theirs stays a digest of all rows. For an
            # origin it is one of the columns' digests, so that shared weather is hashed only once.
            column = self._used[key]
            digest.update(column.row_hashes if self._columns.origin is None else column.digest)
        return digest.hexdigest()[:16]

    def inputs(self, name: str) -> pd.DataFrame | None:
        config, inputs = self._columns.config, {}
        for label, source in config.inputs.items():
            found = self._labelled(f"inputs.{label}", name)
            # An input without values stays, so that a forecast says that it lacks it.
            columns = {key: _joined(alike) for key, alike in found.items()} or {
                "": pd.Series([], pd.DatetimeIndex([], tz=config.timezone), float)
            }
            for key, values in columns.items():
                kind = "category" if source.categories else float
                inputs[f"{label}:{key}" if key else label] = values.astype(kind)
        return history_checks.inputs(inputs, name)

    def _load_forecasts(self, name: str, load: pd.Series) -> dict[str, Values]:
        """Other people's forecasts of a series. A section that has none of it is reported."""
        tables = {}
        for label in self._columns.config.load_forecasts:
            section = f"load_forecasts.{label}"
            columns, _, why_none = self._columns.sections[section].of(name)
            alike = []
            for stored in columns.get("", []):
                column = self._columns.load_forecast(section, stored, name, load)
                self._used[section, stored] = column
                self._report(name, section, column.faults)
                alike.append(column)
            if alike:
                tables[label] = _joined(alike)
            if not len(tables.get(label, ())):
                self._absences.append((section, why_none or "no usable value"))
        return tables

    def _labelled(self, section: str, name: str) -> dict[str, list[Column]]:
        """A series' screened columns of a section, by their labels. What it lacks is reported."""
        columns, late, why_none = self._columns.sections[section].of(name)
        found = {
            label: [self._use(section, column) for column in alike]
            for label, alike in columns.items()
        }
        absences = [why_none] if why_none else []
        if self._columns.first_origin:
            absences += [f"{column} begins after the first origin" for column in late]
        for label, (column, *_) in columns.items():
            begins = (each.first_usable for each in found[label] if each.first_usable is not None)
            if not any(map(self._columns.is_within_horizon, begins)):
                absences.append(f"{column} has no usable value".strip())
        self._absences += [(section, detail) for detail in absences]
        return found

    def _use(self, section: str, name: str) -> Column:
        """A screened column, whose faults are reported when the dataset first uses it."""
        if (section, name) not in self._used:
            column = self._used[section, name] = self._columns.other(section, name)
            self._report(column.owner, section, column.faults)
        return self._used[section, name]

    def _report(self, owner: str, section: str, faults: list[Fault]) -> None:
        off = self._columns.checks_off[section]
        self.faults += [
            (owner, section, fault)
            for fault in faults
            if fault.fault not in off and self._columns.is_within_horizon(fault.start)
        ]


def _are_shared(stations: dict[str, list[Column]]) -> bool:
    return bool(stations) and all(alike[0].owner == SHARED for alike in stations.values())


def _weather_table(section: str, stations: dict[str, list[Column]]) -> pd.DataFrame | None:
    """Readings get a column for each station, and forecasts a long table with a `station`."""
    named = {label or SECTIONS[section].name: _joined(alike) for label, alike in stations.items()}
    if section not in FORECASTS:
        return _side_by_side({name: each for name, each in named.items() if each.notna().any()})
    # Forecasts without a value stay, or the observed weather would take their place.
    issues = [rows.assign(station=station) for station, rows in named.items()]
    return pd.concat(issues, ignore_index=True) if issues else None


def _joined(alike: list[Column]) -> Values:
    """Merge a column with those of its former names. The first with a value wins."""
    columns = [column.values for column in alike]
    first, *others = columns
    if not others:
        return first
    if isinstance(first, pd.Series):
        return pd.concat(columns).groupby(level=0).first()
    issues = pd.concat(columns).groupby(["time", "issued"], dropna=False, as_index=False)
    return issues.first()[first.columns]


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame | None:
    return pd.concat(columns, axis=1, sort=True) if columns else None
