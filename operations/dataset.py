"""From a config's store to screened histories."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from hashlib import sha256
from typing import TypeAlias

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.config.calendar import LONGEST_BREAK_DAYS
from ridgecast.config.section import suggest
from ridgecast.errors import HistoryError, InputError, NoLoadYetError
from ridgecast.features.history import History
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.periods import ORDINARY
from ridgecast.ingest.faults import Fault, fault_notes, fault_table
from ridgecast.ingest.quality.declared import DeclaredDays
from ridgecast.ingest.quality.screening import screen_input
from ridgecast.ingest.quality.series import known_load, screened_load, screened_readings
from ridgecast.ingest.quality.weather import screen_forecasts, screen_readings
from ridgecast.ingest.store.store import StoredValues
from ridgecast.local_time import day_number
from ridgecast.operations.series_columns import SectionColumns
from ridgecast.operations.sources import feeds_of, refuse_former_names, store_of
from ridgecast.origins import Judges, resolve_origin
from ridgecast.weather_variables import FORECASTS, SECTIONS, VARIABLES

Values: TypeAlias = pd.Series | pd.DataFrame
# By section and column, those that all series share, with their faults.
Shared = dict[tuple[str, str], tuple[Values, list[Fault]]]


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
    shared: Shared | None = None,
    since: pd.Timestamp | None = None,
) -> Dataset:
    """Screen the stored data of some series, or of all. Load unknown at `as_of` is left out.

    A backtest gives its `first_target` day, so that later data has no say in the series' unit
    or in its set of stations. Calls that differ only in their series may pass on one `shared`.
    A check of the latest rows leaves out all that is stamped before `since`.
    """
    origin = None if as_of in (None, "latest") else resolve_origin(as_of, config.settings)
    loader = _Loader(config, origin, first_target, {} if shared is None else shared, since)
    if not loader.names:
        raise HistoryError(f"No load is stored yet. Run `ridgecast ingest {config.path}`.")
    for name in series or ():
        if name not in loader.names:
            refuse_former_names(config, [name])
            raise InputError(f"There is no series {name!r}. {suggest(name, loader.names)}")
    histories = {
        name: loader.history(name) for name in (loader.names if series is None else series)
    }
    return Dataset(histories, loader.fingerprint(), fault_table(loader.faults, config.timezone))


class _Loader:
    """Builds histories, screening what they share only once."""

    def __init__(
        self,
        config: Config,
        origin: pd.Timestamp | None,
        first_target: date | None,
        shared: Shared,
        since: pd.Timestamp | None,
    ) -> None:
        self._config, self._origin, self._shared, self._since = config, origin, shared, since
        lead = timedelta(days=max(config.forecast.days))
        self._judges = replace(Judges.of(config), as_of=origin)
        self._first_origin = first_target and self._judges.on(first_target - lead)
        self._horizon = origin and origin + lead + timedelta(days=1)
        self._store = store_of(config)
        # Inputs are known ahead, to the last target day.
        known_by = {f"inputs.{name}": self._horizon for name in config.inputs}
        known_by |= dict.fromkeys(SECTIONS, self._first_origin or origin)
        feeds = feeds_of(config)
        self._feeds = {
            section: [feed for feed in feeds if feed.section == section]
            for section in ("load", *known_by)
        }
        stored = self._store.series(self._feeds["load"])
        self.names = {name or config.name: name for name in stored}
        renames = self._store.former_names(self._feeds["load"])
        called = {each: name for name in stored for each in (*renames.get(name, ()), name)}
        self._sections = {
            section: SectionColumns(self._store, self._feeds[section], called, moment)
            for section, moment in known_by.items()
        }
        self._screened: dict[tuple[str, str], Values] = {}
        self.faults: list[tuple[str, str, Fault]] = []

    def history(self, name: str) -> History:
        load = self._load(name)
        inputs: dict[str, pd.Series] = {}
        for label in self._config.inputs:
            # An input without values stays, so that a forecast says that it lacks it.
            columns = self._columns(f"inputs.{label}", name, load) or {"": load[:0]}
            inputs |= {f"{label}:{key}" if key else label: v for key, v in columns.items()}
        weather = {}
        for variable in VARIABLES.values():
            forecasts = self._stations(variable.forecast, name, load)
            issues = [rows.assign(station=station) for station, rows in forecasts.items()]
            weather[variable.forecast] = pd.concat(issues, ignore_index=True) if issues else None
            weather[variable.name] = _side_by_side(self._stations(variable.name, name, load))
        return History(load, inputs=_side_by_side(inputs), name=name, **weather)

    def fingerprint(self) -> str:
        """Depends on the screened values alone, not on the files that they came in."""
        digest = sha256()
        for key, values in sorted(self._screened.items(), key=lambda item: item[0]):
            digest.update(repr(key).encode())
            by_time = isinstance(values, pd.Series)
            digest.update(pd.util.hash_pandas_object(values, index=by_time).to_numpy().tobytes())
        return digest.hexdigest()[:16]

    def _load(self, name: str) -> pd.Series:
        until = None if self._origin is None else self._origin - self._judges.delay
        stored = self._values("load", self.names[name], until)
        rows = known_load(stored.rows, self._judges)
        if rows["value"].isna().all():
            when = "" if self._origin is None else f" before {self._origin:%Y-%m-%d %H:%M}"
            cause = " ".join(fault_notes(stored.faults)) or "Check the files and the origin."
            raise NoLoadYetError(f"{name} has no load{when}. {cause}")
        step = pd.Timedelta(self._config.forecast.step)
        declared = _declared_days(self._config, rows["time"])
        values, faults = screened_load(
            rows, self._judges, step, self._first_origin, self._off("load"), declared
        )
        if values.isna().all():
            found = ", ".join(sorted({fault.fault for fault in faults}))
            raise HistoryError(f"No load of {name} passes the checks ({found}). Check the files.")
        self._screened["load", self.names[name]] = values
        self._report(name, "load", stored.faults + faults)
        return values

    def _values(self, section: str, name: str, until: pd.Timestamp | None = None) -> StoredValues:
        return self._store.values(self._feeds[section], name, self._since, until)

    def _off(self, section: str) -> frozenset[str]:
        """The checks that are off. A unit in the config is never overruled."""
        source = self._config.sources.get(section)
        off = self._config.quality.off_for(section)
        return off | {"unit_change"} if source and source.unit else off

    def _stations(self, section: str, name: str, load: pd.Series) -> dict[str, pd.Series]:
        columns = self._columns(section, name, load)
        # Forecasts without a value stay, or hindsight would take their place.
        return {
            label or SECTIONS[section].name: values
            for label, values in columns.items()
            if section in FORECASTS or values.notna().any()
        }

    def _columns(self, section: str, name: str, load: pd.Series) -> dict[str, pd.Series]:
        """A series' screened columns of a section, by their labels. Reports what it lacks."""
        columns, late, lack = self._sections[section].of(name)
        found = {
            label: _joined([self._screen(section, column) for column in alike])
            for label, alike in columns.items()
        }
        absences = [lack] if lack else []
        if self._first_origin:
            absences += [f"{column} begins after the first origin" for column in late]
        for label, (column, *_) in columns.items():
            times = _usable_times(found[label])
            if times.empty or (self._horizon and times.min() >= self._horizon):
                absences.append(f"{column} has no usable value".strip())
        span = load.index[0], load.index[-1], len(load)
        self._report(name, section, [Fault("absent", *span, detail) for detail in absences])
        return found

    def _screen(self, section: str, column: str) -> Values:
        if (key := (section, column)) not in self._screened:
            values, faults = self._shared.get(key) or self._checked(section, column)
            if not (owner := self._sections[section].owners[column]):
                self._shared[key] = values, faults
            if column != owner:
                faults = [f._replace(detail=f"{column} {f.detail}".strip()) for f in faults]
            self._screened[key] = values
            self._report(owner, section, faults)
        return self._screened[key]

    def _checked(self, section: str, column: str) -> tuple[Values, list[Fault]]:
        (rows, faults), off = self._values(section, column), self._off(section)
        variable, judges = SECTIONS.get(section), replace(self._judges, delay=timedelta(0))
        if variable and section in FORECASTS:
            values, found = screen_forecasts(variable, rows, off)
        else:
            screen = partial(screen_readings, variable) if variable else screen_input
            values, found = screened_readings(rows, judges, screen, off)
        return values, faults + found

    def _report(self, owner: str, section: str, faults: list[Fault]) -> None:
        off = self._off(section)
        self.faults += [
            (owner, section, fault)
            for fault in faults
            if fault.fault not in off and not (self._horizon and fault.start >= self._horizon)
        ]


