"""A config's sources of data, and its store."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ridgecast.config.file import Config
from ridgecast.config.sources import OpenMeteoSource, Source
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.fetching import grids, open_meteo
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.names import LONE
from ridgecast.ingest.store.store import Store
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.files.output_files import safe_name
from ridgecast.weather_variables import VARIABLES

if TYPE_CHECKING:
    from ridgecast.operations.queries import Queries


def check_sources(config: Config) -> None:
    """Refuse a pattern that matches no file, without reading any."""
    for feed in feeds_of(config):
        feed.find()


def ingest(config: Config, retries: int = 0) -> IngestSummary:
    """Run the queries, and store the files that are new or changed, the downloaded ones included.

    A query that fails is a warning as long as there is stored load to forecast from.
    """
    if not (queries := _queries(config)):
        return IngestSummary(store_of(config).ingest(feeds_of(config)))
    answers, feeds = queries.ask(retries), feeds_of(config)
    try:
        changes = store_of(config).ingest(feeds)
    except InputError as error:
        raise queries.explained(error) from None
    for feed, change in zip(feeds, changes, strict=True):
        change.asked = answers.lines.get(feed.section, []) if feed.query else None
    if not (failures := list(answers.failures.values())):
        return IngestSummary(changes)
    causes = " ".join(map(str, failures))
    if not series_names(config):
        raise RidgecastError(f"{causes} No load is stored either.")
    warnings = [f"{failure} Using what is stored." for failure in failures]
    return IngestSummary(changes, warnings, RidgecastError(causes))


def read_all_again(config: Config) -> None:
    """Have the next ingest ask each database for all the rows of its query."""
    if queries := _queries(config):
        queries.distrust()


def series_names(config: Config) -> list[str]:
    """The names of the stored load series. A lone series takes the config's name."""
    return [name or config.name for name in store_of(config).series(feeds_of(config, "load"))]


def forgotten_series(config: Config) -> set[str]:
    """The current and earlier names of the stored load series that are wholly forgotten."""
    store, feeds = store_of(config), feeds_of(config, "load")
    if not store.forgotten:
        return set()
    hidden = set(store.series(feeds, with_forgotten=True)).difference(store.series(feeds))
    renames = store.former_names(feeds)
    return {each or config.name for name in hidden for each in (name, *renames.get(name, ()))}


def former_names(config: Config) -> dict[str, tuple[str, ...]]:
    """Each renamed series' earlier names, whether `formerly` states them or the files show them."""
    store, feeds = store_of(config), feeds_of(config, "load")
    renames = store.former_names(feeds)
    present = {name or config.name for name in store.series(feeds)} if renames else set()
    found = {}
    for name, formers in renames.items():
        if (name or config.name) in present:
            # A lone series went by the config's name, which another series may have now.
            named = (former or config.name for former in formers)
            found[name or config.name] = tuple(each for each in named if each not in present)
    return found


def current_names(config: Config) -> dict[str, str]:
    """For each earlier name of a series, the name that it has now.

    A name that has since been given to a total means that total.
    """
    return {
        former: name
        for name, formers in former_names(config).items()
        for former in formers
        if former not in config.totals
    }


def refuse_former_names(config: Config, names: Iterable[str]) -> None:
    """Tell a user who asks for a series by an earlier name what it is called now."""
    current = current_names(config)
    for name in names:
        if name in current:
            raise InputError(f"The series {name!r} is now called {current[name]!r}. Use that name.")


def downloads_dir(config: Config) -> Path:
    return config.workspace_dir / "downloads" / safe_name(config.name)


def store_of(config: Config) -> Store:
    return Store(config.workspace_dir / "store" / safe_name(config.name))


def checkpoint_path(config: Config, section: str, column: str) -> Path:
    """The file that keeps the verdicts of the checks on one column's older values."""
    folder = config.workspace_dir / "checkpoints" / safe_name(config.name)
    return folder / f"{safe_name(f'{section}-{column}')}.json"


def unmeasured(config: Config) -> list[str]:
    """The weather variables for which the config names no files of readings.

    Only these are downloaded, so that a weather model's past values never mix with a station's.
    """
    return [name for name in VARIABLES if name not in config.sources]


def weather_model(config: Config, place: OpenMeteoSource) -> str | None:
    """The weather model whose forecasts are used. None leaves the choice to Open-Meteo.

    The first releases left the choice to Open-Meteo. A workspace that holds such forecasts goes on
    doing so until the config names a model, as its champions were calibrated on them.
    """
    if place.model:
        return place.model
    source = open_meteo.forecast_source(place, None, "temperature")
    unnamed = _downloaded(config, VARIABLES["temperature"].forecast, source)
    return None if unnamed.find() or store_of(config).series([unnamed]) else open_meteo.USUAL_MODEL


def feeds_of(config: Config, section: str | None = None) -> list[Feed]:
    """The feeds of one section, or of all. Downloads come first, so the user's files win a tie."""
    downloaded = {"load": grids.load_source(grid)} if (grid := config.fetch.grid) else {}
    if section != "load" and (place := config.fetch.open_meteo):
        model = weather_model(config, place)
        for name, variable in VARIABLES.items():
            downloaded[variable.forecast] = open_meteo.forecast_source(place, model, name)
        for name in unmeasured(config):
            downloaded[name] = open_meteo.observed_source(place, name)
    feeds = [_downloaded(config, heading, source) for heading, source in downloaded.items()]
    if queries := _queries(config):
        feeds += queries.feeds(section)
    feeds += [
        Feed(heading, source, config.path.parent, config.timezone)
        for heading, source in config.sources.items()
        if source.files
    ]
    successors = _successors(config)
    any_retired = any(each.retired_channels for each in config.series.values())
    retired = partial(_retired, config) if any_retired else None
    feeds = [
        replace(feed, successors=successors, retired_channels=retired) if feed.is_load else feed
        for feed in feeds
    ]
    return [feed for feed in feeds if section in (None, feed.section)]


def _queries(config: Config) -> "Queries | None":
    if not any(source.sql for source in config.sources.values()):
        return None
    from ridgecast.operations.queries import Queries  # only now, as SQLAlchemy is slow to load

    return Queries(config, downloads_dir(config))


def _successors(config: Config) -> dict[str, str]:
    """For each earlier name that the config states, the current one, as the store spells them.

    A series whose `formerly` is empty maps to itself, which rules out any rename to it.
    """
    stated = (name for name, own in config.series.items() if "formerly" in own.model_fields_set)
    successors = {name: name for name in stated if not config.series[name].formerly}
    for name, earlier in config.former_names().items():
        successors |= dict.fromkeys(earlier, name)
        if config.name in earlier:
            successors[LONE] = name
    return successors


def _retired(config: Config, series: str) -> dict[str, date]:
    return config.retired_channels(series or config.name)


def _downloaded(config: Config, heading: str, source: Source) -> Feed:
    feed = Feed(heading, source, downloads_dir(config), config.timezone, downloaded=True)
    return replace(feed, issue_delays=open_meteo.ISSUE_DELAYS) if feed.is_forecast else feed
