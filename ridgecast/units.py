"""The unit of load: converting a table to it, and choosing one that suits a reader.

Load is computed and stored in MW. A table that leaves in `forecast.unit` carries that as a label in
its `attrs`, so it can be converted again without knowing the config that made it. A unit of None
is one that nobody has asked for: MW in a table, and whatever suits the load on a page.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ridgecast.config.settings import ForecastSettings, Settings
from ridgecast.quantiles import quantile_levels

PER_MEGAWATT = {"W": 1e6, "kW": 1e3, "MW": 1.0, "GW": 1e-3}
_LABEL = "unit"
_LOAD_COLUMNS = (
    "mean", "actual", "usual", "effect", "mae", "rmse", "normalised", "difference", "model_mean",
    "adjustment",
)  # fmt: skip
_Table = TypeVar("_Table", pd.DataFrame, pd.Series)


def given_unit(settings: ForecastSettings) -> str | None:
    return settings.unit if "unit" in settings.model_fields_set else None


def with_unit(settings: Settings, unit: str | None) -> Settings:
    """The same settings, as if they gave this unit or none."""
    keys = settings.forecast.model_dump(exclude_unset=True, exclude={"unit"})
    forecast = ForecastSettings.model_validate(keys | ({"unit": unit} if unit else {}))
    return settings.model_copy(update={"forecast": forecast})


def unit_of(table: pd.DataFrame | pd.Series) -> str | None:
    return table.attrs.get(_LABEL)


def in_unit(table: _Table, unit: str | None, *, all_load: bool = False) -> _Table:
    """The table in another unit. Its load is found by column name, unless it is `all_load`."""
    if unit == unit_of(table):
        return table
    factor = PER_MEGAWATT[unit or "MW"] / PER_MEGAWATT[unit_of(table) or "MW"]
    if all_load or isinstance(table, pd.Series):
        converted = table * factor
    else:
        converted = table.assign(**dict(_converted_columns(table, factor)))
    others = {key: value for key, value in table.attrs.items() if key != _LABEL}
    converted.attrs = others | ({_LABEL: unit} if unit else {})
    return converted


def in_megawatts(table: pd.DataFrame) -> pd.DataFrame:
    return in_unit(table, None)


def _converted_columns(table: pd.DataFrame, factor: float) -> Iterable[tuple[str, pd.Series]]:
    quantiles = quantile_levels(table)
    for name, column in table.items():
        if name in _LOAD_COLUMNS or name in quantiles or str(name).startswith("width_"):
            yield name, column * factor
        elif name == "variance":
            yield name, column * factor**2
        elif name == "log_loss":  # a density is per unit
            yield name, column + np.log(factor)


@dataclass(frozen=True)
class DisplayUnit:
    """How a reader sees load: in `load`, and its energy in `hourly` times hours."""

    load: str = "MW"
    hourly: str = "MW"

    @classmethod
    def suiting(cls, megawatts: ArrayLike, given: str | None = None) -> Self:
        """The given unit, or the largest up to MW of which the load averages one or more."""
        if given:
            return cls(given, given)
        size = _mean_size(megawatts)
        if size >= 1 or not size:
            return cls()
        # Even a home's energy is counted in kWh.
        return cls("kW" if size * PER_MEGAWATT["kW"] >= 1 else "W", "kW")

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """For a forecast table in any unit."""
        return cls.suiting(table["mean"], unit_of(table))

    @classmethod
    def for_months(cls, megawatts: ArrayLike, given: str | None = None) -> Self:
        """Like `suiting`, with a unit of energy in which a month's has two to five digits."""
        size = _mean_size(megawatts)
        hourly = "GW" if size >= 100 else "MW" if size >= 0.1 else "kW"
        return cls(cls.suiting(megawatts, given).load, given or hourly)

    @property
    def energy(self) -> str:
        return f"{self.hourly}h"

    @property
    def per_megawatt(self) -> float:
        return PER_MEGAWATT[self.load]


def series_units(table: pd.DataFrame) -> dict[str, DisplayUnit]:
    """The unit to show each series of a forecast table in."""
    sizes = table["mean"].abs().groupby(table["series"]).mean()
    return {name: DisplayUnit.suiting(size, unit_of(table)) for name, size in sizes.items()}


def load_text(megawatts: float) -> str:
    """One load for a message, such as "456 W"."""
    unit = DisplayUnit.suiting(megawatts)
    value = megawatts * unit.per_megawatt
    return f"{value:z,.{'0f' if abs(value) >= 1000 else '4g'}} {unit.load}"


def _mean_size(values: ArrayLike) -> float:
    sizes = np.abs(np.asarray(values, dtype=float))
    known = sizes[np.isfinite(sizes)]
    return float(known.mean()) if known.size else 0.0
