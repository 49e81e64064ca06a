"""A key of all that a store's screened load depends on, by which a copy is known to be current."""

import os
from functools import cached_property
from hashlib import sha256

import pandas as pd

from ridgecast.caching import file_stamp
from ridgecast.config import Config
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.folder import read_manifest
from ridgecast.ingest.store.manifest import Manifest
from ridgecast.ingest.store.names import Names
from ridgecast.operations.sources import feeds_of
from ridgecast.operations.workspace import Workspace
from ridgecast.source import source_digest

# The code that reads, screens and resamples the load.
_CODE = ("ingest", "features", "operations", "announcements.py", "arrays.py", "origins.py")


class LoadVersion:
    """The state of the store when this was made. The manifest is read only if it is needed."""

    def __init__(self, config: Config) -> None:
        self._config, self._path = config, Workspace(config, read_only=True).manifest
        self.stamp = file_stamp(self._path)

    def key(self) -> str | None:
        """None if the store has changed since, as what was read may then be of either state.

        The key follows the load, the inputs, what is forgotten of them, and the settings of their
        checks. New weather leaves it as it is.
        """
        key = self._key
        return key if file_stamp(self._path) == self.stamp else None

    def last_stamp(self, stored_name: str) -> pd.Timestamp | None:
        """The time of a series' last row of load, or None if an early release has not noted it."""
        last = self._last_seconds.get(stored_name)
        return None if last is None else pd.Timestamp(last, unit="s", tz="UTC")

    @cached_property
    def _manifest(self) -> Manifest:
        return read_manifest(self._path.parent)

    @cached_property
    def _feeds(self) -> list[Feed]:
        return [feed for feed in feeds_of(self._config) if _shapes_load(feed.section)]

    @cached_property
    def _key(self) -> str:
        config, manifest = self._config, self._manifest
        stated: list[object] = [
            source_digest(*_CODE),
            # Patterns of files are relative to the config, and the store's names to the store.
            _relative(config),
            (config.name, config.timezone, config.holidays, config.calendar, config.quality),
            (config.forecast.issue_time, config.forecast.step, config.forecast.load_delay),
            # A series' key overrules the general one even if it states the default.
            {name: own.model_dump(exclude_unset=True) for name, own in config.series.items()},
            config.inputs,
            [rule for rule in manifest.forgotten if _shapes_load(rule.section or "load")],
            [(feed.section, feed.source, feed.successors) for feed in self._feeds],
        ]
        digest = sha256(repr(stated).encode())
        for feed in self._feeds:
            if stored := manifest.feeds.get(feed.key_among(manifest.feeds)):
                digest.update(stored.model_dump_json().encode())
        return digest.hexdigest()[:32]

    @cached_property
    def _last_seconds(self) -> dict[str, int]:
        last: dict[str, int] = {}
        feeds = self._manifest.feeds
        for feed in self._feeds:
            if feed.is_load and (stored := feeds.get(feed.key_among(feeds))):
                if any(part.span is None for run in stored.runs for part in run):
                    return {}
                series = Names(stored, feed.successors).of_heading
                for heading, span in stored.spans.items():
                    last[series[heading]] = max(span.last, last.get(series[heading], span.last))
        return last


def _shapes_load(section: str) -> bool:
    return section.partition(".")[0] in ("load", "inputs")


def _relative(config: Config) -> str:
    try:
        return os.path.relpath(config.path.parent, config.workspace_dir)
    except ValueError:  # on Windows, the two are on different drives
        return str(config.path.parent)
