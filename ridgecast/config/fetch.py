"""The `[fetch]` section: what is downloaded, and from where."""

import re
from datetime import date, timedelta
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator

from ridgecast.config.section import Duration, Section


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that starts with https:// or http://")
    if parts.username or parts.query or parts.fragment:
        raise ValueError("the address may hold no password and no query: a config is not secret")
    return url.rstrip("/")


BaseUrl = Annotated[str, AfterValidator(_check_url)]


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

    @property
    def grid(self) -> str | None:
        """The key of the section that downloads the load, if there is one."""
        return "tepco" if self.tepco else None
