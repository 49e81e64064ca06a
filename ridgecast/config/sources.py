"""Where a config's data comes from."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ridgecast.config.databases import Query
from ridgecast.config.fetch import Fetch as Fetch
from ridgecast.config.fetch import OpenMeteoSource as OpenMeteoSource
from ridgecast.config.fetch import TepcoSource as TepcoSource
from ridgecast.config.quality import CHECKS, Quality
from ridgecast.config.section import Section, ZoneName, suggest
from ridgecast.weather_variables import SECTIONS


class Source(Section):
    """The section of the load, a weather variable or an input: its rows and how to read them."""

    files: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    # Left out of every dump, and so of digests, parameters and the store's keys.
    sql: Query | None = Field(None, exclude=True)
    column: str | tuple[str, ...] | None = None
    where: dict[str, str | tuple[str, ...]] | None = None
    series_column: str | None = None
    timezone: ZoneName | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    cumulative: bool | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("files", mode="before")
    @classmethod
    def _allow_one_pattern(cls, files: Any) -> Any:
        return [files] if isinstance(files, str) else files

    @field_validator("files")
    @classmethod
    def _refuse_an_address(cls, files: tuple[str, ...]) -> tuple[str, ...]:
        """A URL would match no file, and the error for that would show its password."""
        if any(re.search(r"(?i)\w\w://|password=", each) for each in files):
            raise ValueError(
                "give paths, not a URL. A database goes in `sql`, and a download in [fetch]"
            )
        return files

    @field_validator("column", mode="before")
    @classmethod
    def _check_columns(cls, column: Any) -> Any:
        names = column if isinstance(column, list | tuple) else [column]
        if column is not None and not (names and all(isinstance(name, str) for name in names)):
            raise ValueError(f"give a column's name in quotes, or a list of names, not {column!r}")
        return column

    @field_validator("where", mode="before")
    @classmethod
    def _check_conditions(cls, where: Any) -> Any:
        values = where.values() if isinstance(where, dict) else [None]
        lists = [each if isinstance(each, list | tuple) else [each] for each in values]
        if where is not None and not all(v and all(isinstance(s, str) for s in v) for v in lists):
            raise ValueError('give each column its value in quotes, as in { Type = "Import" }')
        return where or None


class ForecastSource(Source):
    """A section of forecasts, such as `[temperature_forecast]` or `[load_forecasts.NAME]`."""

    issued_column: str | None = None


class InputSource(Source):
    """An `[inputs.NAME]` section."""

    categories: bool | None = None


class Sources(Section):
    """The data sections of a config."""

    load: Source = Source()
    temperature: Source | None = None
    temperature_forecast: ForecastSource | None = None
    irradiance: Source | None = None
    irradiance_forecast: ForecastSource | None = None
    cloud_cover: Source | None = None
    cloud_cover_forecast: ForecastSource | None = None
    humidity: Source | None = None
    humidity_forecast: ForecastSource | None = None
    dew_point: Source | None = None
    dew_point_forecast: ForecastSource | None = None
    wind_speed: Source | None = None
    wind_speed_forecast: ForecastSource | None = None
    inputs: dict[str, InputSource] = Field(default_factory=dict)
    load_forecasts: dict[str, ForecastSource] = Field(default_factory=dict)
    fetch: Fetch = Fetch()
    quality: Quality = Quality()

    @field_validator("load_forecasts", mode="before")
    @classmethod
    def _require_names(cls, sections: Any) -> Any:
        if isinstance(sections, dict) and (
            isinstance(sections.get("files"), str | list) or "query" in str(sections.get("sql"))
        ):
            raise ValueError("give the section a name of its own, as in [load_forecasts.vendor]")
        return sections

    @property
    def sources(self) -> dict[str, Source]:
        """The sections that name files or a query, by their headings."""
        sections = {heading: getattr(self, heading) for heading in ("load", *SECTIONS)}
        sections |= {f"inputs.{name}": source for name, source in self.inputs.items()}
        sections |= {f"load_forecasts.{name}": each for name, each in self.load_forecasts.items()}
        return {heading: source for heading, source in sections.items() if source is not None}

    @model_validator(mode="after")
    def _require_files(self) -> Self:
        for heading, source in self.sources.items():
            if not (source.files or source.sql) and not (heading == "load" and self.fetch.grid):
                raise ValueError(
                    f"{heading}.files: this key is required. Name the files under [{heading}], "
                    'such as files = ["data/*.csv"], or give a query as sql.'
                )
            if source.cumulative and heading.startswith("load_forecasts."):
                raise ValueError(
                    f"{heading}.cumulative: a forecast is no meter's running total. Take it out."
                )
        return self

    @model_validator(mode="after")
    def _require_known_checks(self) -> Self:
        kinds = {"inputs", "load_forecasts", *SECTIONS, *self.sources}
        for name in self.quality.off:
            kind, dot, check = name.rpartition(".")
            if check not in CHECKS:
                raise ValueError(f"quality.off: unknown check {check!r}. {suggest(check, CHECKS)}")
            if dot and kind not in kinds:
                raise ValueError(f"quality.off: unknown section {kind!r}. {suggest(kind, kinds)}")
        return self
