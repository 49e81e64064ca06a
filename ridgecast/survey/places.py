"""Where a series is from: its time zone by its UTC offsets, and its country by its zone."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.tables.sampling import spread
from ridgecast.phrases import listed

# Of zones that keep the same clock, the name that most people will know.
_BEST_KNOWN = (
    "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
    "America/Phoenix", "America/Halifax", "America/Sao_Paulo", "America/Bogota",
    "America/Mexico_City", "Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Istanbul",
    "Africa/Johannesburg", "Africa/Lagos", "Asia/Tokyo", "Asia/Shanghai", "Asia/Kolkata",
    "Asia/Bangkok", "Asia/Dubai", "Australia/Sydney", "Australia/Adelaide", "Australia/Brisbane",
)  # fmt: skip


@dataclass(frozen=True)
class Place:
    """A zone, the country whose holidays apply if that can be told, and how the zone was told."""

    timezone: str
    country: str | None
    reason: str


def named_place(timezone: str, reason: str) -> Place:
    return Place(timezone, _countries().get(timezone), reason)


def place_by_offsets(offsets: pd.Series, country: str | None) -> Place | None:
    """A zone whose clock agrees with all offsets, unless they leave its summer time open."""
    offsets = offsets.sort_index()
    if not offsets.astype(bool).any():
        return None  # data is stored in UTC everywhere
    changes = np.flatnonzero(offsets.to_numpy()[1:] != offsets.to_numpy()[:-1])[:100]
    telling = offsets.iloc[np.concatenate([spread(len(offsets)), changes, changes + 1])]
    times, shown = telling.index, telling.to_numpy()
    fitting = [zone for zone in _countries() if (_offsets_in(zone, times) == shown).all()]
    fitting = [zone for zone in fitting if _countries()[zone] == country] or fitting
    year = pd.date_range(offsets.index[0], periods=12, freq="30D")
    clocks = {tuple(_offsets_in(zone, year)) for zone in fitting}
    if not fitting or (len(clocks) > 1 and not len(changes)):
        return None
    zone = next((zone for zone in _BEST_KNOWN if zone in fitting), fitting[0])
    countries = {_countries()[zone] for zone in fitting}
    others = [other for other in fitting if other != zone and not other.startswith("Antarctica")]
    reason = "The files' UTC offsets fit it" + (f", and equally {listed(others)}" if others else "")
    return Place(zone, countries.pop() if len(countries) == 1 else None, f"{reason}.")


def _offsets_in(zone: str, times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_convert(zone).tz_localize(None).to_numpy() - times.tz_localize(None).to_numpy()


@cache
def _countries() -> dict[str, str]:
    """The country of each zone, from the IANA database."""
    lines = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {row[2]: row[0] for row in rows}
