"""Sums of a meter's channels, such as `T1 + T2 - Export`, be they columns or kinds of row."""

import re
from collections.abc import Callable, Iterable, Sequence

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.vocabulary import words

_OPERATOR = re.compile(r"( [-+−] )")
_MOST_PIECES = 200


def signed_names(
    text: str, is_known: Callable[[str], bool], absent: list[str] | None = None
) -> dict[str, int]:
    """The names in a sum with their signs, or none if any is unknown.

    A name may itself hold ` - `, so the longest that is known counts. If there is a list for
    names that are `absent`, the unknown ones go into it instead.
    """
    pieces, terms = _OPERATOR.split(text if text[:2] in ("- ", "− ") else f"+ {text}"), {}
    pieces[:1] = pieces[0][0], pieces[0][2:]
    while 0 < len(pieces) <= _MOST_PIECES:
        names = ((stop, "".join(pieces[1:stop])) for stop in range(len(pieces), 1, -2))
        stop, name = next(((stop, name) for stop, name in names if is_known(name)), (0, ""))
        if not stop and absent is not None:
            absent.append(pieces[1])
            del pieces[:2]
            continue
        if not stop or name in terms:
            return {}
        terms[name], pieces = 1 if "+" in pieces[0] else -1, pieces[stop:]
    return terms


def is_a_sum(text: str) -> bool:
    return bool(_OPERATOR.search(text))


def spell_sum(terms: Iterable[tuple[str, int]]) -> str:
    """Names with their signs, as `signed_names` reads them."""
    return " ".join(f"{'+' if sign > 0 else '-'} {name}" for name, sign in terms).removeprefix("+ ")


def imports_among(names: Sequence[str]) -> list[str]:
    """The channels that add up to what a site takes from the grid, if the names tell.

    They tell if each is an import, an export or reactive, and the imports differ in tariff alone.
    """
    active = [name for name in names if not vocabulary.REACTIVE.search(words(name))]
    imports = [name for name in active if name not in exports_among(active)]
    if not all(vocabulary.IMPORT.search(words(name)) for name in imports):
        return []
    parts = [vocabulary.TARIFF.subn("", words(name)) for name in imports]
    are_tariffs = all(found for _, found in parts) and len({rest for rest, _ in parts}) == 1
    return imports if len(imports) == 1 or are_tariffs else []


def exports_among(names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if vocabulary.EXPORT.search(words(name)) and not vocabulary.REACTIVE.search(words(name))
    ]


def net_of(names: Sequence[str]) -> str:
    """The sum that gives the imports less the exports."""
    return " - ".join([" + ".join(imports_among(names)), *exports_among(names)])
