"""The table of `normalise` as text."""

from collections.abc import Sequence

import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.formats import Table, number, percent
from ridgecast.units import DisplayUnit, in_unit, unit_of

_ENERGIES = {"actual": "Actual", "normalised": "Normalised", "difference": "Difference"}


def months_table(rows: pd.DataFrame) -> Table:
    """One series' months, and all of them together."""
    energies, unit = _in_shown_unit(rows)
    names, places = list(map(formats.month, rows["month"])), formats.decimals(energies["actual"])
    if len(rows) > 1:
        names, energies = [*names, "All"], pd.concat([energies, energies.sum().to_frame().T])
    return _table("Month", names, energies, [unit] * len(names), [places] * len(names))


def overview_table(by_series: Sequence[pd.DataFrame]) -> Table:
    """A row for each series, with the sums of its months."""
    energies, units = zip(*map(_in_shown_unit, by_series), strict=True)
    sums = pd.DataFrame([each.sum() for each in energies])
    names = [rows["series"].iloc[0] for rows in by_series]
    return _table("Series", names, sums, units, list(map(formats.decimals, sums["actual"])))


def _in_shown_unit(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """One series' `days` and energies, and the unit of those."""
    unit = DisplayUnit.for_months(rows["actual"] / (24 * rows["days"]), unit_of(rows))
    energies = in_unit(rows[list(_ENERGIES)], unit.hourly, all_load=True)
    return energies.assign(days=rows["days"]), unit.energy


def _table(
    heading: str,
    names: Sequence[str],
    energies: pd.DataFrame,
    units: Sequence[str],
    places: Sequence[int],
) -> Table:
    columns = {heading: list(names), "Days": [number(days, 0) for days in energies["days"]]}
    for column, title in _ENERGIES.items():
        pairs = zip(energies[column], places, strict=True)
        cells = [number(value, own, signed=column == "difference") for value, own in pairs]
        columns |= formats.with_units(title, cells, units)
    # A share of an energy that is not positive, as a net load's may be, has no meaning.
    shares = 100 * energies["difference"] / energies["normalised"].where(energies["normalised"] > 0)
    return Table.of(columns | {"Of normal": [percent(share, signed=True) for share in shares]})
