"""The chance that a day is among the highest of its month or season.

Each path gives every day of the period a peak: the one that came, that of the day's forecast, or
else one of the outlook's model. That model takes the weather as far as the forecast knew it, and
the weather of earlier years from there on. A day's chance is the share of the paths that rank it
high enough.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.peaks import PeakSettings
from ridgecast.config.settings import Settings
from ridgecast.errors import ShortHistoryError
from ridgecast.features.history import History
from ridgecast.features.time.gaps import COMPLETE_SHARE
from ridgecast.local_time import day_number, nanoseconds, zoned_times
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.forecasts import sample_paths
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import choose_variables
from ridgecast.models.outlook.seasons import first_day_of, month_of
from ridgecast.models.outlook.simulation import logged_cells
from ridgecast.models.outlook.simulator import LOOK_BACK_DAYS, Fits, Lately, Simulator

# The rest of a period is costly to draw, so each of its paths meets several of the forecast's.
_PATHS_OF_THE_REST = 250
_PATHS = 4 * _PATHS_OF_THE_REST
# A period is at most a year long, so the earlier fits of one year test the model well enough.
_TESTS = 3


def peak_day_chances(
    days: Sequence[PredictedDay],
    history: History,
    settings: Settings,
    rules: Mapping[str, PeakSettings],
) -> tuple[list[dict[str, float]], list[str]]:
    """Each day's chance by each rule, and notes. The days are one series', from any origins.

    A chance is 0 outside the rule's months, and NaN with under a year of load. `history` may reach
    past the origins.
    """
    periods = [
        {name: rule.period_of(day.target_day) for name, rule in rules.items()} for day in days
    ]
    chances = [{name: nan if own else 0.0 for name, own in each.items()} for each in periods]
    wanted = {day.origin for day, each in zip(days, periods, strict=True) if any(each.values())}
    if not wanted:
        return chances, []
    # The model is fitted at the start of each month, so that a backtest equals the live forecast.
    by_fit: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, day in enumerate(days):
        if day.origin in wanted:
            by_fit[_fit_day(day.origin, settings)][day.origin].append(index)
    stop = max(own[1] for each in periods for own in each.values() if own)
    origin_days = range(min(by_fit), max(day.day for day in days) + 1)
    fits, notes = Fits(Past(history, settings, origin_days, max(stop, origin_days.stop))), []
    draws = (
        Draws(_PATHS_OF_THE_REST, 0, settings.outlook.weather_years),
        sample_paths.Draws(_PATHS, 0),
    )
    for fit_day, by_origin in by_fit.items():
        spans = [
            own for some in by_origin.values() for i in some for own in periods[i].values() if own
        ]
        try:
            with one_thread():
                ranking = _Ranking(fits, fit_day, spans, *draws)
                for indices in by_origin.values():
                    found = ranking.chances([days[i] for i in indices], rules)
                    for index, each in zip(indices, found, strict=True):
                        chances[index] |= each
                notes += ranking.notes
        except ShortHistoryError:
            notes.append(
                "There is no chance of a peak day until there is a year of load at the start of a "
                "month, with every season in it. Add earlier load."
            )
    return chances, list(dict.fromkeys(notes))


def _fit_day(origin: int, settings: Settings) -> int:
    cutoff = zoned_times(np.array([origin]), settings.timezone)[0] - settings.forecast.load_delay
    return first_day_of(month_of(day_number(cutoff.date())))


class _Ranking:
    """Ranks the days of some periods, the `spans`, for the origins of one month."""

    def __init__(
        self,
        fits: Fits,
        fit_day: int,
        spans: Sequence[tuple[int, int]],
        draws: Draws,
        forecast_draws: sample_paths.Draws,
    ) -> None:
        self._past, self._draws, self._forecast_draws = fits.past, draws, forecast_draws
        past, first = fits.past, min(start for start, _ in spans)
        fits.before(choose_variables(past, fit_day), fit_day)
        days = np.arange(max(first, past.grid.first_day), max(stop for _, stop in spans))
        # Of the days that have passed, only those with gaps need the model.
        is_whole = ~np.isnan(self._load(days)).any(axis=1) & (days < fit_day)
        self._simulator = Simulator(fits, fit_day, days[np.argmin(is_whole) :], _TESTS)
        start = min(days[np.argmin(is_whole)], fit_day - LOOK_BACK_DAYS)
        self._lately = Lately.of(past, self._simulator.fit, start, fit_day + LOOK_BACK_DAYS)
        self._logged = logged_cells(past, fit_day)
        self.notes: list[str] = []
        if past.weather and not self._simulator.fit.variables:
            self.notes.append(
                "The chances of peak days go without the weather, as it is not known for a year of "
                "the load. Add earlier readings."
            )

    def chances(
        self, forecasts: Sequence[PredictedDay], rules: Mapping[str, PeakSettings]
    ) -> list[dict[str, float]]:
        """Those of one origin's days, by the rules in whose months they lie."""
        periods = [
            {name: own for name, rule in rules.items() if (own := rule.period_of(day.target_day))}
            for day in forecasts
        ]
        spans = [own for each in periods for own in each.values()]
        days = np.arange(min(start for start, _ in spans), max(stop for _, stop in spans))
        peaks = self._peaks(days, forecasts)
        chances = []
        for day, own in zip(forecasts, periods, strict=True):
            chances.append({})
            for name, (start, stop) in own.items():
                period, column = peaks[start - days[0] : stop - days[0]], day.target_day - start
                # Of two days with the same peak, the earlier one ranks higher.
                above = (period[:column] >= period[column]).sum(axis=0)
                above += (period[column + 1 :] > period[column]).sum(axis=0)
                chances[-1][name] = float((above < rules[name].count).mean())
        return chances

    def _peaks(self, days: Ints, forecasts: Sequence[PredictedDay]) -> Floats:
        """(days, paths) each day's peak."""
        grid, origin = self._past.grid, forecasts[0].origin
        rows = days - grid.first_day
        cutoff = origin - self._past.gridded.delay
        load = np.where(
            grid.cell_ends.reshape(-1, grid.slots)[rows] <= cutoff, self._load(days), np.nan
        )
        is_open = np.isnan(load) & self._logged[rows] & grid.exists.reshape(-1, grid.slots)[rows]
        peaks = np.tile(np.fmax.reduce(load, axis=1, initial=-np.inf)[:, None], _PATHS)
        for day in forecasts:
            if days[0] <= day.target_day <= days[-1] and len(day.starts):
                row = day.target_day - days[0]
                peaks[row] = np.maximum(peaks[row], self._forecast_draws.paths(day).max(axis=1))
                is_open[
                    row, grid.cell_of[np.searchsorted(grid.starts, day.starts)] % grid.slots
                ] = False
        if (drawn := is_open.any(axis=1)).any():
            present = self._simulator.present(forecasts[0].day, self._known(forecasts, cutoff))
            paths = self._simulator.paths(days[drawn], present, self._draws)
            paths[:, ~is_open[drawn]] = -np.inf
            peaks[drawn] = np.maximum(
                peaks[drawn], np.tile(paths.max(axis=2).T, _PATHS // len(paths))
            )
        return peaks

    def _load(self, days: Ints) -> Floats:
        """(days, slots) as it came, on ignored days too."""
        gridded = self._past.gridded
        return gridded.by_day(gridded.by_cell(gridded.arrived))[days - gridded.grid.first_day]

    def _known(self, forecasts: Sequence[PredictedDay], cutoff: int) -> Lately:
        """The fit's errors and the weather's effects, as far as an origin knew them."""
        past, fit, today = self._past, self._simulator.fit, forecasts[0].day
        lately, is_before = self._lately, self._lately.days < today
        fields = [
            each[is_before]
            for each in (lately.days, lately.errors, lately.effects, lately.temperature)
        ]
        curves = _weather_ahead(past, fit.variables, forecasts)
        if curves is not None:
            days = today + np.arange(len(next(iter(curves.values()))) if curves else 1)
            effects = fit.weather_effect(
                past.columns_of_curves(curves, days, np.full(len(days), fit.day)), len(days)
            )
            errors = (
                past.load[days - past.grid.first_day] - fit.without_weather(past, days) - effects
            )
            temperature = (
                curves["temperature"].mean(axis=1) if "temperature" in curves else 0 * days
            )
            fields = [
                np.concatenate(pair)
                for pair in zip(fields, (days, errors, effects, temperature), strict=True)
            ]
        days, errors, effects, temperature = fields
        ends = past.grid.cell_ends.reshape(-1, past.grid.slots)[days - past.grid.first_day]
        return Lately(days, np.where(ends <= cutoff, errors, np.nan), effects, temperature)


def _weather_ahead(
    past: Past, variables: tuple[str, ...], forecasts: Sequence[PredictedDay]
) -> dict[str, Floats] | None:
    """By variable, the weather (days, slots) from the origin's day to the last that it was known for.

    Readings stand in for a weather forecast only if they did so for the load's forecast too.
    """
    if not variables:
        return {}
    with_weather = [day for day in forecasts if day.weather != "none"]
    if not with_weather:
        return None
    last = max(with_weather, key=lambda day: day.target_day)
    grid, today, ahead = past.weather_grid, np.array([last.day]), last.target_day - last.day
    origins = grid.midnights[:-1] + (last.origin - grid.midnights[last.day - grid.first_day])
    curves = {}
    for name in variables:
        weather = past.weather[name]
        options = (
            [weather.forecast_curves(today, ahead, origins, True)] if weather.forecasts else []
        )
        options += [weather.observed_curves(today, ahead)] * (last.weather == "observed")
        if name != "temperature":
            options.append(weather.persistence_curves(today, ahead, np.array([last.origin])))
        whole = [each for each in options if not np.isnan(each).any()]
        if not whole:
            return None
        curves[name] = whole[0].mean(axis=0).reshape(ahead + 1, grid.slots)
    return curves


def summed_history(name: str, parts: Iterable[History]) -> History:
    """The history of a total: the sum of its parts' load, with the weather of the largest part.

    The load is missing wherever that of any part is.
    """
    load, largest, largest_size = None, None, -1.0
    for part in parts:
        if (size := float(np.nan_to_num(part.load.abs().mean()))) > largest_size:
            largest, largest_size = part, size
        load = part.load if load is None else _added(load, part.load)
    assert largest is not None and load is not None
    return replace(largest, load=load, name=name, inputs=None, load_forecasts={})


def _added(one: pd.Series, other: pd.Series) -> pd.Series:
    """The sum of two loads, at the step of the coarser one."""
    fine, coarse = sorted((one, other), key=_step)
    if _step(fine) < _step(coarse) < np.inf:
        step = pd.Timedelta(_step(coarse))
        intervals = fine.tz_convert("UTC").resample(step, origin=coarse.index[0].tz_convert("UTC"))
        fine = intervals.mean().where(
            intervals.count() >= COMPLETE_SHARE * _step(coarse) / _step(fine)
        )
    return coarse + fine.tz_convert(coarse.index.tz)


def _step(load: pd.Series) -> float:
    return float(np.diff(nanoseconds(load.index)).min()) if len(load) > 1 else np.inf
