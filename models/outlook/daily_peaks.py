"""The peak of each day of some periods, path by path, as one origin sees them.

A day's peak is the one that came, that of its forecast, or else one of the outlook's model. That
model takes the weather as far as the forecast knew it, and that of earlier years from there on.
"""

from collections.abc import Sequence

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.models.forecasts import sample_paths
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.present import LOOK_BACK_DAYS, Lately, Present
from ridgecast.models.outlook.simulator import Simulator
from ridgecast.models.outlook.trials import Fits

# The rest of a period is costly to draw, so each of its paths is reused for four forecast paths.
_PATHS_OF_THE_REST = 250
_PATHS = 4 * _PATHS_OF_THE_REST
# A period is at most a year long, so the trials of one year test the model well enough.
_TRIALS = 3
# Days this long after a fit hardly depend on which day of its month the origin is. They are drawn
# once for all those origins, or a backtest of a long season would be slow.
_FAR_DAYS = 40
# A day's likeliest rivals lie in the same spell of weather, up to about this many days ahead.
_RIVAL_DAYS = 3

_NO_WEATHER = (
    "The chances of peak days go without the weather, as it is not known for a year of the load. "
    "Add earlier readings."
)
_HAS_GAPS = (
    "Some of a peak period's load is missing or faulty. A model stands in for it in the chances of "
    "peak days."
)
_SHORT_SIGHTED = (
    "The chances of peak days use weather forecasts only for forecast.days. Add later days there, "
    "so that a harsher day ahead is seen."
)
_HAS_PASSED = (
    "The peak of the origin's own day has probably passed. Its chance of a peak day is that of the "
    "whole day, but its likeliest time is only that of the hours to come."
)


