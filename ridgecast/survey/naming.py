"""A name for a new config, under which it shares no store, model or archive with another."""

import glob
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.ingest.store.folder import read_manifest
from ridgecast.operations.files.output_files import safe_name

WORKSPACE = "workspace"
# Configs that share a workspace lie near it. One further off is known by what it has stored.
_NEARBY_CONFIGS = ("*.toml", "*/*.toml", "*/*/*.toml", "../*.toml", "../*/*.toml")
_SAYS_NOTHING = {"", "config", "csv", "data", "files", "ridgecast"}


@dataclass(frozen=True)
class Name:
    """The chosen name, and why it is not that of the load's file, if it is not."""

    text: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _WrittenConfig:
    name: str
    workspace: Path
    load_patterns: list[str]


def choose_name(load_files: list[Path], path: Path) -> Name:
    """The name for a config of these files that is to be saved at `path`."""
    folder = path.parent.resolve()
    workspace = (folder / WORKSPACE).resolve()
    files = {file.resolve() for file in load_files}

    def finds_the_load(patterns: Iterable[str]) -> bool:
        return any(not files.isdisjoint(_matches(pattern, folder)) for pattern in patterns)

    replaced = _read_config(path)
    earlier = [replaced.name] if replaced and finds_the_load(replaced.load_patterns) else []
    others = _names_in_use(workspace, folder, path)

    def obstacle(name: str) -> str:
        if name in others:
            return f"{others[name]} uses that name in the same workspace"
        stored = _stored_load_patterns(workspace, name)
        is_own = finds_the_load(stored) if stored else name in earlier
        if not is_own and _holds(workspace, name):
            return "the workspace holds another config's data under that name"
        return ""

    obvious = re.sub(r"[-_ ]*\d{4,}(?:-\d\d)*|\..*", "", load_files[0].name).strip("-_ ") or "load"
    numbered = (f"{obvious}-{number}" for number in count(2))
    candidates = chain(earlier, [obvious], _telling_names(load_files[0], path), numbered)
    name = next(each for each in candidates if not obstacle(each))
    if name in earlier and name != obvious:
        return Name(name, (f'Name: "{name}", as before.',))
    if refused := next((each for each in [*earlier, obvious] if obstacle(each)), None):
        return Name(name, (f'Name: "{name}", not "{refused}", as {obstacle(refused)}.',))
    return Name(name)


def _telling_names(load_file: Path, config: Path) -> list[str]:
    """The config's own name, and those of the folders that lead from it to the file."""
    shared = config.resolve().parents
    folders = [each.name for each in load_file.resolve().parents if each not in shared]
    return [name for name in (config.stem, *folders) if name.lower() not in _SAYS_NOTHING]


def _names_in_use(workspace: Path, folder: Path, own: Path) -> dict[str, str]:
    """The names of the other configs of a workspace, each with its file's."""
    paths = sorted(path for pattern in _NEARBY_CONFIGS for path in _matches(pattern, folder))
    configs = {path: _read_config(path) for path in paths if path != own.resolve()}
    return {
        config.name: path.name
        for path, config in configs.items()
        if config and config.workspace == workspace
    }


def _read_config(path: Path) -> _WrittenConfig | None:
    """Leniently, as a config with a slip in it will be mended and keep its name."""
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        workspace = Path(values.get("workspace", Config.model_fields["workspace"].default))
        files = values.get("load", {}).get("files", [])
        return _WrittenConfig(
            name=str(values["name"]),
            workspace=(path.parent / workspace.expanduser()).resolve(),
            load_patterns=[files] if isinstance(files, str) else list(map(str, files)),
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _holds(workspace: Path, name: str) -> bool:
    own = safe_name(name)
    places = (f"store/{own}/*", f"champions/{own}", f"champions/{own}.*", f"forecasts/{own}")
    return any(any(workspace.glob(place)) for place in places)


def _stored_load_patterns(workspace: Path, name: str) -> set[str]:
    try:
        feeds = read_manifest(workspace / "store" / safe_name(name)).feeds
    except InputError:
        return set()
    return {file.pattern for key in feeds if key.startswith("load-") for file in feeds[key].files}


def _matches(pattern: str, folder: Path) -> Iterator[Path]:
    plain = str(Path(pattern).expanduser())
    # Path.glob takes no absolute pattern.
    found = [plain, *glob.glob(plain, root_dir=folder, recursive=True)]  # noqa: PTH207
    return ((folder / each).resolve() for each in found)
