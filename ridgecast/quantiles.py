"""How a table names its quantile columns."""

import re

import numpy as np
import pandas as pd


def quantile_name(level: float) -> str:
    return f"q{np.format_float_positional(level, precision=10)}"


def quantile_levels(table: pd.DataFrame) -> dict[str, float]:
    """The table's quantile columns and their levels, lowest first."""
    names = [name for name in table.columns if re.fullmatch(r"q0\.\d+", str(name))]
    return {name: float(name[1:]) for name in sorted(names, key=lambda name: float(name[1:]))}
