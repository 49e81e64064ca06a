"""Units as people write them, and their conversion to the standard ones."""

import re
import unicodedata
from dataclasses import dataclass, replace

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.options import Kind
from ridgecast.ingest.reading.vocabulary import words


@dataclass(frozen=True)
class Unit:
    """A linear map to the standard unit. Energy is per interval, so it is divided by the step."""

    name: str
    scale: float = 1.0
    zero: float = 0.0
    is_energy: bool = False
    assumed: bool = False

    def convert(self, values: pd.Series, step: pd.Timedelta) -> pd.Series:
        per_hour = pd.Timedelta(hours=1) / step if self.is_energy else 1
        return (values - self.zero) * (self.scale * per_hour)


def _on_area(amount: str, length: str = "m") -> str:
    return rf"\b{amount}(/| per | |·)?({length}(\^|\*\*)?[-−]?2|sq\.? ?{length})\b"


_JOULE = 1 / 3600  # in Wh
_SHARES = {
    r"%|\b(pct|percent)\b": Unit("%"),
    # In a name, `cloud_area_fraction` is mostly in %.
    r"(^|[(\[])(fraction|0 ?- ?1)($|[)\]])": Unit("fraction", 100),
}
# By patterns for lower-case text. The first of each is the standard one.
_WEATHER_UNITS = {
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
        r"\b(o[ck]tas?|octants|eighths|achtel|1/8)\b": Unit("oktas", 12.5),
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
_FOREIGN_TO_WEATHER = re.compile(
    r"\b(g/kg|g/m3|bft|beaufort|k?lux|[μu]mol|[kmg]wh?(?!.?m.{0,2}2))\b"
)
IN_DEGREES = ("temperature", "dew_point")
_TEMPERATURES = {
    r"c|degc|celsius|centigrade|tmpc|dwpc": Unit("°C"),
    r"f|degf|fahrenheit|tmpf|dwpf": Unit("°F", 5 / 9, 32),
    r"k|kelvin": Unit("K", 1, 273.15),
}
_SUN_OR_WIND = re.compile("|".join([*_WEATHER_UNITS["irradiance"], *_WEATHER_UNITS["wind_speed"]]))
_PREFIXES = {
    "": 1e-6, "k": 1e-3, "kilo": 1e-3, "m": 1.0, "mega": 1.0, "g": 1e3, "giga": 1e3, "t": 1e6,
}  # fmt: skip
_SPELLINGS = {
    "_": " ", "千瓦": "kw", "キロワット": "kw", "兆瓦": "mw", "квт": "kw", "мвт": "mw",
}  # fmt: skip
# Where the hour is missed, energy passes for power.
_HOUR_AFTER_WATTS = re.compile(
    r"(?:(?<=[kmg]w)|(?<=watt))s?[ ·⋅∙•*×.-]?"
    r"(?:小?[时時]|(?:ч|час\w*|год|hr?s?|stunden?|heures?|horas?|ora|uur|timm\w+)\b)"
)
_MULTIPLES = {"千": 1e3, "万": 1e4, "萬": 1e4, "百万": 1e6, "thousand": 1e3, "million": 1e6}
# (10 MW) is a unit, but "zone 10 MW" is in MW; TWh is energy, but TW is Taiwan.
_POWER = re.compile(
    r"(?:(?:^|[(\[×]|\bx|\bin |(?:units?|単位|einheit) ?:?|(?<![\d.,])(?=10*,000 ?\w+\W*$))\s?"
    r"(?P<count>10\^\d|10{0,2}(?:[,.' ]000)+|10+|'?000s?)\s?)?"
    rf"(?:(?P<multiple>{'|'.join(_MULTIPLES)})\s?|(?<![a-z]))"
    rf"(?P<prefix>{'|'.join(_PREFIXES)})(?!(?<=t) ?w\b)\s?(?:w|watts?)"
    r"(?:(?P<mean>h\s?/\s?h\b)|(?P<energy>[ ·]?h|[ -]?hours?))?(?![a-z])"
)
# Elsewhere a lone W may stand for west.
_WATTS = re.compile(r"[(\[]w[)\]]|(?:^|(?:load|power|demand|leistung|unit|\bin) )w$")
# What a wrong code page leaves of 万 would otherwise pass for plain kW.
_GARBLED_MULTIPLE = re.compile(r"[(\[][^)\]]*(?:[?\ufffd\x80-\xd6\xd8-\u2bff]|[(\[][^\0-\x7f]+)kw")
_APPARENT = re.compile(r"\b[kmg]vah?\b")
_FOREIGN = re.compile(
    r"\b[kmg]va(?:rh?|h)?\b|[(\[](?:%|k?[av]|[mg]j|therms?|p\.?u\.?|m3)[)\]]|[€$£¥]"
)
# `In 0.1 °C` is a unit, but `accurate to 0.1 °C` and `at 0.1 m` are not.
_FRACTION_OF = re.compile(
    r"(?:^|[(\[=;]|\b(?:in|en|units?:?(?: of)?))\s*"
    r"(?P<share>0[.,]0{0,2}1|1/10{1,3}|tenths|hundredths|zehntel|tienden)"
    r"(?: of(?: an?)?| van)?[ -]?"
    r"(?=(?P<degrees>[°º]|deg|gra[ad])|celsius|kelvin|[cfk]\b|m/s|km/h|kn|%|percent|[km]?w|[km]?j/)"
    r"|(?:°\s?[cf]|deg ?[cf]|m/s)\s?[x×*]\s?(?P<times>100?)\b"
)


def find_unit(text: str, kind: str) -> Unit | None:
    """The unit of this kind that a column name or a title mentions."""
    fraction = _FRACTION_OF.search(_fold(text))
    if not fraction:
        return _whole_unit(text, kind)
    # The fraction belongs to the unit that follows it, and not to another in the same text.
    own = re.split(r"[,;)\]]", fraction.string[fraction.end() :])[0]
    unit = _whole_unit(fraction[0] if fraction["times"] else own, kind)
    if not unit and fraction["degrees"] and kind in IN_DEGREES:
        unit = _whole_unit(text, kind) or Unit("°C")
    if not unit:
        return _whole_unit(text, kind)
    written = fraction["share"] or fraction["times"]
    parts = 10 ** (written.count("0") or (2 if written == "hundredths" else 1))
    name = f"{1 / parts:g} {unit.name}"
    return replace(unit, name=name, scale=unit.scale / parts, zero=unit.zero * parts)


def is_fraction(unit: Unit) -> bool:
    """Whether it is one such as 0.1 °C, which sources use so as to write whole numbers."""
    return unit.name.startswith("0.")


def _whole_unit(text: str, kind: str) -> Unit | None:
    if kind in IN_DEGREES:
        return next((unit for name, unit in _TEMPERATURES.items() if _mentions(text, name)), None)
    folded = _fold(text)
    if known := _WEATHER_UNITS.get(kind):
        return next((unit for name, unit in known.items() if re.search(name, folded)), None)
    matches = (m for m in _POWER.finditer(folded) if m[0].strip() != "w" or _WATTS.search(folded))
    match = next(matches, None)
    return _power_unit(match) if match else None


def stated_unit(name: str, kind: Kind) -> Unit | None:
    """The unit in a column's name, refusing one that cannot be converted."""
    folded = re.sub(r"(?<=wh) ?\(a\)", "", _fold(name))  # that is a phase, and no current
    cause = f"the unit of {name!r} cannot be converted to {units_of(kind)[0].name}."
    if kind not in _WEATHER_UNITS and _GARBLED_MULTIPLE.search(folded):
        raise UnsettledError(cause, [Choice("unit", "万kW"), Choice("unit", "千kW")])
    if kind == "load" and (apparent := _APPARENT.search(folded)):
        unit = parse_unit(apparent[0].replace("va", "w"), kind).name
        raise UnsettledError(cause, [Choice("unit", unit, "if the power factor is near 1")])
    if (_FOREIGN_TO_WEATHER if kind in _WEATHER_UNITS else _FOREIGN).search(folded):
        raise InputError(f"{cause} Name another `column`, or give the `unit` if that one is wrong.")
    return find_unit(name, kind)


def parse_unit(text: str, kind: Kind) -> Unit:
    """The unit that the user named."""
    if unit := find_unit(text, kind):
        return unit
    *names, last = (unit.name.lstrip("°") for unit in units_of(kind))
    of_load = "W, kW, 万kW, MW, GW, or Wh to GWh per interval"
    known = of_load if kind == "load" else f"{', '.join(names)} or {last}"
    raise InputError(f"unknown unit {text!r} for {kind}. Use {known}.")


def units_of(kind: Kind) -> list[Unit]:
    """The standard unit, and then the likeliest others."""
    if kind == "load":
        return [Unit("MW"), Unit("kW", 1e-3)]
    return list(_WEATHER_UNITS.get(kind, _TEMPERATURES).values())


def is_only_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under a header."""
    bare = cell.strip("()[] ").casefold()
    degrees = "|".join(_TEMPERATURES)
    return bool(
        _POWER.fullmatch(_fold(bare))
        or re.fullmatch(rf"(°|deg )?({degrees})|%", bare)
        or _SUN_OR_WIND.fullmatch(_fold(bare))
    )


def unit_of_label(cell: str, kind: Kind) -> Unit | None:
    """The unit in a cell such as `kWh` or `Import (kW)`, but not `F` or `Solar park 5 MW`."""
    name = without_unit(cell)
    if is_only_unit(cell):
        return find_unit(cell, kind) if len(cell) > 1 else None
    unit = cell[len(name) :]
    return None if re.search(r"\d", name[-1:] + unit[:3]) else find_unit(unit.strip("_"), kind)


def without_unit(name: str) -> str:
    """A column's name less a unit at its end. A bare letter, as in `station F`, is no unit."""
    end = re.search(r"\s*[(\[][^(\[]*[)\]]$|[ _][^ _]{2,}$", name)
    return name[: end.start()] if end and is_only_unit(end[0].lstrip("_")) else name


def _fold(text: str) -> str:
    """Lower case, with a unit set apart from the word before it and spelled in Latin letters."""
    text = re.sub(r"(?<=[a-z]{2})(?=[kKMG]W)", " ", unicodedata.normalize("NFKC", text)).casefold()
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return _HOUR_AFTER_WATTS.sub("h", text)


def _mentions(text: str, degrees: str) -> bool:
    """A lone letter is a unit after °, in brackets or as in `temp_f`, but not in `station_f`."""
    name = words(text)
    return bool(
        re.search(rf"(?i)[°º(\[]\s?({degrees})\b", text)
        or re.search(
            rf"(^|temp.* |dew ?point |dew |deg\w* |unit |in )({degrees})$|\b(?=\w\w)({degrees})\b",
            name,
        )
    )


def _power_unit(match: re.Match[str]) -> Unit:
    base, _, exponent = (match["count"] or "1").partition("^")
    count = 10 ** (base.count("0") * int(exponent or 1))
    times = f"{count} " if count > 1 else ""
    prefix = "k" if match["prefix"].startswith("k") else match["prefix"][:1].upper()
    name = times + (match["multiple"] or "") + prefix + ("Wh" if match["energy"] else "W")
    scale = count * _MULTIPLES.get(match["multiple"], 1) * _PREFIXES[match["prefix"]]
    return Unit(name, scale, is_energy=bool(match["energy"]))
