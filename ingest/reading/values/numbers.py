"""Cells to numbers, with any decimal mark, digit grouping and sign."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.options import DecimalMark
from ridgecast.ingest.reading.tables.sampling import mostly

NUMBER = r"[-+−(]?[.,]?\d[\d.,'’ ]*(?:[eE][-+]?\d+)?[-)]?"
MISSING = (
    r"(?i)|[-‐–—−ー./*?×x]+|nan|na|n/[ae]|n\.[av]\.|nd|null|none|nil|missing|unavailable|unknown|m|<na>|\\N"
    r"|[-+]?inf(?:inity)?|#[a-z/0 ]+[!?]?|欠測"
)
# Reads as 1234 or as 1.234, depending on the writer's country.
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def mostly_numbers(sample: list[str]) -> bool:
    return mostly([cell for cell in sample if not re.fullmatch(MISSING, cell)], NUMBER)


def parse_plain_numbers(cells: pd.Series, sample: list[str]) -> pd.Series | None:
    """The quick way, for columns written as programs write them; None for any other."""
    try:
        values = cells.mask(cells == "").astype("float64[pyarrow]").astype(float)
    except ValueError:
        return None
    proves_point = any("." in cell and not re.fullmatch(_EITHER_WAY, cell) for cell in sample)
    if not proves_point and cells.str.contains(".", regex=False).any():
        return None
    return values.where(np.isfinite(values))


def marks_shown(cells: pd.Series) -> list[DecimalMark]:
    """The decimal marks that some cell proves, the commoner first."""
    text = _plain_signs(cells)
    text = text[~text.str.fullmatch(_EITHER_WAY)]
    point, comma = (text.str.fullmatch(_grammar(mark)) for mark in ".,")
    proofs = Counter[DecimalMark]({".": (point & ~comma).sum(), ",": (comma & ~point).sum()})
    return [mark for mark, count in proofs.most_common() if count]


def first_ambiguous(cells: pd.Series) -> str | None:
    """A cell whose value depends on the decimal mark."""
    text = _plain_signs(cells)
    return next(iter(text[text.str.fullmatch(_EITHER_WAY)].head(1)), None)


def parse_numbers(cells: pd.Series, decimal: DecimalMark) -> tuple[pd.Series, pd.Series]:
    """The values, NaN where missing, and a mask of cells that are neither number nor missing."""
    text = _plain_signs(cells)
    valid = text.str.fullmatch(_grammar(decimal))
    grouping = "," if decimal == "." else "."
    digits = text.where(valid).str.replace(f"[{grouping}'’ +]", "", regex=True)
    values = digits.str.replace(",", ".").astype("float64[pyarrow]").astype(float)
    return values.where(np.isfinite(values)), ~valid & ~cells.str.fullmatch(MISSING)


def _plain_signs(cells: pd.Series) -> pd.Series:
    """Rewrite typographic, trailing and accountants' minus signs."""
    if not cells.str.contains(r"[−–▲△(]|\d-$").any():
        return cells
    for pattern in (r"^[−–▲△](\d.*)$", r"^\((\d.*)\)$", r"^(\d.*)-$"):
        cells = cells.str.replace(pattern, r"-\1", regex=True)
    return cells


def _grammar(decimal: str) -> str:
    grouping = "," if decimal == "." else "."
    groups = "|".join(rf"(?:[{mark}]\d{{3}})+" for mark in (grouping, "'’", " "))
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}))"
    return rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
