"""Taking stored rows out of use, and putting them back."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import InputError
from ridgecast.ingest.store.manifest import Forgotten
from ridgecast.ingest.store.names import LONE
from ridgecast.operations.sources import feeds_of, ingest, refuse_former_names, store_of
from ridgecast.origins import resolve_edge
from ridgecast.phrases import counted


@dataclass(frozen=True)
class Selection:
    """The rows that a user means: those that meet all the conditions that are given."""

    series: str | None = None
    file: Path | None = None
    start: str | None = None
    end: str | None = None


def forget(config: Config, selection: Selection) -> list[str]:
    """Take rows out of use. Returns what there is to say of it."""
    # What the files hold now is what the user has seen. One of them may be the very trouble.
    with suppress(InputError):
        ingest(config)
    store, rule = store_of(config), _rule(config, selection)
    if not (hidden := store.count_hidden_by(rule, feeds_of(config, rule.section))):
        if any(map(rule.selects_as, store.forgotten)):
            return [f"Already forgotten: {_described(config, rule)}."]
        # A file that was refused has no rows, and is forgotten so that it is no longer read.
        if rule.has_span or rule.series is not None:
            raise InputError(
                f"No value is in use for {_described(config, rule)}, so nothing is forgotten. "
                "Check the options; times are on the config's clock."
            )
    store.forget(rule)
    return [
        f"Forgotten: {_described(config, rule)} ({counted(hidden, 'stored value')}).",
        "Nothing is deleted. It stays out of use, with whatever later files say of it, until you "
        "give the same command with --undo. A model that was "
        f"trained on it serves until the next training; see `ridgecast train {config.path}`.",
    ]


def undo(config: Config, selection: Selection) -> list[str]:
    """Put back what was forgotten with these options, or else what was forgotten last."""
    store = store_of(config)
    if not store.forgotten:
        raise InputError("Nothing is forgotten, so there is nothing to undo.")
    wanted = store.forgotten[-1] if selection == Selection() else _rule(config, selection)
    if not any(map(wanted.selects_as, store.forgotten)):
        cause = (
            f"Nothing was forgotten as {_described(config, wanted)}. Give the same options again."
        )
        raise InputError("\n".join([cause, *listing(config)]))
    store.undo(wanted)
    return [f"In use again: {_described(config, wanted)}."]


def listing(config: Config) -> list[str]:
    rules = store_of(config).forgotten
    return [f"Forgotten: {_described(config, rule)}." for rule in rules]


def _rule(config: Config, selection: Selection) -> Forgotten:
    """A file is forgotten in every section that reads it, and a span alone is one of the load."""
    start = _second(selection.start, config, is_end=False)
    end = _second(selection.end, config, is_end=True)
    if (start is None) != (end is None):
        raise InputError("A span needs both --start and --end. Give the other too.")
    if start is not None and end is not None and end <= start:
        raise InputError(
            f"--end {selection.end} is not after --start {selection.start}. Swap them."
        )
    file = None if selection.file is None else _stored_file(config, selection.file)
    section, series = None if file else "load", None
    names = []
    if selection.series is not None:
        section, series = _stored_series(config, selection.series)
        renames = store_of(config).former_names(feeds_of(config, section))
        names = [series, *renames.get(series, ())]
    return Forgotten(section=section, series=series, file=file, start=start, end=end, names=names)


def _second(text: str | None, config: Config, is_end: bool) -> int | None:
    """An edge of a span in seconds since 1970."""
    return None if text is None else int(resolve_edge(text, config, is_end).timestamp())


def _stored_series(config: Config, name: str) -> tuple[str, str]:
    """The section and stored name of a load series, or else of a station or an input's column."""
    store, known = store_of(config), {}
    for section in reversed(dict.fromkeys(["load", *(feed.section for feed in feeds_of(config))])):
        lone = config.name if section == "load" else section
        for stored in store.series(feeds_of(config, section), with_forgotten=True):
            known[stored or lone] = section, stored
    # A series may have been renamed since it was forgotten.
    for rule in store.forgotten:
        if rule.section and rule.series:
            known.setdefault(rule.series, (rule.section, rule.series))
    if name not in known:
        refuse_former_names(config, [name])
        raise InputError(f"There is no series {name!r}. {suggest(name, known)}")
    return known[name]


def _stored_file(config: Config, path: Path) -> str:
    """A file's place relative to the store. The path may start here or at the config's folder."""
    store, feeds = store_of(config), feeds_of(config)
    files = store.files(feeds)
    for feed in feeds:
        with suppress(InputError):  # its files may all be gone
            files += [feed.root.resolve() / name for name in feed.find()]
    known = {store.place_of(file): file for file in files}
    forgotten = {rule.file for rule in store.forgotten}
    for root in (Path.cwd(), config.path.parent):
        location = Path(os.path.normpath(root.resolve() / path.expanduser()))
        for each in (location, location.parent.resolve() / location.name):
            if (place := store.place_of(each)) in {*known, *forgotten}:
                return place
    names = [os.path.relpath(file) for file in known.values()]
    raise InputError(
        f"{path}: the config has no such file, stored or at hand. {suggest(str(path), names)}"
    )


def _described(config: Config, rule: Forgotten) -> str:
    words = []
    if rule.series is not None:
        lone = config.name if rule.section == "load" else rule.section
        words.append(f"series {lone if rule.series == LONE else rule.series!r}")
    if rule.file:
        words.append(f"file {os.path.relpath(store_of(config).folder.resolve() / rule.file)}")
    what = " in ".join(words) or "all load"
    if rule.start is None or rule.end is None:
        return what
    start, end = (pd.Timestamp(s, unit="s", tz=config.timezone) for s in (rule.start, rule.end))
    return f"{what} from {start:%Y-%m-%d %H:%M} until {end:%Y-%m-%d %H:%M}"
