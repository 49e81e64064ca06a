"""The units of sunshine, cloud, humidity and wind, by patterns for lower-case text."""

import re

from ridgecast.ingest.reading.values.unit import Unit

_JOULE = 1 / 3600  # in Wh


def _on_area(amount: str, length: str = "m") -> str:
    return rf"\b{amount}(/| per | |·)?({length}(\^|\*\*)?[-−]?2|sq\.? ?{length})\b"


_SHARES = {
    r"%|\b(pct|percent)\b": Unit("%"),
    # In a name, `cloud_area_fraction` is mostly in %.
    r"(^|[(\[])(fraction|0 ?- ?1)($|[)\]])": Unit("fraction", 100),
}
# The first of each is the standard one.
WEATHER_UNITS = {
    "irradiance": {
        _on_area("w"): Unit("W/m²"),
        _on_area("mj"): Unit("MJ/m²", 1e6 * _JOULE, is_energy=True),
        _on_area("kw"): Unit("kW/m²", 1e3),
        _on_area("wh"): Unit("Wh/m²", is_energy=True),
        _on_area("kwh"): Unit("kWh/m²", 1e3, is_energy=True),
        _on_area("j"): Unit("J/m²", _JOULE, is_energy=True),
        _on_area("kj"): Unit("kJ/m²", 1e3 * _JOULE, is_energy=True),
        _on_area("j", "cm"): Unit("J/cm²", 1e4 * _JOULE, is_energy=True),
    },
    "cloud_cover": {
        **_SHARES,
        r"\b(o[ck]tas?|eighths|achtel|1/8)\b": Unit("oktas", 12.5),
        r"\btenths\b|10分比": Unit("tenths", 10),
    },
    "humidity": _SHARES,
    "wind_speed": {
        r"\b(km[/ ·]?h(r|[-−]1)?|km?ph|kilomet(er|re)s?(/| per )hour)\b": Unit("km/h"),
        r"\b(m[/ ·]?s(ec|[-−]1)?|mps|met(er|re)s?(/| per )sec(ond)?)\b": Unit("m/s", 3.6),
        r"(\b|(?<=speed))(mp/?h|mi/h|miles?(/| per )hour)\b": Unit("mph", 1.609344),
        r"\b(kn|kts?|knots?|sknt)\b": Unit("knots", 1.852),
    },
}
FOREIGN_TO_WEATHER = re.compile(
    r"\b(g/kg|g/m3|bft|beaufort|k?lux|[μu]mol|[kmg]wh?(?!.?m.{0,2}2))\b"
)
