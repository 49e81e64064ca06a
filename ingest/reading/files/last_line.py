"""Judges a last line that has no line end, and so may have been read while it was being written.

Many sound files lack their last line end too. So the line is compared with those above it: it is
whole unless more characters would make it look like one of them. In a file that is at rest,
or so short that it looks typed, only a line that is plainly cut is left out.
"""

import re
from typing import NamedTuple

import pandas as pd

from ridgecast.ingest.reading.times.dates import CLOCK, STAMP
from ridgecast.ingest.reading.values.numbers import NUMBER

HALF_WRITTEN = (
    "Row {} has no line end and may be half written, so it is left out. If it is whole, add a line "
    "end."
)
UNENDED = "Row {} has no line end. It is read as it stands, so check that its last number is whole."

_ROWS_COMPARED = 200
_TYPED_ROWS = 12  # so few may be corrections typed by hand, whose numbers keep no common form
_ROWS_OF_A_FORM = 5  # so many numbers with the same decimals were written by a program
_HEADROOM = 1.5  # the number that was meant may be this many times the largest above it
_EXACT_DIGITS = 9  # a number that is cut after this many is as good as whole
_TIME = re.compile(rf"(?=.*\d\D+\d)(?:{STAMP}|{CLOCK})")


class Verdict(NamedTuple):
    """Whether the line `is_cut`, or else from which position on its cells are `doubted`.

    A doubted cell costs the line only if its column is read. A line that `may_be_cut` is kept all
    the same, with a note.
    """

    is_cut: bool = False
    doubted: int | None = None
    may_be_cut: bool = False


def judge_last_line(cells: pd.DataFrame, count: int, is_at_rest: bool) -> Verdict:
    """The verdict on the last row of a sheet, of which `count` cells were written."""
    *rows, last = cells.iloc[-_ROWS_COMPARED:].to_numpy(object).tolist()
    above = _data_above(rows)
    if not above:
        return Verdict(doubted=count)
    at, is_typed = count - 1, len(above) < _TYPED_ROWS
    cell, others = last[at], [row[at] for row in above if row[at]]
    has_time = any(re.fullmatch(STAMP, each) for each in last)
    if not (has_time or last[0][:1].isdigit() or any(row[0].startswith(last[0]) for row in above)):
        return Verdict()  # a footer
    lacks_cells = all(any(row[count:]) for row in above)
    if lacks_cells and (not is_typed or count == 1 or not has_time):
        return Verdict(is_cut=True)
    if _most(others, _TIME) and not _most(others, NUMBER):
        verdict = Verdict(is_cut=_is_start_of_a_time(cell, others))
    elif not cell:
        verdict = Verdict(doubted=at if len(others) == len(above) else None)
    elif _most(others, NUMBER) and re.fullmatch(rf"{NUMBER}|[-+−.,]+|[-\d.]+[eE][-+]?", cell):
        # In a short file, another series may be of quite another size.
        alike = [row[at] for row in above if row[at] and _names(row[:at]) == _names(last[:at])]
        verdict = _judge_number(cell, alike if is_typed else others, at, is_typed or is_at_rest)
    else:
        # A name may have come last a thousand series ago.
        earlier = pd.Series(others) if is_typed else cells.iloc[1:-1, at]
        # A series that already has its row for this time is not the one that was meant.
        times = list(filter(_TIME.fullmatch, last))
        same_time = [row for row in above if times and list(filter(_TIME.fullmatch, row)) == times]
        earlier = earlier[~earlier.isin({row[at] for row in same_time} - {cell})]
        verdict = _judge_name(cell, earlier, at, is_typed or is_at_rest)
    return verdict._replace(doubted=count) if verdict.doubted is None else verdict


def _data_above(rows: list[list[str]]) -> list[list[str]]:
    """The rows with figures since the last header."""
    above: list[list[str]] = []
    for row in rows:
        if any(re.fullmatch(NUMBER, cell) or _TIME.fullmatch(cell) for cell in row):
            above.append(row)
        elif sum(map(bool, row)) > 1:
            above = []
    return above


def _names(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not (re.fullmatch(NUMBER, cell) or _TIME.fullmatch(cell))]


def _most(cells: list[str], pattern: str | re.Pattern[str]) -> bool:
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2


def _judge_number(cell: str, others: list[str], at: int, is_trusted: bool) -> Verdict:
    if not re.search(r"\d[-)]?$", cell):
        return Verdict(is_cut=cell not in others and (cell != "-" or not is_trusted))
    numbers = [other for other in others if re.fullmatch(NUMBER, other)]
    if not numbers:
        return Verdict()
    # A mark that another follows groups the thousands.
    grouping = {"'", "’", " ", *re.findall(r"([.,])\d+[.,]", ";".join(numbers))}
    (whole, decimals), *parts = (_split(number, grouping) for number in (cell, *numbers))
    sizes, widths = [size for size, _ in parts], {width for _, width in parts}
    lacks_decimals = decimals < max(widths)
    lacks_digits = not decimals and 0 < 10 * whole <= _HEADROOM * max(sizes)
    is_exact = decimals and sum(map(str.isdigit, cell)) >= _EXACT_DIGITS
    if is_exact or not (lacks_decimals or lacks_digits):
        return Verdict()
    is_far_smaller = lacks_digits and 5 * whole < min(sizes)
    breaks_the_form = lacks_decimals and len(widths) == 1 and len(sizes) >= _ROWS_OF_A_FORM
    is_zero = cell == "0" and not any(re.match("0.", number) for number in numbers)
    if (is_trusted or is_zero) and not (is_far_smaller or breaks_the_form):
        return Verdict(may_be_cut=True)
    return Verdict(doubted=at)


def _split(number: str, grouping: set[str]) -> tuple[float, int]:
    """The size of the whole part, and how many characters follow it."""
    plain = "".join(each for each in number.lstrip("-+−(") if each not in grouping)
    rest = plain.lstrip("0123456789")
    return float(plain.removesuffix(rest) or 0), len(rest)


def _is_start_of_a_time(cell: str, others: list[str]) -> bool:
    """A number that something follows is whole, so only the last one's width counts."""

    def form(text: str) -> str:
        return re.sub(r"\d", "0", re.sub(r"\d+(?=\D)", "0", text))

    forms = {form(other) for other in others}
    starts = {form(other[:end]) for other in others for end in range(len(other))}
    return form(cell) in starts - forms


def _judge_name(cell: str, earlier: pd.Series, at: int, is_trusted: bool) -> Verdict:
    is_known = bool((earlier == cell).any())
    starts_another = bool((earlier.str.startswith(cell) & (earlier != cell)).any())
    if starts_another and not is_known:
        return Verdict(is_cut=True)
    # `site1` may be the start of `site10`, and a new name that of any other.
    return Verdict(doubted=at if not is_trusted and (starts_another or not is_known) else None)


def says_half_written(note: str) -> bool:
    return note.endswith(HALF_WRITTEN.partition("{}")[2])
