"""A series' registered models, and which of them serves an origin."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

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


@dataclass(frozen=True)
class Lineage:
    """The champion, and a way to find the versions that have the config's settings."""

    champion: Version | None
    settings_digest: str
    search: Callable[[], Iterable[Version]]

    def serving(self, origin: pd.Timestamp) -> Version | None:
        """The champion; or, if it knows the future or has other settings, the newest that fits."""
        champion = self.champion
        if champion and self.has_own_settings(champion) and champion.trained_until <= origin:
            return champion
        return max(self._accepted(origin), default=None)

    def rival(self, origin: pd.Timestamp) -> Version | None:
        """The model in service at the origin, or else a champion that has other settings."""
        rival = self.serving(origin) or self.champion
        return rival if rival and rival.trained_until <= origin else None

    def before(self, version: Version) -> Version | None:
        earlier = [each for each in self._accepted(version.trained_until) if each < version]
        return max(earlier, default=None)

    def judged(self, origin: pd.Timestamp) -> list[Version]:
        """The versions trained by the origin, whatever the decision on them."""
        return [each for each in self.search() if each.decision and each.trained_until <= origin]

    def has_own_settings(self, version: Version) -> bool:
        return version.settings_digest == self.settings_digest

    def _accepted(self, origin: pd.Timestamp) -> list[Version]:
        accepted = (Decision.PROMOTED, Decision.APPROVED)
        return [each for each in self.judged(origin) if each.decision in accepted]