class DailyPeaks:
    """For the origins that share a `fit_day`, the peaks from `start` to before `stop`.

    Attributes
    ----------
    notes : what a reader should know of the peaks that have been asked for so far.
    """

    def __init__(self, fits: Fits, fit_day: int, start: int, stop: int) -> None:
        self._past = past = fits.past
        self._fit = fit = fits.before(fit_day)
        self._draws = Draws(_PATHS_OF_THE_REST, 0, past.settings.outlook.weather_years)
        self._forecast_draws = sample_paths.Draws(_PATHS, 0)
        grid, gridded = past.grid, past.gridded
        self._load = gridded.by_day(gridded.by_cell(gridded.arrived))  # on ignored days too
        self._ends = grid.cell_ends.reshape(self._load.shape)
        self._is_due = past.logged_cells(fit_day) & grid.exists.reshape(self._load.shape)

        # Of the days before the fit, only those with gaps need the model.
        has_gap = (np.isnan(self._load) & self._is_due).any(axis=1) | (grid.days >= fit_day)
        first = int(grid.days[has_gap & (grid.days >= start)][0])
        self._simulator = Simulator(fits, fit_day, np.arange(first, stop), _TRIALS)
        look_back = min(first, fit_day - LOOK_BACK_DAYS)
        self._lately = Lately.of(past, fit, look_back, fit_day + LOOK_BACK_DAYS)
        self._far_days = np.arange(max(fit_day + _FAR_DAYS, first), stop)
        at_the_fit = self._simulator.present(fit_day, self._lately.before(fit_day))
        self._far_peaks = self._drawn(
            self._far_days, at_the_fit, self._is_due[self._rows(self._far_days)]
        )
        self._far_departure = at_the_fit.departure
        self.notes: list[str] = []
        if past.weather and not fit.variables:
            self.notes.append(_NO_WEATHER)

    def of(self, days: Ints, forecasts: Sequence[PredictedDay]) -> np.ndarray:
        """(days, paths) the peaks of some consecutive days, given the `forecasts` of one origin."""
        grid, rows, today = self._past.grid, self._rows(days), forecasts[0].day
        cutoff = forecasts[0].origin - self._past.gridded.delay
        has_ended = self._ends[rows] <= cutoff
        load = np.where(has_ended, self._load[rows], np.nan)
        # A cell is open if its load is neither known nor forecast, so that it has to be drawn.
        is_open = np.isnan(load) & self._is_due[rows]
        if (is_open & has_ended).any():
            self.notes.append(_HAS_GAPS)
        if forecasts[-1].weather == "forecast" and forecasts[-1].target_day - today < _RIVAL_DAYS:
            self.notes.append(_SHORT_SIGHTED)
        so_far = np.fmax.reduce(load, axis=1, initial=-np.inf)
        peaks = np.tile(so_far[:, None].astype(np.float32), _PATHS)
        for day in forecasts:
            if days[0] <= day.target_day <= days[-1] and len(day.starts):
                row = day.target_day - days[0]
                to_come = self._forecast_draws.paths(day).max(axis=1)
                if np.median(to_come) < peaks[row, 0]:
                    self.notes.append(_HAS_PASSED)
                peaks[row] = np.maximum(peaks[row], to_come)
                cells = grid.cell_of[np.searchsorted(grid.starts, day.starts)]
                is_open[row, cells % grid.slots] = False

        present = self._simulator.present(today, self._known(forecasts, cutoff))
        is_far = np.isin(days, self._far_days) & (days > forecasts[-1].target_day)
        is_far &= not (present.departure or self._far_departure)
        near, drawn = is_open.any(axis=1) & ~is_far, np.full_like(peaks, -np.inf)
        drawn[near] = self._drawn(days[near], present, is_open[near])
        drawn[is_far] = self._far_peaks[np.searchsorted(self._far_days, days[is_far])]
        return np.maximum(peaks, drawn.clip(max=forecasts[0].bounds[1], out=drawn), out=peaks)

    def _rows(self, days: Ints) -> Ints:
        return days - self._past.grid.first_day

    def _drawn(self, days: Ints, present: Present, is_open: Flags) -> Floats:
        """(days, paths) the model's highest load among the cells marked in `is_open`."""
        if not len(days):
            return np.empty((0, _PATHS))
        paths = self._simulator.paths(days, present, self._draws)
        paths[:, ~is_open] = -np.inf
        return np.tile(paths.max(axis=2).T, _PATHS // _PATHS_OF_THE_REST)

    def _known(self, forecasts: Sequence[PredictedDay], cutoff: int) -> Lately:
        """The fit's errors and the weather's effects, as far as an origin knew them."""
        past, fit, today = self._past, self._fit, forecasts[0].day
        known = self._lately.before(today)
        curves = _weather_ahead(past, fit.variables, forecasts)
        if curves is not None:
            days = today + np.arange(max(map(len, curves.values()), default=1))
            # In hindsight the weather is the one that came, whose effect is known already.
            if np.isin(days, self._lately.days[self._lately.has_weather]).all() and all(
                np.array_equal(curve, past.readings_on(name, days))
                for name, curve in curves.items()
            ):
                known = self._lately.before(days[-1] + 1)
            else:
                known = known.followed_by(Lately.in_other_weather(past, fit, days, curves))
        has_ended = self._ends[self._rows(known.days)] <= cutoff
        return known._replace(errors=np.where(has_ended, known.errors, np.nan))


def _weather_ahead(
    past: Past, variables: tuple[str, ...], forecasts: Sequence[PredictedDay]
) -> dict[str, Floats] | None:
    """By variable, the weather (days, slots) from an origin's day on, or None if it is not known.

    It reaches as far as the load was forecast with weather. Readings stand in for a forecast of the
    weather only if they did so there too.
    """
    if not variables:
        return {}
    with_weather = [day for day in forecasts if day.weather != "none"]
    if not with_weather:
        return None
    last, grid = with_weather[-1], past.weather_grid
    today, ahead = np.array([last.day]), last.target_day - last.day
    origins = grid.midnights[:-1] + (last.origin - grid.midnights[last.day - grid.first_day])
    curves = {}
    for name in variables:
        weather, options = past.weather[name], []
        if weather.forecasts:
            options.append(weather.forecast_curves(today, ahead, origins, corrected=True))
        if last.weather == "observed":
            options.append(weather.observed_curves(today, ahead))
        if name != "temperature":  # The lack of a lesser variable must not cost the temperature.
            options.append(weather.persistence_curves(today, ahead, np.array([last.origin])))
        if not (whole := [each for each in options if not np.isnan(each).any()]):
            return None
        curves[name] = whole[0].mean(axis=0).reshape(ahead + 1, grid.slots)
    return curves
