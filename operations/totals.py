"""A config's totals, and what its pages and its drift need of them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats
from ridgecast.config import Config, Settings
from ridgecast.config.portfolio import Membership, parts_of_totals
from ridgecast.config.regions import bare_country_warning
from ridgecast.errors import ConfigError, InputError, NoLoadYetError
from ridgecast.features.history import History
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.resampling import grid_of, interval_means
from ridgecast.local_time import DAY, day_number, nanoseconds
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.outlook.total_history import HistoryOf
from ridgecast.models.totals.adding import active, is_member, on_unknown_names
from ridgecast.models.totals.borrowing import lenders
from ridgecast.operations.archive import recent_series
from ridgecast.operations.dataset import Shared, load_dataset
from ridgecast.operations.recent_values import RecentValues
from ridgecast.operations.sources import current_names, forgotten_series, former_names, series_names

# The page draws this much of a total's load before the origin.
_SHOWN_HISTORY = pd.Timedelta(days=10)
# The means of a total's parts add up to its own to within this share of their sizes.
_ROUNDING = 1e-9


def totals_of(config: Config, lost: Collection[str] = ()) -> dict[str, list[str]]:
    """Each total's parts, among the stored series and the `lost` ones (see `lost_series`)."""
    if not (names := series_names(config)):
        return {}  # what follows says that nothing is stored
    config, current = with_current_membership(config), current_names(config)
    membership, names = config.membership, [*names, *lenders(config, names)]
    parts_among = partial(parts_of_totals, config.totals, membership, current_names=current)
    try:
        stored = parts_among(names)  # refuses a lost name
        return parts_among([*names, *lost]) if lost else stored
    except ConfigError as error:
        raise ConfigError(f"{config.path}: {error}") from None


def adds_up(total: Floats, summed: Floats, sizes: Floats) -> Flags:
    """Where an archived total's mean is that of some parts, and so was made of just those.

    `summed` is the sum of the parts' means, and `sizes` that of their absolute values.
    """
    return np.abs(summed - total) <= _ROUNDING * sizes


def may_join_or_leave(config: Config) -> set[str]:
    """The series that need have no load yet: parts of totals, and any with membership or `like`."""
    parts = {name for names in totals_of(config).values() for name in names}
    return parts | {
        *with_current_membership(config).membership,
        *lenders(config, series_names(config)),
    }


def active_series(config: Config, origin: pd.Timestamp) -> list[str]:
    return active(with_current_membership(config), series_names(config), origin)


def with_current_membership(config: Config) -> Config:
    """The config, with what `[membership]` says of earlier names moved to the current ones.

    A day that is given under the current name overrules one under an earlier name. A name
    that the files have replaced loses its `like`, or it would count as a site without load.
    """
    if borrowing := {name for name, section in config.series.items() if section.like}:
        stale = borrowing & current_names(config).keys()
        sections = {name: config.series[name].model_copy(update={"like": None}) for name in stale}
        config = config.model_copy(update={"series": config.series | sections})
    if not config.membership:
        return config
    membership = dict(config.membership)
    for name, former in _earlier_members(config):
        old, own = membership.pop(former), membership.get(name, Membership())
        if _only_the_name_ended(config, name, former):
            # The two spans adjoin, so the series counts from the start of one to the other's end.
            days = {"first_day": old.first_day}
        else:
            days = old.model_dump(exclude_defaults=True) | own.model_dump(exclude_defaults=True)
        membership[name] = own.model_copy(update=days)
    return config.model_copy(update={"membership": membership})


def member_days(config: Config) -> dict[str, tuple[int, int]]:
    """The first and the last day on which each series that joins or leaves counts in its totals."""
    membership = with_current_membership(config).membership.items()
    return {name: (day_number(own.first_day), day_number(own.last_day)) for name, own in membership}


def settings_for_jobs(config: Config, series: Iterable[str]) -> dict[str, Settings]:
    """Each series' own settings. They have only its own membership, as there may be thousands."""
    config, settings = with_current_membership(config), {}
    for name in series:
        own = {name: config.membership[name]} if name in config.membership else {}
        settings[name] = config.for_series(name).model_copy(
            update={"totals": {}, "membership": own}
        )
    return settings


