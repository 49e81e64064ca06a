"""An outlook: the load of the coming months, for one series or for many and their totals."""

from collections.abc import Iterator, Mapping
from typing import cast

import pandas as pd

from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import HistoryError, RidgecastError
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, furthest_load, is_many
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.models.forecasts.sample_paths import SUMMARY_PATHS
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.monthly_load import actual_months
from ridgecast.models.outlook.simulation import Simulation, require_months, simulation_of
from ridgecast.models.outlook.summing import Piece, counted_parts, past_loads, pieces_of
from ridgecast.models.outlook.tables import Tables
from ridgecast.models.totals.adding import last_day, on_unknown_names, totals_among
from ridgecast.origins import Moment, resolve_origin
from ridgecast.phrases import by_series
from ridgecast.units import given_unit, in_unit


class Outlook:
    """The result of `outlook`. Load is in `forecast.unit`, by default MW. Totals come first.

    Attributes
    ----------
    table : DataFrame
        A forecast's table, from the origin to the end of the last month.
    origin : Timestamp
    notes : list of str
        Fallbacks and assumptions that a reader should see.
    weather_years : dict of float
        By series, how many years of weather it was run through.
    totals : dict of list of str
        The parts of each total that is given.
    failures : dict of RidgecastError
        Of many series, why one has no outlook, or a total is withheld.
    """

    def __init__(
        self,
        simulations: Mapping[str, Simulation],
        failures: Mapping[str, RidgecastError],
        settings: Settings,
        is_many: bool,
    ) -> None:
        if not simulations:
            raise next(iter(failures.values()))
        first = next(iter(simulations.values()))
        self.origin, self._months, self._hours = first.origin, first.months, first.hours
        self._simulations, self._settings, self._is_many = dict(simulations), settings, is_many
        self._unit = given_unit(settings.forecast)
        self.weather_years = {name: own.weather_years for name, own in simulations.items()}
        self.totals, self.failures, notes = (
            counted_parts(simulations, failures, settings) if is_many else ({}, {}, [])
        )
        self.notes = [
            *notes,
            *by_series({name: own.notes for name, own in simulations.items()}, len(simulations)),
        ]
        self._summarise()

    def monthly(self) -> pd.DataFrame:
        """Each calendar month's `energy` (the unit times hours) and `peak`.

        The origin's month is a whole one too: it includes the load that has come so far.
        """
        return self._monthly.copy()

    def overall(self) -> pd.DataFrame:
        """The same for all the months together, whose quantiles are no sum of theirs."""
        return self._overall.copy()

    def past_months(self) -> pd.DataFrame:
        """The `actual` energy and peak of the whole months of up to five earlier years."""
        tables = [
            actual_months(load, self._hours).assign(series=name)
            for name, load in past_loads(self._simulations, self.totals, self._settings)
        ]
        table = stacked(tables)
        return in_unit(table[["series", "month", "quantity", "actual"]], self._unit)

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        """`n` sample paths, a column each, by time or by (series, time).

        A path has the same year's weather in every series, and a total's are its parts' sums.
        """
        by_series: dict[str, list[pd.DataFrame]] = {name: [] for name in self._names}
        for piece in self._pieces(Draws(n, seed, self._settings.outlook.weather_years)):
            ahead = piece.is_ahead_of(self.origin)
            times = zoned_times(piece.starts[ahead], self._settings.timezone).rename("time")
            by_series[piece.series].append(pd.DataFrame(piece.paths[ahead], times, dtype=float))
        tables = {name: pd.concat(own) for name, own in by_series.items() if own}
        paths = pd.concat(tables, names=["series"]) if self._is_many else tables.popitem()[1]
        return in_unit(paths.rename_axis(columns="path"), self._unit, all_load=True)

    @property
    def _names(self) -> list[str]:
        return [*self.totals, *self._simulations]

    def _pieces(self, draws: Draws) -> Iterator[Piece]:
        """A month at a time, since the paths of two years would fill the memory."""
        for month in self._months:
            yield from pieces_of(self._simulations, self.totals, self._settings, month, draws)

    def _summarise(self) -> None:
        tables = {
            name: Tables(
                name,
                [self._simulations[part] for part in self.totals.get(name, [name])],
                self._settings,
            )
            for name in self._names
        }
        for piece in self._pieces(Draws(SUMMARY_PATHS, 0, self._settings.outlook.weather_years)):
            tables[piece.series].add(piece)
        given = [each for each in tables.values() if each.months]
        self.table, self._monthly, self._overall = (
            in_unit(pd.concat(map(make, given), ignore_index=True), self._unit)
            for make in (Tables.by_interval, Tables.by_month, Tables.overall)
        )


def outlook(
    history: History | Histories, settings: Settings, as_of: Moment = "latest", months: int = 12
) -> Outlook:
    """The load from the origin `as_of` to the end of the last of `months` calendar months.

    The origin's month is the first. `history` is one series with a year of load or more, or many as
    a `Portfolio` takes them. Give it all the years of weather that there are, also from before the
    load. Of many series, one that fails stops no other, and is in the result's `failures`.
    """
    require_months(months)
    settings = settings_within(settings)
    if not is_many(history):
        history = as_history(history)
        origin = resolve_origin(as_of, settings, history.load)
        simulation = simulation_of(history, settings, origin, months)
        result = Outlook({history.name: simulation}, {}, settings, is_many=False)
        result.notes.extend(settings.on_unnamed_history(history.name))
        return result
    histories = as_histories(cast(Histories, history))
    totals_among(settings, histories)
    origin = resolve_origin(as_of, settings, furthest_load(histories))
    simulations, failures = {}, {}
    for name in histories:
        try:
            if last_day(settings, name) >= origin.date():
                simulations[name] = simulation_of(histories[name], settings, origin, months)
        except RidgecastError as error:
            failures[name] = error
    if not simulations and not failures:
        raise HistoryError(f"by `membership`, every series has left before {origin.date()}.")
    result = Outlook(simulations, failures, settings, is_many=True)
    result.notes[:0] = [
        *(f"{name} failed: {error}" for name, error in result.failures.items()),
        *on_unknown_names(settings, histories),
    ]
    return result
