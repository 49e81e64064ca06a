"""Counts and lists of names, as messages word them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

_MOST_NAMED = 3


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def spelled_out(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def by_series(notes: Mapping[str, Iterable[str]], total: int) -> list[str]:
    """Each note once, naming its series unless it holds for all `total` of them."""
    series_of = defaultdict(list)
    for series, lines in notes.items():
        for line in dict.fromkeys(lines):
            series_of[line].append(series)
    return [
        line if len(names) == total else f"{listed(names)}: {line}"
        for line, names in series_of.items()
    ]
