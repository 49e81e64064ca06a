"""How a table names its quantile columns."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd


def quantile_name(level: float) -> str:
    return f"q{np.format_float_positional(level, precision=10)}"


def is_quantile_name(name: object) -> bool:
    return bool(re.fullmatch(r"q0\.\d+", str(name)))


def quantile_names(names: Iterable[str]) -> list[str]:
    """Those among these that name a quantile, the lowest level first."""
    return sorted(filter(is_quantile_name, names), key=_level)


def quantile_levels(table: pd.DataFrame) -> dict[str, float]:
    """The table's quantile columns and their levels, lowest first."""
    return {name: _level(name) for name in quantile_names(table.columns)}


def _level(name: str) -> float:
    return float(name[1:])
