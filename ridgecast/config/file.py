"""The TOML config file, with `--set` overrides."""

import tomllib
from collections.abc import Sequence
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from ridgecast.config.operations import Operations
from ridgecast.config.section import describe
from ridgecast.config.series import SeriesSettings, stated_renames
from ridgecast.config.settings import Settings, settings_within
from ridgecast.config.sources import Sources
from ridgecast.errors import ConfigError


class Config(Operations, Sources, Settings):
    """A whole config file."""

    name: str = Field(min_length=1)
    # This is no part of `Settings`, so that stating a rename keeps the models in service.
    # Left out of dumps, as thousands of entries would pass Prefect's limit on a flow's parameters.
    series: dict[str, SeriesSettings] = Field({}, exclude=True)
    _path: Path = PrivateAttr()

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

    def former_names(self) -> dict[str, tuple[str, ...]]:
        """Each current name's earlier names, as far as `formerly` states them."""
        return stated_renames(self.series)

    def retired_channels(self, series: str) -> dict[str, date]:
        """The last local day on which each retired channel of a series counts.

        A section applies if it matches the series' name or a stated earlier one. Where two give
        a day for one channel, a full name overrules a pattern, and the current name an earlier one.
        """
        names = [*self.former_names().get(series, ()), series]
        matching = [key for key in self.series if any(fnmatchcase(name, key) for name in names)]
        days: dict[str, date] = {}
        for key in [*matching, *(name for name in names if name in self.series)]:
            days |= self.series[key].retired_channels
        return days


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Read and check a config, after applying overrides of the form `model.lam=2`."""
    path = Path(path)
    values = _read_toml(path)
    for override in overrides:
        apply_override(values, override)
    try:
        config = Config.model_validate(values)
    except ValidationError as error:
        where = f"{path} with {', '.join(overrides)}" if overrides else str(path)
        raise ConfigError(f"{where}: {describe(error)}") from None
    config._path = path.absolute()
    return config


def apply_override(values: dict[str, Any], override: str) -> None:
    """Set one dotted key in place. The value is read as TOML, or else as plain text."""
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise ConfigError(f"--set {override}: write it as key=value, such as model.lam=2.")
    *sections, leaf = key.strip().split(".")
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise ConfigError(f"--set {override}: {section!r} is a value, not a section.")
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
