"""Numbers that loggers write in place of a reading."""

import numpy as np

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
