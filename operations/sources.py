"""A config's sources of data, and its store."""

from pathlib import Path

from ridgecast.config.file import Config
from ridgecast.ingest.fetching import open_meteo, tepco
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.files.output_files import safe_name


def check_sources(config: Config) -> None:
    """Refuse a pattern that matches no file, without reading any."""
    for feed in feeds_of(config):
        feed.find()


def ingest(config: Config) -> IngestSummary:
    """Store the files that are new or changed, the downloaded ones included."""
    return IngestSummary(store_of(config).ingest(feeds_of(config)))


def series_names(config: Config) -> list[str]:
    """The stored load series. A lone one takes the config's name."""
    return [name or config.name for name in store_of(config).series(feeds_of(config, "load"))]


def downloads_dir(config: Config) -> Path:
    return config.workspace_dir / "downloads" / safe_name(config.name)


def store_of(config: Config) -> Store:
    return Store(config.workspace_dir / "store" / safe_name(config.name))


def feeds_of(config: Config, section: str | None = None) -> list[Feed]:
    """Downloads come first, so that the user's own files win a tie."""
    downloaded = {"load": tepco.SOURCE} if config.fetch.tepco else {}
    if place := config.fetch.open_meteo:
        downloaded["temperature_forecast"] = open_meteo.forecast_source(place)
        # A model's past temperature never joins a station's readings.
        if config.temperature is None:
            downloaded["temperature"] = open_meteo.observed_source(place)
    feeds = [
        Feed(heading, source, downloads_dir(config), config.timezone, downloaded=True)
        for heading, source in downloaded.items()
    ]
    feeds += [
        Feed(heading, source, config.path.parent, config.timezone)
        for heading, source in config.sources.items()
        if source.files
    ]
    return [feed for feed in feeds if section in (None, feed.section)]
