"""Which series each heading belongs to. A series keeps its identity when its label changes."""

from collections.abc import Mapping

from ridgecast.ingest.store.manifest import StoredFeed

LONE = ""


class Names:
    """The present name of the series of each of a feed's headings, and the names it had before.

    The `stated` successors of a config overrule those that the files showed.
    """

    def __init__(self, stored: StoredFeed, stated: Mapping[str, str]) -> None:
        in_use = set(stated.values())
        shown = {old: new for old, new in stored.renamed.items() if old not in in_use}
        self._successors = {old: new for old, new in {**shown, **stated}.items() if old != new}
        labels = (heading.series for heading in stored.headings if not heading.is_lone)
        named = {*map(self._latest, [*labels, *stored.peers])}
        named |= {new for old, new in stated.items() if old != new}
        self.of_heading: list[str] = []
        self.former: dict[str, dict[str, None]] = {}
        for heading in stored.headings:
            name = self._latest(heading.series)
            earlier = [heading.series, LONE] if heading.is_lone else [heading.series]
            if name not in named:
                name, earlier = self._latest(LONE), [LONE]
            self.of_heading.append(name)
            self.former.setdefault(name, {}).update(dict.fromkeys(earlier))
        # Several series that each stood alone in their files cannot all have been the lone one.
        if sum(LONE in earlier for earlier in self.former.values()) > 1:
            first = next(name for name, earlier in self.former.items() if LONE in earlier)
            for name in self.former.keys() - {first}:
                self.former[name].pop(LONE, None)
        for earlier in self.former.values():
            for name in [each for each in earlier if each in self.former]:
                del earlier[name]

    def headings_of(self, series: str) -> list[int]:
        return [number for number, name in enumerate(self.of_heading) if name == series]

    def all_of(self, series: str) -> list[str]:
        """The series' present name, and then its earlier ones."""
        return [series, *self.former.get(series, ())]

    def _latest(self, name: str) -> str:
        passed = {name}
        while (successor := self._successors.get(name)) is not None and successor not in passed:
            name = successor
            passed.add(name)
        return name
