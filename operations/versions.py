"""A series' registered models, and which of them serves an origin."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum
from itertools import product

import pandas as pd


class Decision(StrEnum):
    """The `decision` tag of a version."""

    PROMOTED = "promoted"  # took the alias
    APPROVED = "approved"  # serves its own time or settings, but left the alias where it was
    REJECTED = "rejected"
    ROLLED_BACK = "rolled-back"


@dataclass(frozen=True, order=True)
class Version:
    """A model version that Ridgecast has registered. The older of two is the lesser."""

    trained_until: pd.Timestamp
    number: int
    name: str
    source: str
    settings_digest: str
    decision: str | None

    @property
    def is_accepted(self) -> bool:
        return self.decision in (Decision.PROMOTED, Decision.APPROVED)


@dataclass(frozen=True)
class Lineage:
    """A series' champion, and a way to find its versions that have the config's settings.

    `search` takes a time, and may leave out the versions that were trained before it. That keeps
    the daily search short however many versions there are. Given None, it finds them all.
    """

    champion: Version | None
    settings_digest: str
    search: Callable[[pd.Timestamp | None], Iterable[Version]]

    def serving(self, origin: pd.Timestamp) -> Version | None:
        """The version that forecasts from an origin.

        That is the champion, unless it was trained after the origin or with other settings. Then
        it is the newest accepted version that has neither flaw.
        """
        champion = self.champion
        if champion and self.has_own_settings(champion) and champion.trained_until <= origin:
            return champion
        return max(self._accepted(origin), default=None)

    def rival(self, origin: pd.Timestamp) -> Version | None:
        """The model in service at the origin, or else a champion that has other settings."""
        rival = self.serving(origin) or self.champion
        return rival if rival and rival.trained_until <= origin else None

    def before(self, version: Version) -> Version | None:
        """The newest accepted version that is older than this one."""
        earlier = [each for each in self._accepted(version.trained_until) if each < version]
        return max(earlier, default=None)

    def judged(self, origin: pd.Timestamp, since: pd.Timestamp | None = None) -> list[Version]:
        """The versions trained from `since` to the origin, whatever the decision on them."""
        found = [each for each in self.search(since) if each.decision]
        found = [each for each in found if since is None or each.trained_until >= since]
        return [each for each in found if each.trained_until <= origin]

    def has_own_settings(self, version: Version) -> bool:
        return version.settings_digest == self.settings_digest

    def _accepted(self, origin: pd.Timestamp) -> list[Version]:
        return [each for each in self.judged(origin) if each.is_accepted]


def surplus(versions: Collection[Version], aliased: Collection[int], keep: int) -> list[Version]:
    """A series' versions that may go, if the last `keep` to be registered are to stay.

    One with an alias stays too, such as the champion, and so does the one that it would be rolled
    back to, and the newest accepted one. Those two stay for any settings that a config may have.
    """
    accepted = sorted(each for each in versions if each.is_accepted)
    newest = {each.settings_digest: each.number for each in accepted}
    staying = {*sorted(each.number for each in versions)[-keep:], *aliased, *newest.values()}
    for named, digest in product((each for each in versions if each.number in aliased), newest):
        alike = [each for each in accepted if each.settings_digest == digest]
        if rollback := max((each for each in alike if each < named), default=None):
            staying.add(rollback.number)
    return sorted(each for each in versions if each.number not in staying)
