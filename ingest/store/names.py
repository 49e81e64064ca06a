"""Which series each heading belongs to. A series keeps its identity when its label changes."""

from collections.abc import Mapping

from ridgecast.ingest.store.manifest import StoredFeed

LONE = ""


class Names:
    """The present name of the series of each of a feed's headings, and the names it had before.

    The `stated` successors of a config overrule those that the files showed.
    """

    def __init__(self, stored: StoredFeed, stated: Mapping[str, str]) -> None:
        in_use, unchanged = set(stated.values()), {old for old in stated if stated[old] == old}
        renames = stored.renamed.items()
        shown = {old: new for old, new in renames if old not in in_use and new not in unchanged}
        self._successors = {old: new for old, new in {**shown, **stated}.items() if old != new}
        labels = (heading.series for heading in stored.headings if not heading.is_lone)
        named = {*map(self._latest, [*labels, *stored.peers])}
        named |= {new for old, new in stated.items() if old != new}
        self.of_heading: list[str] = []
        self.former: dict[str, list[str]] = {}
        for heading in stored.headings:
            name = self._latest(heading.series)
            earlier = [heading.series, LONE] if heading.is_lone else [heading.series]
            if name not in named:
                name, earlier = self._latest(LONE), [LONE]
            self.of_heading.append(name)
            self.former.setdefault(name, []).extend(earlier)
        self._headings: dict[str, list[int]] = {}
        for number, name in enumerate(self.of_heading):
            self._headings.setdefault(name, []).append(number)
        # Of several series that each stood alone in their files, only the first was the lone one.
        once_lone = [name for name, own in self.former.items() if LONE in own]
        for name in once_lone[1:]:
            self.former[name] = [each for each in self.former[name] if each != LONE]
        for name, own in self.former.items():
            self.former[name] = [each for each in dict.fromkeys(own) if each not in self.former]

    def headings_of(self, series: str) -> list[int]:
        return list(self._headings.get(series, ()))

    def all_of(self, series: str) -> list[str]:
        """The series' present name, and then its earlier ones."""
        return [series, *self.former.get(series, ())]

    def _latest(self, name: str) -> str:
        passed = {name}
        while (successor := self._successors.get(name)) is not None and successor not in passed:
            name = successor
            passed.add(name)
        return name
