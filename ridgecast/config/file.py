"""The TOML config file, with `--set` overrides."""

import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from ridgecast.config.databases import Publish, shown_override, without_passwords
from ridgecast.config.operations import Operations
from ridgecast.config.section import describe
from ridgecast.config.settings import Settings, settings_within
from ridgecast.config.sources import Sources
from ridgecast.errors import ConfigError


class Config(Operations, Sources, Settings):
    """A whole config file."""

    name: str = Field(min_length=1)
    publish: Publish = Field(Publish(), exclude=True)  # no dump may hold its URL
    _path: Path = PrivateAttr()
    _stated_folder: str | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_renames(self) -> Self:
        for name, formers in self.former_names().items():
            for former in formers:
                if former in self.membership and self.membership[former].last_day < date.max:
                    raise ValueError(
                        f"{former!r} has a last_day under [membership], but goes on as {name!r} "
                        f"by `formerly`. Remove the last_day, or give it to {name!r} if the site "
                        "has left."
                    )
        return self

    @property
    def path(self) -> Path:
        """The absolute path of the file."""
        return self._path

    @property
    def settings(self) -> Settings:
        """The part that a forecaster needs."""
        return settings_within(self)

    @property
    def workspace_dir(self) -> Path:
        return self.resolve(self.workspace)

    def resolve(self, path: str | Path) -> Path:
        """A path of the config, which is relative to the file."""
        return self._path.parent / Path(path).expanduser()

    def retired_channels(self, series: str) -> dict[str, date]:
        """The last local day on which each retired channel of a series counts."""
        return self.section_of(series).retired_channels

    @property
    def stated_pretrained(self) -> str | None:
        """`model.pretrained` as the file has it, before a folder's path was made absolute."""
        return self._stated_folder or self.model.pretrained


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Read and check a config, after applying overrides of the form `model.lam=2`."""
    path = Path(path)
    values = _read_toml(path)
    for override in overrides:
        apply_override(values, override)
    try:
        config = Config.model_validate(values)
    except ValidationError as error:
        where = f"{path} with {', '.join(map(shown_override, overrides))}" if overrides else path
        raise ConfigError(f"{where}: {without_passwords(describe(error))}") from None
    config._path = path.absolute()
    # Any other value is left for the hub to know.
    if (checkpoint := config.model.pretrained) and config.resolve(checkpoint).is_dir():
        model = config.model.model_copy(update={"pretrained": str(config.resolve(checkpoint))})
        config = config.model_copy(update={"model": model})
        config._stated_folder = checkpoint
    return config


def apply_override(values: dict[str, Any], override: str) -> None:
    """Set one dotted key in place. The value is read as TOML, or else as plain text."""
    key, equals, text = override.partition("=")
    shown = shown_override(override)
    if not equals or not key.strip():
        raise ConfigError(f"--set {shown}: write it as key=value, such as model.lam=2.")
    *sections, leaf = key.strip().split(".")
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise ConfigError(f"--set {shown}: {section!r} is a value, not a section.")
    try:
        values[leaf] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        values[leaf] = text.strip()


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise ConfigError(
            f"{path}: no such config. Check the path, or write one with `ridgecast init FILE...`."
        ) from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise ConfigError(f"{path}: not UTF-8 text. Save the config as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: not valid TOML: {error}.") from None
