"""A scheduled run's wait for the load up to its origin, which is often some minutes behind."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from time import sleep

import numpy as np
import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.grids import grid_at
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.local_time import day_number, zoned_times
from ridgecast.models.totals.adding import active
from ridgecast.operations.sources import downloads_dir, feeds_of, ingest, store_of
from ridgecast.operations.totals import with_current_membership
from ridgecast.origins import DailyOrigins
from ridgecast.phrases import listed

# The pause between two looks. Each costs the provider a request or two.
_BETWEEN_LOOKS = pd.Timedelta(minutes=2)
# Only load this recent is read. A series that has none is late in any case.
_LOOK_BACK = pd.Timedelta(weeks=5)


@dataclass(frozen=True)
class LoadWait:
    """The wait of a run that was `scheduled` for some time. It reports through `tell`."""

    config: Config
    scheduled: pd.Timestamp
    tell: Callable[[str], None]

    @property
    def origin(self) -> pd.Timestamp:
        return DailyOrigins.of(self.config).last_by(self.scheduled)

    @property
    def deadline(self) -> pd.Timestamp:
        """When the wait ends. Runs never overlap, so it is at most halfway to the next issue."""
        day = day_number(self.origin.date())
        instants = DailyOrigins.of(self.config).instants(np.arange(day, day + 3))
        origins = zoned_times(instants, self.config.timezone)
        half = (origins[origins > self.scheduled][0] - self.scheduled) / 2
        end = self.scheduled + min(half, self.config.schedule.wait_for_load)
        return end.tz_convert(self.config.timezone)

    def wait(self) -> None:
        """Download and store what comes, until no series is awaited or the time is up."""
        if _now() >= (deadline := self.deadline):
            return
        self._look()
        if self._is_in_vain():
            return
        if awaited := self._awaited():
            self.tell(f"Waiting until {deadline:%H:%M} at most for the load of {listed(awaited)}.")
        while awaited and (left := deadline - _now()) > pd.Timedelta(0):
            sleep(min(left, _BETWEEN_LOOKS).total_seconds())
            self._look()
            awaited = [] if self._is_in_vain() else self._awaited(among=awaited)

    def _is_in_vain(self) -> bool:
        """Whether the provider of the load has banned further requests for now."""
        fetch, root = self.config.fetch, downloads_dir(self.config)
        return bool(fetch.grid) and grid_at(fetch, root, _now()).is_banned()

    def _look(self) -> None:
        """Download and store the load. The ingest after the wait reports anything that fails."""
        fetch = self.config.fetch
        if fetch.grid:
            with suppress(DownloadError, OSError):
                grid_at(fetch, downloads_dir(self.config), _now()).fetch_today()
        with suppress(RidgecastError):
            ingest(self.config)

    def _awaited(self, among: Iterable[str] | None = None) -> list[str]:
        """The series whose load is late.

        One that was already late at the previous origin is not waited for, unless all were.
        """
        config, origin = self.config, self.origin
        store, feeds = store_of(config), feeds_of(config, "load")
        stored = {name or config.name: name for name in store.series(feeds)}
        if among is not None:
            stored = {name: stored[name] for name in stored.keys() & among}
        due = {}
        for name in sorted(active(with_current_membership(config), stored, origin)):
            with suppress(InputError):  # waiting does not mend that, and the run reports it
                rows = store.values(feeds, stored[name], since=origin - _LOOK_BACK).rows
                due[name] = _next_due(rows, origin) + config.forecast.load_delay
        if among is None:
            before = DailyOrigins.of(config).last_by(origin - pd.Timedelta(seconds=1))
            due = {name: time for name, time in due.items() if time > before} or due
        return [name for name, time in due.items() if not time > origin]


def _next_due(rows: pd.DataFrame, origin: pd.Timestamp) -> pd.Timestamp:
    """The end of the first interval after a series' last value, or NaT if it has none."""
    rows = rows[rows["value"].notna() & ~is_placeholder(rows["value"].to_numpy())]
    if rows["time"].max() >= origin:  # some exports fill the hours to come with zeros
        rows = rows[rows["time"] <= rows["time"][rows["value"] != 0].max()]
    rows = rows[rows["time"] < origin]
    return (rows["time"] + 2 * pd.to_timedelta(rows["step_seconds"], unit="s")).max()


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
