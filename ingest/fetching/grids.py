"""The table of the providers of load, and all that the rest of Ridgecast knows of them."""

from pathlib import Path
from typing import Any, ClassVar, Protocol

import pandas as pd

from ridgecast.config import fetch
from ridgecast.config.sources import Source
from ridgecast.ingest.fetching.aemo import Aemo
from ridgecast.ingest.fetching.eia import Eia
from ridgecast.ingest.fetching.elexon import Elexon
from ridgecast.ingest.fetching.entsoe import Entsoe
from ridgecast.ingest.fetching.tepco import Tepco


class Grid(Protocol):
    """A provider's downloads into `root` that are due at `now`. Most derive from `Pieces`."""

    label: ClassVar[str]

    def __init__(
        self, source: Any, settings: fetch.Fetch, root: Path, now: pd.Timestamp
    ) -> None: ...

    @classmethod
    def files(cls, source: Any) -> Source:
        """The files below `root` that the store reads as the load."""

    def check(self) -> None:
        """Raise `ConfigError` if no download could be made."""

    def is_banned(self) -> bool:
        """Whether the provider must be left alone for now."""

    def fetch(self) -> list[str]:
        """Download what is missing and return any warnings, or raise `DownloadError`."""

    def fetch_today(self) -> None:
        """Download the latest load alone, however lately that was done."""


# By the class of each provider's section in the config.
GRIDS: dict[type[fetch.GridSource], type[Grid]] = {
    fetch.TepcoSource: Tepco,
    fetch.EntsoeSource: Entsoe,
    fetch.EiaSource: Eia,
    fetch.AemoSource: Aemo,
    fetch.ElexonSource: Elexon,
}


def grid_at(settings: fetch.Fetch, root: Path, now: pd.Timestamp) -> Grid:
    """The downloads of a config that has a provider of load."""
    assert settings.grid
    return GRIDS[type(settings.grid)](settings.grid, settings, root, now)


def load_source(section: fetch.GridSource) -> Source:
    return GRIDS[type(section)].files(section)