def config_notes(config: Config) -> list[str]:
    """All warnings about the config, for a command that shows no forecast's notes."""
    regions = dict.fromkeys(config.for_series(name).holidays for name in series_names(config))
    warnings = filter(None, map(bare_country_warning, regions))
    return [*membership_notes(config), *(f"{warning}." for warning in warnings)]


def membership_notes(config: Config) -> list[str]:
    """What may be amiss in the config: a mistyped name, or the last day of an old name."""
    notes = on_unknown_names(with_current_membership(config), series_names(config))
    for name, former in _earlier_members(config):
        if config.membership[former].last_day < date.max:
            ended = _only_the_name_ended(config, name, former)
            notes.append(
                f"[membership] gives a last_day to {former!r}, which is now called {name!r}"
                f"{' and still counts, as it goes on after that day' if ended else ''}. If the "
                f"site leaves then, give that day to {name!r}. If only the name ends, remove it."
            )
    return notes


def _earlier_members(config: Config) -> list[tuple[str, str]]:
    """A pair of the current and the earlier name, for each earlier name under `[membership]`.

    The earlier names with the latest last days come first.
    """
    renames, membership = former_names(config).items(), config.membership
    pairs = [
        (name, former) for name, formers in renames for former in formers if former in membership
    ]
    return sorted(pairs, key=lambda pair: membership[pair[1]].last_day, reverse=True)


def _only_the_name_ended(config: Config, name: str, former: str) -> bool:
    """Whether a series goes on after the last day of an earlier name.

    A last day for the old name is one way to keep a renamed meter from counting twice. If the
    files then show the rename, that day must not take the meter out of its totals altogether.
    """
    last_day = config.membership[former].last_day
    if last_day == date.max:
        return False
    if config.membership.get(name, Membership()).first_day > last_day:
        return True
    with suppress(InputError):  # the forecast reports what is wrong with the data
        last = load_dataset(config, [name]).histories[name].load.last_valid_index()
        return bool(last.tz_convert(config.timezone).date() > last_day)
    return False


def lost_series(config: Config, origin: pd.Timestamp) -> set[str]:
    """The series that were forecast lately, but that no file of the config holds any more.

    A total of "*" would otherwise shrink without a word when such a series disappears.
    """
    if not config.totals:
        return set()
    lately = recent_series(config, origin, config.forecast.max_load_age)
    return lately - {*series_names(config), *forgotten_series(config), *config.totals}


def stored_histories(
    config: Config, origin: pd.Timestamp | None = None, first_target: date | None = None
) -> HistoryOf:
    """A function that loads a series' history as its own job does. The series share the weather."""
    shared: Shared = {}
    stored = cache(lambda: set(series_names(config)))

    def history_of(name: str) -> History:
        if name not in stored():
            raise NoLoadYetError(f"{name} has no load.")
        return load_dataset(config, [name], origin, first_target, shared).histories[name]

    return history_of


def recent_total(config: Config, total: Forecast, parts: Mapping[str, RecentValues]) -> History:
    """A total's load on the last days. It is missing wherever a part that had begun lacks load."""
    first, origin = total.table[["time", "origin"]].iloc[0]
    step = pd.Timedelta(config.forecast.step)
    times = pd.date_range(end=first, periods=(first - origin + _SHOWN_HISTORY) // step, freq=step)
    load, starts = np.zeros(len(times)), nanoseconds(times)
    # Parts whose load has the same times share a grid, and most parts do.
    grids: dict[bytes, DayGrid] = {}
    for name, part in parts.items():
        instants, has_value = nanoseconds(part.load.index), ~np.isnan(part.load.to_numpy())
        if not (is_member(config, name, first.date()) and has_value.any()):
            continue
        if (key := instants.tobytes()) not in grids:
            grids[key] = grid_of(part.load, starts[0] // DAY - 3, starts[-1] // DAY + 2, config)
        grid = grids[key]
        at = np.searchsorted(grid.starts, starts).clip(max=len(grid.starts) - 1)
        means = np.where(
            grid.starts[at] == starts, interval_means(part.load, grid, name)[at], np.nan
        )
        load += np.where(starts >= instants[has_value.argmax()], means, 0)
    return History(pd.Series(load, times))