def _declared_days(config: Config, times: pd.Series) -> DeclaredDays | None:
    """The user's days around some times. A shutdown takes in the days off that adjoin it."""
    own = config.calendar
    if not (own.days_off or own.periods or own.ignore):
        return None
    first, last = (day_number(time.date()) for time in (times.min(), times.max()))
    days = np.arange(first - LONGEST_BREAK_DAYS, last + LONGEST_BREAK_DAYS)
    calendar = Calendar(days, config.settings)
    listed = np.isin(days, [day_number(day) for day in own.days_off]) & calendar.holiday
    listed |= calendar.period > ORDINARY
    off = listed | calendar.off
    breaks = np.cumsum(~off)
    return DeclaredDays(int(days[0]), calendar.period, off & np.isin(breaks, breaks[listed]))


def _joined(columns: list[Values]) -> Values:
    """One column from those that it has been under several names. The first with a value wins."""
    first, *others = columns
    if not others:
        return first
    if isinstance(first, pd.Series):
        return pd.concat(columns).groupby(level=0).first()
    issues = pd.concat(columns).groupby(["time", "issued"], dropna=False, as_index=False)
    return issues.first()[first.columns]


def _usable_times(values: Values) -> pd.Index:
    return values.dropna().index if isinstance(values, pd.Series) else pd.Index(values["time"])


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame | None:
    return pd.concat(columns, axis=1, sort=True) if columns else None
