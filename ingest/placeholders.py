"""Numbers that loggers write in place of a reading."""

import numpy as np
import pandas as pd

# Beyond any quantity that a forecast needs, in any unit.
LARGEST = 1e12
_INTEGER_LIMITS = (32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1)


def looks_like_placeholder(values: np.ndarray) -> np.ndarray:
    """Nines such as 999 or -9999.9, also after a change of unit, or an integer type's limit."""
    size = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = size / 10 ** np.floor(np.log10(size))
    four_nines = np.isin(digits.round(9), (9.999, 9.9999, 9.99999, 9.999999, 9.9999999))
    three_nines = (digits.round(9) == 9.99) & (size > 99)
    return four_nines | three_nines | np.isin(size, _INTEGER_LIMITS)


def is_placeholder(values: np.ndarray) -> np.ndarray:
    """Placeholders whatever the series. A positive one may be a reading, so it needs context."""
    return (np.abs(values) > LARGEST) | ((values < 0) & looks_like_placeholder(values))


def outlying_placeholders(values: pd.Series, series: pd.Series) -> pd.Series:
    """Those that look like one, and lie well outside all the other values of their series."""
    suspect = looks_like_placeholder(values.to_numpy()) | (values == -99)
    if not suspect.any():
        return suspect
    others = values.mask(suspect).groupby(series)
    low, high = (others.transform("quantile", level) for level in (0.001, 0.999))
    return suspect & ((values > high + high.abs() / 4) | (values < low - low.abs() / 5))


def are_placeholders(values: pd.Series, series: pd.Series) -> pd.Series:
    """Both kinds, as far as one file can tell."""
    return outlying_placeholders(values, series) | is_placeholder(values.to_numpy())


def are_placeholders_of_one(values: np.ndarray) -> np.ndarray:
    """The same, for the values of a single series."""
    return are_placeholders(pd.Series(values), pd.Series(np.zeros(len(values)))).to_numpy()
