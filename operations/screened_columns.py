"""Reads and screens single columns of a config's store: a load, a weather station or an input."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache, partial
from hashlib import sha256
from typing import TypeAlias

import numpy as np
import pandas as pd

from ridgecast.config import Config, Settings
from ridgecast.config.calendar import LONGEST_BREAK_DAYS
from ridgecast.errors import HistoryError, NoLoadYetError
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.periods import ORDINARY
from ridgecast.ingest.faults import Fault, fault_notes
from ridgecast.ingest.quality.checkpoints import Checkpoint
from ridgecast.ingest.quality.declared import DeclaredDays
from ridgecast.ingest.quality.load_forecasts import screen_load_forecasts
from ridgecast.ingest.quality.screening import possible_categories, screen_input
from ridgecast.ingest.quality.series import known_load, screened_load, screened_readings
from ridgecast.ingest.quality.weather import screen_forecasts, screen_readings
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store, StoredValues
from ridgecast.local_time import day_number, nanoseconds
from ridgecast.operations.announced_load import announced_by
from ridgecast.operations.load_version import LoadVersion
from ridgecast.operations.series_columns import SHARED, LoadForecastColumns, SectionColumns
from ridgecast.operations.sources import checkpoint_path, feeds_of, store_of
from ridgecast.origins import Judges, resolve_origin
from ridgecast.weather_variables import FORECASTS, SECTIONS

# Forecasts are a table of `time`, `value` and `issued`. All else is a Series by time.
Values: TypeAlias = pd.Series | pd.DataFrame
# The stored rows of this many columns of weather or inputs stay in memory after they were read.
_COLUMNS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Column:
    """A column's screened values and its faults. `owner` is its series, or `SHARED`."""

    owner: str
    values: Values
    faults: list[Fault]

    @cached_property
    def first_usable(self) -> pd.Timestamp | None:
        """The earliest time that has a value, or None if there is none."""
        if isinstance(self.values, pd.Series):
            return self.values.first_valid_index()
        return self.values["time"].min() if len(self.values) else None

    @property
    def row_hashes(self) -> bytes:
        by_time = isinstance(self.values, pd.Series)
        return bytes(pd.util.hash_pandas_object(self.values, index=by_time).to_numpy().tobytes())

    @cached_property
    def digest(self) -> bytes:
        if isinstance(self.values, pd.DataFrame):
            return sha256(self.row_hashes).digest()
        digest = sha256(nanoseconds(self.values.index).tobytes())
        digest.update(self.values.to_numpy().tobytes())
        return digest.digest()


