"""From the names under which series were archived to those that they have now."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Self

from ridgecast.config import Config
from ridgecast.operations.sources import current_names, series_names


@dataclass(frozen=True)
class Names:
    """The `current` name for each earlier one, of which a series' oldest comes first.

    The names `in_use` are those of the stored series, the totals, and the sites that borrow.
    """

    current: Mapping[str, str] = field(default_factory=dict)
    in_use: frozenset[str] = frozenset()

    @classmethod
    def of(cls, config: Config) -> Self:
        current = current_names(config)
        borrowing = {name for name, own in config.series.items() if own.like} - current.keys()
        return cls(current, frozenset({*series_names(config), *config.totals, *borrowing}))

    def now(self, name: str) -> str:
        return self.current.get(name, name)

    def spellings(self, series: str) -> list[str]:
        """The names under which a series may be archived, in the order in which they count.

        Before a rename was known, a meter may have been forecast under two. The later one counts.
        """
        return [] if series in self.current else [series, *self._earlier.get(series, ())]

    def chosen(self, archived: list[str]) -> dict[str, str]:
        """For each series of a file, by its current name, the archived name that counts."""
        present = set(archived)
        return {
            series: next(name for name in self.spellings(series) if name in present)
            for series in dict.fromkeys(map(self.now, archived))
        }

    @cached_property
    def key(self) -> str:
        return sha256(repr((self.current, sorted(self.in_use))).encode()).hexdigest()[:16]

    @cached_property
    def _earlier(self) -> dict[str, list[str]]:
        earlier: dict[str, list[str]] = {}
        for former, name in self.current.items():
            earlier.setdefault(name, []).insert(0, former)
        return earlier
