"""Adding up the paths of several series to those of their totals, draw by draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.config.portfolio import Membership
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, InputError, RidgecastError
from ridgecast.local_time import day_date, day_number, zoned_times
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.seasons import first_day_of
from ridgecast.models.outlook.simulation import Simulation
from ridgecast.models.totals.adding import last_day, totals_among
from ridgecast.phrases import listed


@dataclass(frozen=True)
class Piece:
    """One month's `paths` (intervals, paths) of a series or a total; 0 where it is not logged."""

    series: str
    month: int
    starts: Ints
    is_logged: Flags
    paths: np.ndarray

    def is_ahead_of(self, origin: pd.Timestamp) -> Flags:
        """(intervals,) those that an outlook from an origin lists."""
        return self.is_logged & (self.starts >= origin.value)


def counts_on(settings: Settings, series: str, days: Ints) -> Flags:
    """(days,) whether a series counts in its totals, by `[membership]`."""
    member = settings.membership.get(series, Membership())
    return (days >= day_number(member.first_day)) & (days <= day_number(member.last_day))


def counted_parts(
    simulations: Mapping[str, Simulation],
    failures: Mapping[str, RidgecastError],
    settings: Settings,
) -> tuple[dict[str, list[str]], dict[str, RidgecastError], list[str]]:
    """The parts of each total that can be given, all failures, and notes.

    A total that lacked a part for months would be a plausible wrong number, so it is withheld.
    """
    first = next(iter(simulations.values()))
    days = np.arange(day_number(first.origin.date()), first_day_of(first.months.stop))
    totals, withheld, notes = {}, dict[str, RidgecastError](), []
    for total, names in totals_among(settings, [*simulations, *failures]).items():
        parts = [name for name in names if counts_on(settings, name, days).any()]
        if lacking := [name for name in parts if name not in simulations]:
            withheld[total] = HistoryError(
                f"{total} is withheld, as it would lack {listed(lacking)}. Mend that, or leave it "
                "out of the total. Each part needs a year of its own load, even with `like`. If a "
                "site has left, give its last_day under [membership]."
            )
        elif len({simulations[name].starts[-1] for name in parts}) > 1:
            withheld[total] = InputError(
                f"{total}: its parts' intervals start at different minutes, so they cannot be "
                "added. Choose a forecast.step that all of them fit."
            )
        elif parts:
            totals[total] = parts
        else:
            notes.append(f"{total}: No outlook: its parts have left, or not begun.")
        month_so_far = np.arange(first_day_of(first.months.start), days[0])
        left = [n for n in names if n not in parts and counts_on(settings, n, month_so_far).any()]
        if left and total in totals:
            notes.append(f"{total}: Its first month lacks {listed(left)}, which left during it.")
    for name in simulations:
        if (last := last_day(settings, name)) < day_date(days[-1]):
            notes.append(f"{name}: Nothing is counted after {last}, its last_day.")
    return totals, withheld | dict(failures), notes


def pieces_of(
    simulations: Mapping[str, Simulation],
    totals: Mapping[str, Sequence[str]],
    settings: Settings,
    month: int,
    draws: Draws,
) -> Iterator[Piece]:
    """The month of each series, and then of each total. A site that has left has none."""
    sums: dict[str, Piece] = {}
    for name, simulation in simulations.items():
        own, paths = simulation.intervals(month), simulation.paths(month, draws)
        starts, days, is_logged = (
            simulation.starts[own],
            simulation.days[own],
            simulation.is_logged[own],
        )
        stays = days <= day_number(last_day(settings, name))
        paths[~stays] = 0
        if (is_logged & stays).any():
            yield Piece(name, month, starts, is_logged & stays, paths)
        counts = counts_on(settings, name, days)
        for total in (total for total, parts in totals.items() if name in parts):
            if total not in sums:
                sums[total] = Piece(
                    total, month, starts, np.zeros_like(counts), np.zeros(paths.shape)
                )
            sums[total].paths[counts] += paths[counts]
            sums[total].is_logged[counts & is_logged] = True
    yield from (piece for piece in sums.values() if piece.is_logged.any())


def past_loads(
    simulations: Mapping[str, Simulation], totals: Mapping[str, Sequence[str]], settings: Settings
) -> Iterator[tuple[str, pd.Series]]:
    """The load of the months before the outlook's, for each total and then each series.

    A total's is that of its present parts, so that it can be compared with its outlook.
    """

    def load_of(name: str) -> pd.Series:
        simulation = simulations[name]
        before = slice(simulation.intervals(simulation.months.start).start)
        load = np.where(simulation.is_logged, simulation.actual, np.nan_to_num(simulation.actual))
        return pd.Series(load[before], zoned_times(simulation.starts[before], settings.timezone))

    for total, parts in totals.items():
        load = load_of(parts[0])
        for name in parts[1:]:
            load = load + load_of(name)
        yield total, load
    for name in simulations:
        yield name, load_of(name)