class StoreColumns:
    """The columns of a config's store, for the arguments that `load_dataset` describes.

    All that concerns every series is worked out here once, so that the cost of one series does
    not depend on how many there are.

    Attributes
    ----------
    origin, first_origin
        The origin of a training or forecast, and the first origin of a backtest. Each may be None.
    stored_names
        For each series, its name in the store, where a lone series is "".
    sections
        For each section but the load, which of its columns belong to which series.
    checks_off
        For each section, the checks that do not run.
    version
        Which state of the store these columns are of.
    """

    def __init__(
        self,
        config: Config,
        as_of: str | pd.Timestamp | None,
        first_target: date | None,
        since: pd.Timestamp | None,
    ) -> None:
        self.config, self._since = config, since
        origin = None if as_of in (None, "latest") else resolve_origin(as_of, config.settings)
        lead = timedelta(days=max(config.forecast.days))
        # These are the origins as of which each value is screened.
        self._judges = replace(Judges.of(config), as_of=origin)
        self.origin = origin
        self.first_origin = first_target and self._judges.on(first_target - lead)
        self._reach = lead + timedelta(days=1)
        self._horizon = origin and origin + self._reach
        # Inputs are known ahead, up to the last target day.
        known_by = {f"inputs.{name}": self._horizon for name in config.inputs}
        known_by |= dict.fromkeys(SECTIONS, self.first_origin or origin)
        of_load = [f"load_forecasts.{name}" for name in config.load_forecasts]
        known_by |= dict.fromkeys(of_load)

        self.version = LoadVersion(config)  # before the store is opened, so that it is no newer
        self._store, feeds = store_of(config), feeds_of(config)
        self._feeds = {
            section: [feed for feed in feeds if feed.section == section]
            for section in ("load", *known_by)
        }
        stored = self._store.series(self._feeds["load"])
        self.stored_names = {name or config.name: name for name in stored}
        renames = self._store.former_names(self._feeds["load"])
        current = {each: name for name in stored for each in (*renames.get(name, ()), name)}
        # A column is read to see whether it has begun, and soon afterwards to be screened.
        self._read = lru_cache(_COLUMNS_KEPT)(partial(_stored_values, self._store, self._feeds))
        self.sections = {
            section: (LoadForecastColumns if section in of_load else SectionColumns)(
                self._store,
                self._feeds[section],
                current,
                moment,
                partial(self._read, section, None),
            )
            for section, moment in known_by.items()
        }
        self.checks_off = {section: _checks_off(config, section) for section in self._feeds}
        self._shared: dict[tuple[str, str], Column] = {}
        self._cut_short: set[str] = set()

    def is_within_horizon(self, time: pd.Timestamp) -> bool:
        """Whether a time can matter to the forecasts from the origin. With no origin, all do."""
        return self._horizon is None or bool(time < self._horizon)

    def load(self, series: str, inputs: pd.DataFrame | None) -> tuple[Column, pd.Series]:
        """A series' load as far as it was known at the origin, screened and as it came.

        What its `inputs` announce is no fault.
        """
        until = None if self.origin is None else self.origin - self._judges.delay
        name = self.stored_names[series]
        stored = self._store.values(self._feeds["load"], name, self._since, until)
        rows = known_load(stored.rows, self._judges)
        if len(rows) < len(stored.rows):
            self._cut_short.add(series)
        if np.isnan(rows["value"].to_numpy()).all():
            when = "" if self.origin is None else f" before {self.origin:%Y-%m-%d %H:%M}"
            cause = " ".join(fault_notes(stored.faults)) or "Check the files and the origin."
            raise NoLoadYetError(f"{series} has no load{when}. {cause}")
        step, off = pd.Timedelta(self.config.forecast.step), self.checks_off["load"]
        declared = _declared_days(self.config.for_series(series), rows["time"])
        announced = announced_by(inputs, rows, self.config.settings)
        with self._checkpoint("load", name) as checkpoint:
            values, faults, unscreened = screened_load(
                rows, self._judges, step, self.first_origin, off, declared, checkpoint, announced
            )
        if np.isnan(values.to_numpy()).all():
            found = ", ".join(sorted({fault.fault for fault in faults}))
            raise HistoryError(f"No load of {series} passes the checks ({found}). Check the files.")
        return Column(series, values, stored.faults + faults), unscreened

    def held_all_load(self, series: str) -> bool:
        """Whether the origin knew all the stored load of a series that has been loaded."""
        last = self.version.last_stamp(self.stored_names[series])
        if self.origin is None or last is None or series in self._cut_short:
            return False
        return bool(last <= self.origin - self._judges.delay)

    def other(self, section: str, name: str) -> Column:
        """A column of weather or of an input. One that all series share is screened only once."""
        if (section, name) in self._shared:
            return self._shared[section, name]
        values, faults = self._screened(section, name)
        owner = self.sections[section].owners[name]
        if name != owner:
            faults = [fault._replace(detail=f"{name} {fault.detail}".strip()) for fault in faults]
        column = Column(owner, values, faults)
        if owner == SHARED:
            self._shared[section, name] = column
        return column

    def load_forecast(self, section: str, name: str, series: str, load: pd.Series) -> Column:
        """A column of someone's forecasts of a series, checked against that series' `load`."""
        rows, faults = self._read(section, self._since, name)
        # An interval is known once it has ended, and none is longer than the forecast's step.
        delay = self._judges.delay + pd.Timedelta(self.config.forecast.step)
        off = self.checks_off[section]
        values, found = screen_load_forecasts(rows, load, delay, self._reach, off)
        return Column(series, values, faults + found)

    def _screened(self, section: str, name: str) -> tuple[Values, list[Fault]]:
        rows, faults = self._read(section, self._since, name)
        variable, off = SECTIONS.get(section), self.checks_off[section]
        judges = replace(self._judges, delay=timedelta(0))
        if variable is None:
            values, found = screened_readings(rows, judges, screen_input, off)
            if self.config.inputs[section.partition(".")[2]].categories is None:
                found += possible_categories(values)
        elif section in FORECASTS:
            values, found = screen_forecasts(variable, rows, off)
        else:
            with self._checkpoint(section, name) as checkpoint:
                screen = partial(screen_readings, variable, checkpoint=checkpoint)
                values, found = screened_readings(rows, judges, screen, off)
        return values, faults + found

    @contextmanager
    def _checkpoint(self, section: str, name: str) -> Iterator[Checkpoint | None]:
        """Yield a column's checkpoint and save it afterwards. Only runs with an origin have one."""
        if self.origin is None:
            yield None
        else:
            checkpoint = Checkpoint(
                checkpoint_path(self.config, section, name), section, self.origin
            )
            yield checkpoint
            checkpoint.save()


def _stored_values(
    store: Store, feeds: dict[str, list[Feed]], section: str, since: pd.Timestamp | None, name: str
) -> StoredValues:
    return store.values(feeds[section], name, since)


def _checks_off(config: Config, section: str) -> frozenset[str]:
    """The checks that do not run on a section. A unit that the config gives is never overruled."""
    source = config.sources.get(section)
    off = config.quality.off_for(section)
    return off | {"unit_change"} if source and source.unit else off


def _declared_days(settings: Settings, times: pd.Series) -> DeclaredDays | None:
    """What the user's calendar says of the days around some times, or None if it says nothing.

    A site may be shut on the days that the user lists, and on the days off that adjoin them.
    """
    own = settings.calendar
    if not (own.days_off or own.periods or own.ignore):
        return None
    first, last = (day_number(time.date()) for time in (times.min(), times.max()))
    days = np.arange(first - LONGEST_BREAK_DAYS, last + LONGEST_BREAK_DAYS)
    calendar = Calendar(days, settings)
    listed = np.isin(days, [day_number(day) for day in own.days_off]) & calendar.holiday
    listed |= calendar.period > ORDINARY
    off = listed | calendar.off
    # The days of one unbroken run of days off get the same number.
    breaks = np.cumsum(~off)
    return DeclaredDays(int(days[0]), calendar.period, off & np.isin(breaks, breaks[listed]))
