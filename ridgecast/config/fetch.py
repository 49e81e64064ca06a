"""The `[fetch]` section: what is downloaded, and from where."""

import re
from datetime import date, timedelta
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from ridgecast.config.bidding_zones import code_of
from ridgecast.config.section import Duration, Section, suggest

_AEMO_REGIONS = ("NSW1", "QLD1", "SA1", "TAS1", "VIC1")
_MOST_POINTS = 20


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that starts with https:// or http://")
    if parts.username or parts.query or parts.fragment:
        raise ValueError("the address may hold no password and no query: a config is not secret")
    return url.rstrip("/")


def _refuse_the_key_itself(name: str) -> str:
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
        raise ValueError(
            "give the name of an environment variable that holds the key, in capitals, "
            'such as "MY_API_KEY"'
        )
    return name


BaseUrl = Annotated[str, AfterValidator(_check_url)]
KeyVariable = Annotated[str, AfterValidator(_refuse_the_key_itself)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class GridSource(Section):
    """The section of a provider of load."""

    base_url: BaseUrl

    @property
    def identity(self) -> str:
        """Which of the provider's areas is meant, in the provider's own code."""
        return ""


class TepcoSource(GridSource):
    """The `[fetch.tepco]` section: the Tokyo area's load, from TEPCO Power Grid."""

    base_url: BaseUrl = "https://www.tepco.co.jp/forecast/html/images"


class EntsoeSource(GridSource):
    """The `[fetch.entsoe]` section: a European area's load, from the Transparency Platform."""

    area: str
    api_key_env: KeyVariable = "ENTSOE_API_KEY"
    base_url: BaseUrl = "https://web-api.tp.entsoe.eu/api"

    @property
    def identity(self) -> str:
        return code_of(self.area)

    @field_validator("area")
    @classmethod
    def _require_an_area(cls, area: str) -> str:
        code_of(area)
        return area


class EiaSource(GridSource):
    """The `[fetch.eia]` section: the demand of a US balancing authority or region, from EIA-930."""

    region: str
    api_key_env: KeyVariable = "EIA_API_KEY"
    base_url: BaseUrl = "https://api.eia.gov/v2"

    @property
    def identity(self) -> str:
        return self.region

    @field_validator("region")
    @classmethod
    def _require_a_code(cls, region: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9]{2,4}", region):
            raise ValueError(f'give one of EIA\'s codes, such as "ERCO" or "PJM", not {region!r}')
        return region.upper()


class AemoSource(GridSource):
    """The `[fetch.aemo]` section: the total demand of a region of Australia's NEM."""

    region: str
    base_url: BaseUrl = "https://aemo.com.au/aemo/data/nem/priceanddemand"

    @property
    def identity(self) -> str:
        return self.region

    @field_validator("region")
    @classmethod
    def _require_a_region(cls, region: str) -> str:
        if (code := region.upper().removesuffix("1") + "1") not in _AEMO_REGIONS:
            raise ValueError(f"unknown region {region!r}. {suggest(code, _AEMO_REGIONS)}")
        return code


class ElexonSource(GridSource):
    """The `[fetch.elexon]` section: Great Britain's national demand."""

    base_url: BaseUrl = "https://data.elexon.co.uk/bmrs/api/v1"

    @property
    def identity(self) -> str:
        return "GB"


class Point(NamedTuple):
    """A place whose weather is downloaded. Its name, if it has one, is that of its station."""

    name: str
    latitude: float
    longitude: float


class OpenMeteoSource(Section):
    """The `[fetch.open_meteo]` section: past and forecast weather of one place, or of `points`."""

    latitude: Latitude | None = None
    longitude: Longitude | None = None
    points: dict[str, tuple[Latitude, Longitude]] = Field(default_factory=dict)
    model: str | None = None
    api_key_env: KeyVariable | None = None
    base_url: BaseUrl | None = None

    @property
    def places(self) -> list[Point]:
        if self.latitude is not None and self.longitude is not None:
            return [Point("", self.latitude, self.longitude)]
        return [Point(name, *position) for name, position in sorted(self.points.items())]

    @property
    def identity(self) -> list[float | str]:
        """All that decides which weather comes."""
        positions = [part for point in self.places for part in point if part != ""]
        return [*positions, *filter(None, [self.model])]

    @field_validator("points")
    @classmethod
    def _check_points(cls, points: dict[str, tuple[float, float]]) -> object:
        if len(points) > _MOST_POINTS:
            raise ValueError(f"{len(points)} points are over the limit of {_MOST_POINTS}")
        for name in points:
            if not re.fullmatch(r"[^\W\d_][\w-]{0,30}( [\w-]{1,30}){0,3}", name):
                raise ValueError(
                    f"{name!r} cannot name a point. Begin with a letter, and use up to four words "
                    "of letters, digits, - and _"
                )
        return points

    @field_validator("model")
    @classmethod
    def _require_one_model(cls, model: str | None) -> str | None:
        if model is not None and not re.fullmatch(r"[a-z0-9_]+", model):
            raise ValueError('give one of Open-Meteo\'s weather models, such as "ecmwf_ifs025"')
        return model

    @model_validator(mode="after")
    def _require_one_way_to_say_where(self) -> Self:
        given = [each is not None for each in (self.latitude, self.longitude)]
        if any(given) if self.points else not all(given):
            raise ValueError(
                "give either latitude and longitude, or points such as "
                "points = { north = [53.55, 9.99], south = [48.14, 11.58] }"
            )
        return self


class Fetch(Section):
    """The `[fetch]` section: what is downloaded, and how patiently."""

    tepco: TepcoSource | None = None
    entsoe: EntsoeSource | None = None
    eia: EiaSource | None = None
    aemo: AemoSource | None = None
    elexon: ElexonSource | None = None
    open_meteo: OpenMeteoSource | None = None
    since: Annotated[date, Field(ge=date(1940, 1, 1))] | None = None
    timeout: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(seconds=60)
    retries: int = Field(3, ge=0, le=10)
    retry_delay: Duration = timedelta(seconds=5)
    max_age: Duration = timedelta(minutes=5)
    user_agent: str | None = None

    @property
    def grid(self) -> GridSource | None:
        """The section that downloads the load, if there is one."""
        return next((value for _, value in self if isinstance(value, GridSource)), None)

    @property
    def identity(self) -> object:
        """All that decides which weather and whose load come.

        Without an area it is the weather's alone, as in the digests of stored models.
        """
        weather = self.open_meteo and self.open_meteo.identity
        return [weather, self.grid.identity] if self.grid and self.grid.identity else weather

    @field_validator("user_agent")
    @classmethod
    def _require_a_header(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"[!-~]+( [!-~]+)*", text):
            raise ValueError('write one line in ASCII, such as "ridgecast (desk@example.com)"')
        return text

    @model_validator(mode="after")
    def _require_one_grid(self) -> Self:
        if len(grids := [key for key, value in self if isinstance(value, GridSource)]) > 1:
            sections = " and ".join(f"[fetch.{key}]" for key in grids)
            raise ValueError(f"{sections} each give the load. Put each in a config of its own")
        return self
