"""Numbers that loggers write in place of a reading."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# Beyond any quantity that a forecast needs, in any unit.
LARGEST = 1e12
# The quantiles between which the values of a series usually lie.
_USUAL_RANGE = (0.001, 0.999)
_INTEGER_LIMITS = (32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1)
_FOUR_NINES_OR_MORE = (9.999, 9.9999, 9.99999, 9.999999, 9.9999999)


def looks_like_placeholder(values: np.ndarray) -> np.ndarray:
    """Nines such as 999 or -9999.9, also after a change of unit, or an integer type's limit."""
    size = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithm = np.log10(size)
        decade = np.floor(logarithm)
        # Few values begin with 9.97 or more, and only those are looked at closely.
        near = np.flatnonzero(logarithm - decade > 0.999)
        digits = (size[near] / 10 ** decade[near]).round(9)
    found: np.ndarray = size >= min(_INTEGER_LIMITS)
    found[found] = np.isin(size[found], _INTEGER_LIMITS)
    found[near] |= np.isin(digits, _FOUR_NINES_OR_MORE) | ((digits == 9.99) & (size[near] > 99))
    return found


def is_placeholder(values: np.ndarray) -> np.ndarray:
    """Placeholders whatever the series. A positive one may be a reading, so it needs context."""
    found, is_negative = np.abs(values) > LARGEST, values < 0
    if is_negative.any():
        found[is_negative] |= looks_like_placeholder(values[is_negative])
    return found


@np.errstate(invalid="ignore")  # a quantile among infinite values is NaN
def outlying_placeholders(values: pd.Series, series: pd.Series) -> pd.Series:
    """Those that look like one, and lie well outside all the other values of their series."""
    suspect = pd.Series(_is_suspect(values.to_numpy()), values.index)
    if not suspect.any():
        return suspect
    others = values.mask(suspect).groupby(series)
    low, high = (others.transform("quantile", level) for level in _USUAL_RANGE)
    return suspect & _is_outside(values, low, high)


@np.errstate(invalid="ignore")  # a quantile among infinite values is NaN
def outlying_placeholders_of_one(values: np.ndarray) -> np.ndarray:
    """`outlying_placeholders` for the values of a single series."""
    suspect = _is_suspect(values)
    if not suspect.any():
        return suspect
    others = np.sort(values[~suspect & ~np.isnan(values)])
    if not len(others):
        return np.zeros(len(values), bool)
    # These are the quantiles as pandas works them out, to the last digit.
    below, share = np.divmod(np.array(_USUAL_RANGE) * (len(others) - 1), 1)
    lower, upper = others[below.astype(int)], others[np.ceil(below + share).astype(int)]
    low, high = lower + (upper - lower) * share
    return np.asarray(suspect & _is_outside(values, low, high))


def are_placeholders(values: pd.Series, series: pd.Series) -> pd.Series:
    """Both kinds, as far as one file can tell."""
    return outlying_placeholders(values, series) | is_placeholder(values.to_numpy())


def are_placeholders_of_one(values: np.ndarray) -> np.ndarray:
    """`are_placeholders` for the values of a single series."""
    return np.asarray(outlying_placeholders_of_one(values) | is_placeholder(values))


def _is_suspect(values: np.ndarray) -> np.ndarray:
    return np.asarray(looks_like_placeholder(values) | (values == -99))


def _is_outside(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    values, low, high = map(np.asarray, (values, low, high))
    return np.asarray((values > high + abs(high) / 4) | (values < low - abs(low) / 5))
