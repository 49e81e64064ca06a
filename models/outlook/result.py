"""An outlook: the load of the coming months, for one series or for many and their totals."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats
from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import HistoryError, RidgecastError
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, is_many
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.fallbacks import model_label
from ridgecast.models.forecasts.sample_paths import SUMMARY_PATHS
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.monthly_load import actual_months
from ridgecast.models.outlook.seasons import month_name
from ridgecast.models.outlook.simulation import Simulation, require_months, simulation_of
from ridgecast.models.outlook.summing import Piece, counted_parts, past_loads, pieces_of
from ridgecast.models.totals.adding import last_day, on_unknown_names, totals_among
from ridgecast.origins import Moment, resolve_origin
from ridgecast.phrases import by_series
from ridgecast.quantiles import quantile_name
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
        table = pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
        return in_unit(table[["series", "month", "quantity", "actual"]], self._unit)

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        """`n` sample paths, a column each, by time or by (series, time).

        A path has the same year's weather in every series, and a total's are its parts' sums.
        """
        by_series: dict[str, list[pd.DataFrame]] = {name: [] for name in self._names}
        for piece in self._pieces(Draws(n, seed, self._settings.outlook.weather_years)):
            ahead = self._is_ahead(piece)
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

    def _is_ahead(self, piece: Piece) -> Flags:
        return piece.is_logged & (piece.starts >= self.origin.value)

    def _summarise(self) -> None:
        """Make the tables, all from the same paths."""
        levels, zone = self._settings.forecast.quantiles, self._settings.timezone
        rows: dict[str, list[pd.DataFrame]] = {name: [] for name in self._names}
        months: dict[str, dict[str, Floats]] = {name: {} for name in self._names}
        draws = Draws(SUMMARY_PATHS, 0, self._settings.outlook.weather_years)
        for piece in self._pieces(draws):
            ahead, logged = self._is_ahead(piece), piece.paths[piece.is_logged]
            times = {"time": zoned_times(piece.starts[ahead], zone)}
            rows[piece.series].append(pd.DataFrame(times | _summary(piece.paths[ahead], levels)))
            energy = piece.paths.sum(axis=0, dtype=float) * self._hours
            months[piece.series][month_name(piece.month)] = np.array([energy, logged.max(axis=0)])

        tables, monthly, overall = [], [], []
        for name in filter(rows.__getitem__, self._names):
            parts = [self._simulations[part] for part in self.totals.get(name, [name])]
            key = {"series": name, "origin": zoned_times(np.array([self.origin.value]), zone)[0]}
            causes = dict.fromkeys(cause for part in parts for cause in part.fallbacks)
            label = {"model": model_label("outlook", causes)}
            weather = "past-years" if any(part.weather_years for part in parts) else "none"
            table = pd.concat(rows[name], ignore_index=True)
            tables.append(pd.DataFrame(key | dict(table.items()) | label | {"weather": weather}))
            samples, quantities = np.array(list(months[name].values())), ["energy", "peak"]
            names = {
                "month": np.repeat(list(months[name]), 2),
                "quantity": quantities * len(samples),
            }
            monthly.append(
                pd.DataFrame(key | names | _summary(np.concatenate(samples), levels) | label)
            )
            together = np.array([samples[:, 0].sum(axis=0), samples[:, 1].max(axis=0)])
            overall.append(
                pd.DataFrame(key | {"quantity": quantities} | _summary(together, levels) | label)
            )
        self.table, self._monthly, self._overall = (
            in_unit(pd.concat(each, ignore_index=True), self._unit)
            for each in (tables, monthly, overall)
        )


def _summary(samples: np.ndarray, levels: tuple[float, ...]) -> dict[str, Floats]:
    """The mean, the variance and the quantiles (rows,) of some samples (rows, paths)."""
    ordered, count = np.sort(samples, axis=1), samples.shape[1]
    below, share = np.divmod(np.array(levels) * (count - 1), 1)
    lower, upper = (ordered[:, below.astype(int) + each].astype(float) for each in (0, 1))
    quantiles = lower + share * (upper - lower)
    mean = ordered.mean(axis=1, dtype=float)
    ordered -= mean[:, None].astype(ordered.dtype)
    moments = {"mean": mean, "variance": np.square(ordered).mean(axis=1, dtype=float)}
    return moments | {quantile_name(level): quantiles[:, i] for i, level in enumerate(levels)}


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


def furthest_load(histories: Mapping[str, History]) -> pd.Series:
    loads = [each.load.dropna() for each in histories.values()]
    return max(loads, key=lambda load: load.index[-1].value if len(load) > 1 else -(2**63))
