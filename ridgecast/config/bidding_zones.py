"""ENTSO-E's areas, by their usual names and their Energy Identification Codes (EIC)."""

import re
import string

from ridgecast.config.section import suggest

CODES = {
    "AL": "10YAL-KESH-----5",
    "AT": "10YAT-APG------L",
    "BA": "10YBA-JPCC-----D",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE": "10Y1001A1001A83F",
    "DE-LU": "10Y1001A1001A82H",
    "DK": "10Y1001A1001A65H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE": "10YIE-1001A00010",
    "IE-SEM": "10Y1001A1001A59C",
    "IT": "10YIT-GRTN-----B",
    "IT-CNOR": "10Y1001A1001A70O",
    "IT-CSUD": "10Y1001A1001A71M",
    "IT-NORD": "10Y1001A1001A73I",
    "IT-SARD": "10Y1001A1001A74G",
    "IT-SICI": "10Y1001A1001A75E",
    "IT-SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LU": "10YLU-CEGEDEL-NQ",
    "LV": "10YLV-1001A00074",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "NL": "10YNL----------L",
    "NO": "10YNO-0--------C",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE": "10YSE-1--------K",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
_GREAT_BRITAIN = ("GB", "UK", "10YGB----------A")
_EIC_CHARACTERS = string.digits + string.ascii_uppercase + "-"


def code_of(area: str) -> str:
    """The EIC of an area that is given by its name, such as `DE-LU` or `de_lu`, or by that code."""
    area = area.strip().upper()
    if area in _GREAT_BRITAIN:
        raise ValueError("ENTSO-E no longer publishes Great Britain. Use [fetch.elexon]")
    if re.fullmatch(r"\d\d[A-Z][-A-Z0-9]{13}", area):
        if area[-1] != _check_character(area):
            raise ValueError(f"{area!r} is mistyped: an EIC's last character checks the others")
        return area
    for name, code in CODES.items():
        if name.replace("-", "") == re.sub("[-_ ]", "", area):
            return code
    hint = suggest(area, CODES) or 'Give a name such as "DE-LU", "FR" or "SE3".'
    raise ValueError(f"unknown area {area!r}. {hint} Any area can be given by its EIC")


def _check_character(code: str) -> str:
    weighted = sum((16 - at) * _EIC_CHARACTERS.index(each) for at, each in enumerate(code[:15]))
    return _EIC_CHARACTERS[36 - (weighted - 1) % 37]
