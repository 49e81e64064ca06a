"""What the weather of each past day did to one series' load, against that of other years."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, ShortHistoryError
from ridgecast.features.history import History
from ridgecast.local_time import HOUR, day_number
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.outlook.notes import AMPLE_YEARS
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import WINDOW_DAYS, Fit, choose_variables, fit_before
from ridgecast.models.outlook.seasons import YEAR
from ridgecast.models.outlook.steps import IDLE_SHARE
from ridgecast.phrases import counted


@dataclass(frozen=True)
class Normalised:
    """One series' `energy` by day, in MWh: the `actual` one, and the `difference` from normal.

    Both are NaN on a day that lacks all of its load, or some of its weather.
    """

    energy: pd.DataFrame
    notes: list[str]


def normalised_days(history: History, settings: Settings, first: date, last: date) -> Normalised:
    """One series' days from `first` to `last`."""
    settings, name = settings.for_series(history.name), history.name
    ends = history.load.first_valid_index(), history.load.last_valid_index()
    begun, ended = (day_number(t.tz_convert(settings.timezone).date()) if t else 0 for t in ends)
    days = np.arange(max(day_number(first), begun), min(day_number(last), ended) + 1)
    if not ends[0] or not len(days):
        raise HistoryError(
            f"{name} has no load from {first} to {last}. Choose days within the data."
        )
    past = Past(history, settings, range(ended, ended + 1), ended)
    parts, years, filled = [], [], 0
    with one_thread():
        fits = list(_fits_for(past, days, ended))
    for own, fit in fits:
        energy, year_counts, gaps = _of_one_fit(past, fit, own, ended)
        parts.append(energy)
        years.append(year_counts)
        filled += gaps
    energy = pd.concat(parts).reindex(np.arange(day_number(first), day_number(last) + 1))
    if energy["actual"].isna().all():
        raise HistoryError(
            f"{name}: no day from {first} to {last} has its load, its weather, and the weather of "
            "another year to compare with. Add readings of other years."
        )
    usual = int(np.median(np.concatenate(years)))
    notes = [f"Normal weather is that of {counted(usual, 'other year')}."]
    if usual < AMPLE_YEARS:
        notes[0] += " So few make a rough normal. Add earlier readings."
    if left_out := int(energy["actual"].isna().sum()):
        notes.append(f"Left out, for want of load or weather: {counted(left_out, 'day')}.")
    if filled:
        notes.append(f"The model stands in for {counted(filled, 'interval')} without load.")
    return Normalised(energy, notes)


def _fits_for(past: Past, days: Ints, last_day: int) -> Iterator[tuple[Ints, Fit]]:
    """Some of the days at a time with their fit, from the last to the first.

    Each year has a fit to itself and the years around it, as the load's response may change. A fit
    that ends after the site went idle knows nothing of the days on which it ran.
    """
    later = None
    while len(days):
        fit_day = min(max(days[-1], past.grid.first_day + WINDOW_DAYS), last_day) + 1
        try:
            fit = fit_before(past, choose_variables(past, fit_day), fit_day, with_spells=True)
        except ShortHistoryError:
            if later is None:
                raise
            yield days, later  # The site had only just opened.
            return
        closed = max(
            (step.day for step in fit.steps if step.gain * IDLE_SHARE > 1), default=days[0]
        )
        is_served = days >= max(closed, days[-1] - YEAR)
        if is_served.any():
            yield days[is_served], fit
        has_closed = closed > days[0]
        later, last_day = (None, closed - 1) if has_closed else (fit, last_day)
        days = days[~is_served]


def _of_one_fit(past: Past, fit: Fit, days: Ints, last_day: int) -> tuple[pd.DataFrame, Ints, int]:
    """The days' energies, the number of years in each one's normal, and that of filled gaps."""
    if not fit.variables:
        raise HistoryError(
            f"{past.name}: there is no weather to normalise for. Add a year or more of "
            "temperature readings beside the load, and those of other years."
        )
    grid, gridded = past.grid, past.gridded
    has_any = ~np.isnan(gridded.by_day(gridded.by_cell(gridded.arrived))).all(axis=1)
    days = np.intersect1d(
        grid.days[has_any], past.days_with_weather(fit.variables, days[0], days[-1] + 1)
    )
    if not len(days):
        return pd.DataFrame(columns=["actual", "difference"], dtype=float), np.empty(0, int), 0
    normal, years = _normal_effects(past, fit, days, last_day)
    mean = fit.given_readings(past, days)
    # The fit is at its last level, and a site that was half as large had half the response.
    gains, offsets = fit.level_on(days)
    excess = gains[:, None] * (mean - fit.without_weather(past, days) - normal)

    own = np.flatnonzero(np.isin(grid.days[grid.day_of], days))
    rows, slots = np.searchsorted(days, grid.days[grid.day_of[own]]), grid.cell_of[own] % grid.slots
    load, is_logged = (
        gridded.arrived[own],
        past.logged_cells(last_day + 1).ravel()[grid.cell_of[own]],
    )
    is_gap = np.isnan(load) & is_logged
    load = np.where(is_gap, (gains[:, None] * mean + offsets[:, None])[rows, slots], load)
    counts = ~np.isnan(load)
    energy = pd.DataFrame(
        {
            "actual": np.bincount(rows[counts], load[counts], len(days)),
            "difference": np.bincount(rows[counts], excess[rows, slots][counts], len(days)),
        },
        days,
    )
    return (
        energy[years > 0] * grid.step / HOUR,
        years[years > 0],
        int(is_gap[years[rows] > 0].sum()),
    )


def _normal_effects(past: Past, fit: Fit, days: Ints, last_day: int) -> tuple[Floats, Ints]:
    """The mean effect (days, slots) of the other years' weather, and their number (days,)."""
    most = past.settings.outlook.weather_years
    usable = past.days_with_weather(fit.variables, past.weather_grid.first_day, last_day + 1)
    total, years = np.zeros((len(days), past.grid.slots)), np.zeros(len(days), int)
    # The nearest years come first.
    for back in sorted({*range(-most, most + 1)} - {0}, key=lambda back: (abs(back), -back)):
        others = days - round(back * YEAR)
        if (takes := np.isin(others, usable) & (years < most)).any():
            own = days[takes]
            columns = past.weather_columns(fit.variables, others[takes], past.rest(own), 0, own)
            total[takes] += fit.weather_effect(columns, len(own))
            years += takes
    return total / np.maximum(years, 1)[:, None], years
