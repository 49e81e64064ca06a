"""The checks of what a user asks for, before it becomes an adjustment."""

import getpass
import unicodedata
from datetime import date
from numbers import Real

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import InputError
from ridgecast.local_time import MINUTE
from ridgecast.models.totals.borrowing import lenders
from ridgecast.operations.adjusting.adjustment import Kind
from ridgecast.operations.sources import refuse_former_names, series_names
from ridgecast.origins import resolve_edge

LONGEST_REASON = 500
LONGEST_AUTHOR = 100
LONGEST_SPAN = pd.Timedelta(days=366)
LARGEST_SCALE = 1000
LARGEST_MEGAWATTS = 10**7  # more than the world's load
# A longer name or time is cut short before it is looked up or quoted.
_LONGEST_QUOTED = 200
# These turn the direction of writing, also of the figures that follow a reason in a note.
_DIRECTION_MARKS = dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)])


def require_known(config: Config, name: str) -> None:
    """Refuse a name that is not that of a stored series, of a site that borrows, or of a total."""
    stored = series_names(config)
    if name in (known := {*stored, *lenders(config, stored), *config.totals}):
        return
    if not stored:
        raise InputError(f"No load is stored yet. Run `ridgecast ingest {config.path}` first.")
    refuse_former_names(config, [name])
    name = name[:_LONGEST_QUOTED]
    raise InputError(f"There is no series or total {name!r}. {suggest(name, known)}".strip())


def checked_span(
    config: Config, start: str | date, end: str | date
) -> tuple[pd.Timestamp, pd.Timestamp]:
    start, end = (
        each[:_LONGEST_QUOTED] if isinstance(each, str) else each for each in (start, end)
    )
    first, stop = resolve_edge(start, config), resolve_edge(end, config, is_end=True)
    if first.value % MINUTE or stop.value % MINUTE:
        raise InputError("Give the start and the end in whole minutes, like 2025-01-31T16:00.")
    if stop <= first:
        raise InputError(
            f"The end, {end}, is not after the start, {start}. Give the end of the last interval."
        )
    if stop - first > LONGEST_SPAN:
        raise InputError(
            f"An adjustment may last for up to {LONGEST_SPAN.days} days, and this one runs from "
            f"{start} until {end}. Check the years."
        )
    return first, stop


def checked_change(scale: float | None, add: float | None, to: float | None) -> tuple[Kind, float]:
    offered: dict[Kind, float | None] = {"scale": scale, "add": add, "to": to}
    given = [(kind, value) for kind, value in offered.items() if value is not None]
    if len(given) != 1:
        raise InputError("Give exactly one of scale (a factor), add (MW) and to (MW).")
    [(kind, value)] = given
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if kind == "scale" and not (is_number and 0 <= value <= LARGEST_SCALE):
        raise InputError(
            f"scale must be a factor from 0 to {LARGEST_SCALE:,}. For 30% less, give 0.7."
        )
    if not (is_number and abs(value) <= LARGEST_MEGAWATTS):
        raise InputError(f"{kind} must be a number of MW within ±{LARGEST_MEGAWATTS:,}.")
    return kind, float(value)


def checked_reason(why: str) -> str:
    return _checked_text(why, "reason", LONGEST_REASON)


def checked_author(author: str | None) -> str:
    """The author, who by default is the user who is logged in."""
    if author is None:
        try:
            author = getpass.getuser()
        except (OSError, KeyError):
            raise InputError("This login has no name. Give the author.") from None
    return _checked_text(author, "author", LONGEST_AUTHOR)


def _checked_text(text: str, what: str, longest: int) -> str:
    """A user's words on one line."""
    text = " ".join(text.translate(_DIRECTION_MARKS).split()) if isinstance(text, str) else ""
    if not text:
        raise InputError(f"The {what} is empty. Give it in a few words.")
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text):,} characters. Keep it to {longest}.")
    for character in text:
        # Surrogates stand for bytes that the terminal's encoding could not read.
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise InputError(f"The {what} holds {character!a}, which is no text. Type it anew.")
    return text
