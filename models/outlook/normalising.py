"""What a past period's load would have been in normal weather."""

from collections.abc import Mapping
from datetime import date
from typing import cast

import numpy as np
import pandas as pd

from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import HistoryError, InputError, RidgecastError
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, is_many
from ridgecast.models.outlook.normal_weather import Normalised, normalised_days
from ridgecast.models.outlook.seasons import month_name, month_of
from ridgecast.models.outlook.summing import counts_on
from ridgecast.models.totals.adding import on_unknown_names, totals_among
from ridgecast.models.totals.borrowing import lenders
from ridgecast.origins import resolve_day
from ridgecast.phrases import by_series, counted, listed
from ridgecast.units import given_unit, in_unit

_COLUMNS = ("actual", "normalised", "difference")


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
    series = [*results, *failures]
    totals = totals_among(settings, series) if is_many else {}
    # A site that only borrows its forecast has had no load.
    borrowers = lenders(settings, series).keys() - set(series) if totals else set()
    for total, names in totals.items():
        metered = [name for name in names if name not in borrowers]
        counts = {name: on for name in metered if (on := counts_on(settings, name, days)).any()}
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
