"""What a past period's load would have been in normal weather."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import HistoryError, InputError, RidgecastError
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, is_many
from ridgecast.local_time import HOUR, day_number
from ridgecast.models.engine.threads import one_thread
from ridgecast.models.outlook.notes import AMPLE_YEARS
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import WINDOW_DAYS, Fit, choose_variables, fit_before
from ridgecast.models.outlook.seasons import YEAR, month_name, month_of
from ridgecast.models.outlook.summing import counts_on
from ridgecast.models.totals.adding import on_unknown_names, totals_among
from ridgecast.origins import resolve_day
from ridgecast.phrases import by_series, counted, listed
from ridgecast.units import given_unit, in_unit

_COLUMNS = ("actual", "normalised", "difference")


@dataclass(frozen=True)
class Normalised:
    """One series' `energy` by day, in MWh: the `actual` one, and the `difference` from normal.

    Both are NaN on a day that lacks all of its load, or some of its weather.
    """

    energy: pd.DataFrame
    notes: list[str]


def normalise(
    history: History | Histories, settings: Settings, start: str | date, end: str | date
) -> pd.DataFrame:
    """By month, the energy of the days from `start` to `end`, as it came and in normal weather.

    The columns are `series`, `month`, the `days` that count, and in `forecast.unit` times hours the
    `actual` energy, the `normalised` one and their `difference`. Normal is the mean effect of the
    weather of those dates in the history's other years. Read `attrs["notes"]`. Of many series,
    `attrs["failures"]` says why any has no rows.
    """
    settings, (first, last) = settings_within(settings), period_of(start, end)
    if not is_many(history):
        history = as_history(history)
        return normalised_table(
            {history.name: normalised_days(history, settings, first, last)},
            {},
            settings,
            is_many=False,
        )
    histories, results, failures = as_histories(cast(Histories, history)), {}, {}
    for name, each in histories.items():
        try:
            results[name] = normalised_days(each, settings, first, last)
        except RidgecastError as error:
            failures[name] = error
    table = normalised_table(results, failures, settings, is_many=True)
    table.attrs["notes"][:0] = [
        *(f"{name} failed: {error}" for name, error in table.attrs["failures"].items()),
        *on_unknown_names(settings, histories),
    ]
    return table


def period_of(start: str | date, end: str | date) -> tuple[date, date]:
    first, last = resolve_day(start), resolve_day(end)
    if first > last:
        raise InputError(f"the start, {first}, lies after the end, {last}. Swap them.")
    return first, last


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
    # Each year has a fit to itself and the years around it, as the load's response may change.
    for own in np.split(days, np.arange(int(YEAR) + 1, len(days), int(YEAR) + 1)):
        with one_thread():
            energy, year_counts, gaps = _of_one_fit(
                past, own, min(max(own[-1], begun + WINDOW_DAYS), ended) + 1, ended
            )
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


def _of_one_fit(
    past: Past, days: Ints, fit_day: int, last_day: int
) -> tuple[pd.DataFrame, Ints, int]:
    """The days' energies, the number of years in each one's normal, and that of filled gaps."""
    fit = fit_before(past, choose_variables(past, fit_day), fit_day)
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
    load, is_logged = gridded.arrived[own], gridded.hours.known.ravel()[grid.cell_of[own]]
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


def normalised_table(
    results: Mapping[str, Normalised],
    failures: Mapping[str, RidgecastError],
    settings: Settings,
    is_many: bool,
) -> pd.DataFrame:
    """The table of `normalise`. Totals come first, with the days that all their parts have."""
    if not results:
        raise next(iter(failures.values()))
    energies, withheld = {}, dict[str, RidgecastError]()
    days = next(iter(results.values())).energy.index.to_numpy()
    for total, names in (totals_among(settings, [*results, *failures]) if is_many else {}).items():
        counts = {name: on for name in names if (on := counts_on(settings, name, days)).any()}
        if lacking := [name for name in counts if name not in results]:
            withheld[total] = HistoryError(
                f"{total} is withheld, as it would lack {listed(lacking)}. Mend that, or leave it "
                "out of the total."
            )
        elif counts:
            parts = [np.where(on[:, None], results[name].energy, 0) for name, on in counts.items()]
            energies[total] = pd.DataFrame(np.sum(parts, axis=0), days, ["actual", "difference"])
            energies[total] = energies[total][np.any(list(counts.values()), axis=0)]
    notes = [
        f"{total}: Left out, as a part lacks them: {counted(int(gaps), 'day')}."
        for total, energy in energies.items()
        if (gaps := energy["actual"].isna().sum())
    ]
    energies |= {name: result.energy for name, result in results.items()}
    table = pd.concat([_by_month(name, own) for name, own in energies.items()], ignore_index=True)
    table = in_unit(table, given_unit(settings.forecast))
    notes += by_series({name: result.notes for name, result in results.items()}, len(results))
    table.attrs |= {"notes": notes, "failures": withheld | dict(failures)}
    return table


def _by_month(name: str, energy: pd.DataFrame) -> pd.DataFrame:
    energy = energy.dropna()
    months = energy.groupby([month_name(month) for month in month_of(energy.index.to_numpy())])
    sums = months.sum()
    table = sums.assign(days=months.size(), normalised=sums["actual"] - sums["difference"])
    table = table.rename_axis("month").reset_index().assign(series=name)
    return table[["series", "month", "days", *_COLUMNS]]
