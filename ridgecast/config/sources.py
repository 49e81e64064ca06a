"""Where a config's data comes from."""

import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from ridgecast.config.quality import CHECKS, Quality
from ridgecast.config.section import Duration, Section, ZoneName, suggest
from ridgecast.weather_variables import SECTIONS


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that starts with https:// or http://")
    if parts.username or parts.query or parts.fragment:
        raise ValueError("the address may hold no password and no query: a config is not secret")
    return url.rstrip("/")


BaseUrl = Annotated[str, AfterValidator(_check_url)]


class Source(Section):
    """The section of the load, a weather variable or an input: files and how to read them."""

    files: tuple[Annotated[str, Field(min_length=1)], ...] = ()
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


class TepcoSource(Section):
    """The `[fetch.tepco]` section: the Tokyo area's load, from TEPCO Power Grid."""

    base_url: BaseUrl = "https://www.tepco.co.jp/forecast/html/images"


class OpenMeteoSource(Section):
    """The `[fetch.open_meteo]` section: past and forecast weather of one place."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    model: str | None = None
    api_key_env: str | None = None
    base_url: BaseUrl | None = None

    @property
    def identity(self) -> list[float | str]:
        """All that decides which weather comes."""
        return [self.latitude, self.longitude, *filter(None, [self.model])]

    @field_validator("model")
    @classmethod
    def _require_one_model(cls, model: str | None) -> str | None:
        if model is not None and not re.fullmatch(r"[a-z0-9_]+", model):
            raise ValueError('give one of Open-Meteo\'s weather models, such as "ecmwf_ifs025"')
        return model

    @field_validator("api_key_env")
    @classmethod
    def _refuse_the_key_itself(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
            raise ValueError(
                "give the name of an environment variable that holds the key, in capitals, "
                'such as "OPEN_METEO_API_KEY"'
            )
        return name


class Fetch(Section):
    """The `[fetch]` section: what is downloaded, and how patiently."""

    tepco: TepcoSource | None = None
    open_meteo: OpenMeteoSource | None = None
    since: Annotated[date, Field(ge=date(1940, 1, 1))] | None = None
    timeout: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(seconds=60)
    retries: int = Field(3, ge=0, le=10)
    retry_delay: Duration = timedelta(seconds=5)
    max_age: Duration = timedelta(minutes=5)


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
        if isinstance(sections, dict) and isinstance(sections.get("files"), str | list):
            raise ValueError("give the section a name of its own, as in [load_forecasts.vendor]")
        return sections

    @property
    def sources(self) -> dict[str, Source]:
        """The sections that name files, by their headings."""
        sections = {heading: getattr(self, heading) for heading in ("load", *SECTIONS)}
        sections |= {f"inputs.{name}": source for name, source in self.inputs.items()}
        sections |= {f"load_forecasts.{name}": each for name, each in self.load_forecasts.items()}
        return {heading: source for heading, source in sections.items() if source is not None}

    @model_validator(mode="after")
    def _require_files(self) -> Self:
        for heading, source in self.sources.items():
            if not source.files and not (heading == "load" and self.fetch.tepco):
                raise ValueError(
                    f"{heading}.files: this key is required. Name the files under [{heading}], "
                    'such as files = ["data/*.csv"].'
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
