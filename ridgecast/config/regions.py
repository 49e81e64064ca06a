"""The value of `holidays`: a country or a region of the `holidays` package."""

from functools import cache
from statistics import median
from typing import Annotated

from pydantic import AfterValidator

from ridgecast.config.section import suggest

# Holidays are counted in fixed years, so that a warning does not come and go.
_COUNTED_YEARS = (2023, 2024)
# A country's list is too short if it has less than this share of its median region's holidays.
_LEAST_NATIONAL_SHARE = 0.8


@cache
def _known_region(region: str) -> str:
    """The region, if it has a list of holidays. Cached, as each loaded model checks it again."""
    import holidays

    country, _, subdivision = region.partition("-")
    try:
        holidays.country_holidays(country, subdiv=subdivision or None)
    except NotImplementedError:
        supported = holidays.list_supported_countries(include_aliases=False)
        known = [f"{country}-{part}" for part in supported.get(country, ())] or supported
        hint = suggest(region.upper(), known) or 'Use an ISO code such as "JP" or "AU-VIC".'
        raise ValueError(f"unknown holiday region {region!r}. {hint}") from None
    return region


Region = Annotated[str, AfterValidator(_known_region)]


@cache
def bare_country_warning(region: str | None) -> str | None:
    """A warning, without its full stop, if a country leaves many of its holidays to its regions."""
    import holidays

    if region is None or "-" in region:
        return None

    def yearly_count(subdivision: str | None) -> float:
        listed = holidays.country_holidays(region, subdivision, _COUNTED_YEARS, observed=False)
        return len(listed) / len(_COUNTED_YEARS)

    if not (subdivisions := holidays.country_holidays(region).subdivisions):
        return None
    national, regional = yearly_count(None), median(map(yearly_count, subdivisions))
    if national >= _LEAST_NATIONAL_SHARE * regional:
        return None
    regions = ", ".join(f"{region}-{each}" for each in subdivisions)
    return (
        f'holidays = "{region}" has only the {national:.0f} holidays a year that the whole country '
        f"shares, and its regions typically have {regional:.0f}. The others are taken for "
        f"working days. For load in one region, name it: {regions}"
    )
