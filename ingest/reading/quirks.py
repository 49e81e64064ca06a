"""What a layout cannot declare: each function turns a table into an ordinary one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.times.zones import format_offset
from ridgecast.ingest.reading.values.numbers import NUMBER
from ridgecast.ingest.reading.vocabulary import squash
from ridgecast.phrases import listed

_JMA_QUALITY = "品質情報"
_JMA_FLAGS = {_JMA_QUALITY, "均質番号", "現象なし情報"}
_JMA_LOWEST_SOUND_QUALITY = 5
JMA_WEATHER = "気温|日射量|雲量|相対湿度|露点温度|風速"
_JMA_DIRECTION = "風向"  # stands under the name of the wind speed
_ISD_ELEMENTS = ("TMP", "DEW", "WND")
_GHCNH_ELEMENTS = ("temperature", "dewpointtemperature", "relativehumidity", "windspeed")
_NOAA_ERRONEOUS = ("3", "7")
# GHCNh also has a letter for each check that a value failed. Letters that some of its sources use
# for an accepted or edited value (A, C, I, M, P, R and U) are not among these.
_GHCNH_FAILED = "[LoFDdWKTShVwNEpH]"
_MOST_NAMED = 5
ELEXON_OUTTURNS = ("INDO", "ITSDO", "ATL")
ELEXON_LOAD = "initialdemandoutturn|(national)?demand|quantity"
# EIA's replies of generation by fuel and of interchange have no type, but one of these columns.
_EIA_TYPES = {"fueltype": "NG", "fromba": "TI"}
_REGIONS = ("region", "regionid")
_AEMO_ZONES = {
    "NSW1": "Australia/Sydney",
    "QLD1": "Australia/Brisbane",
    "SA1": "Australia/Adelaide",
    "TAS1": "Australia/Hobart",
    "VIC1": "Australia/Melbourne",
}


def apply_jma_quality(table: Table, notes: list[str]) -> Table:
    """Drop JMA's flag columns, after emptying the cells that they mark as doubtful."""
    columns: list[Column] = []
    for column in table.columns:
        if _JMA_QUALITY in column.labels and columns:
            flagged = columns[-1]
            quality = pd.to_numeric(column.cells, errors="coerce")
            doubtful = (quality < _JMA_LOWEST_SOUND_QUALITY) & (flagged.cells != "")
            columns[-1] = replace(flagged, cells=flagged.cells.mask(doubtful, ""))
            if doubtful.any() and (element := re.search(JMA_WEATHER, flagged.name)):
                what = "Readings" if element[0] == "気温" else f"Readings of {element[0]}"
                notes.append(f"{what} of quality 4 or less are left out: {doubtful.sum():,}.")
        elif not _JMA_FLAGS.intersection(column.labels):
            # Without flag columns, ")" follows a nearly normal value and "]" or "#" a doubtful one.
            # Cloud cover is also written as 0+ and 10-.
            cells = column.cells.str.replace(
                r"^(-?[\d.]+)(?: ?\)|[+-] ?\)?)$|^-?[\d.]+[+-]? ?[\]#]$", r"\1", regex=True
            )
            columns.append(replace(column, cells=cells))
    return replace(table, columns=[c for c in columns if _JMA_DIRECTION not in c.below])


def apply_open_meteo_offset(table: Table, notes: list[str]) -> Table:
    """Give each row its location's UTC offset, which stays the same across clock changes."""
    places = _open_meteo_places(table)
    if not places:
        return table
    # Current, 15-minute and hourly values can share a header; the hourly ones come last.
    table = table.keep(table.rows > table.last_header_row)
    location = _cells(table, "locationid")
    offsets = {}
    for place in places:
        seconds = place["utcoffsetseconds"]
        if not re.fullmatch(r"-?\d{1,5}(\.0*)?", seconds):
            raise InputError(f"utc_offset_seconds is {seconds!r}. Download the file again.")
        offsets[place.get("locationid", "")] = int(float(seconds))
    first = pd.Series(next(iter(offsets.values())), range(len(table.rows)))
    table, by_row = _on_whole_utc_hours(
        table, first if location is None else location.map(offsets), notes
    )
    cells = by_row.map({each: format_offset(int(each)) for each in by_row.dropna().unique()})
    zone = places[0].get("timezone", "")
    return replace(_with_offsets(table, cells.fillna("")), timezone=zone if "/" in zone else None)


def _on_whole_utc_hours(
    table: Table, offsets: pd.Series, notes: list[str]
) -> tuple[Table, pd.Series]:
    """The table and its offsets in seconds, mended for a zone such as India's.

    Open-Meteo's hourly values are of whole UTC hours. It labels them as whole local hours by
    dropping the minutes of the offset, yet states the offset in full. Its 15-minute values are
    labelled rightly.
    """
    dropped, times = np.fmod(offsets, 3600).fillna(0).astype(int), _cells(table, "time")
    if times is None or not dropped.any():
        return table, offsets
    unix = pd.to_numeric(times, errors="coerce")
    if not (((unix + offsets) % 3600 == 0) | times.str.contains(r"[T ]\d\d?:00")).all():
        return table, offsets
    notes.append(
        "Open-Meteo labels the values of whole UTC hours as whole local hours, so they are moved "
        f"by {dropped.abs().max() // 60} minutes to where they belong."
    )
    if unix.notna().all():
        moved = (unix + dropped).astype("str")
        columns = [replace(c, cells=moved) if c.cells is times else c for c in table.columns]
        table = replace(table, columns=columns)
    return table, offsets - dropped


def apply_solar_time(table: Table, notes: list[str]) -> Table:
    """NASA's LST is the solar time of the nearest 15th meridian, and no zone's standard time."""
    titles = " ".join(table.titles)
    longitude = re.search(r"Longitude\s+(-?\d+(?:\.\d+)?)", titles)
    if not (longitude and re.search(r"\bin LST\b", titles)):
        return table
    offset = format_offset(3600 * round(float(longitude[1]) / 15))
    notes.append(f"Stamps are in local solar time, which is UTC{offset} at that longitude.")
    return _with_offsets(table, offset)


def decode_isd_elements(table: Table, notes: list[str]) -> Table:
    """Each ends in its tenths and a mark of quality. Daily summaries have 9999 for them all."""
    columns = []
    for column in table.columns:
        if column.name.upper() in _ISD_ELEMENTS:
            parts = column.cells.str.extract(r"([-+]?\d{4}),(\w)$")
            is_given = parts[0].notna() & ~parts[0].str.endswith("9999", na=True)
            table.refuse(parts[0].isna() & (column.cells != ""), column, "is no ISD value")
            tenths = (parts[0] + "e-1").where(is_given, "").astype("str")
            columns.append(replace(column, cells=tenths))
            _name_erroneous(table, columns[-1], parts[1].isin(_NOAA_ERRONEOUS), notes)
        elif squash(column.name) in ("station", "date"):
            columns.append(column)
    is_report = pd.concat(
        [c.cells != "" for c in columns if c.name.upper() in _ISD_ELEMENTS], axis=1
    )
    return replace(table, columns=columns).keep(is_report.any(axis=1))


def check_ghcnh_quality(table: Table, notes: list[str]) -> Table:
    """Keep the station, the time and the elements. Their other columns hold codes and sources."""
    elements = [c for c in table.columns if squash(c.name) in _GHCNH_ELEMENTS]
    for column in elements:
        if (codes := _cells(table, f"{squash(column.name)}qualitycode")) is not None:
            is_flagged = codes.isin(_NOAA_ERRONEOUS) | codes.str.fullmatch(f"{_GHCNH_FAILED}+")
            _name_erroneous(table, column, is_flagged, notes)
    keys = ("station", "stationid", "date", "year", "month", "day", "hour", "minute")
    return replace(table, columns=[c for c in table.columns if squash(c.name) in keys] + elements)


def _name_erroneous(table: Table, column: Column, is_flagged: pd.Series, notes: list[str]) -> None:
    """They are read all the same, and the quality checks judge them like any other value."""
    at = np.flatnonzero(is_flagged & (column.cells != ""))
    if len(at):
        values = pd.to_numeric(column.cells.iloc[at], errors="coerce")
        named = [
            f"{value:g} in row {row}" for value, row in zip(values, table.rows[at], strict=True)
        ]
        notes.append(
            f"Values of {column.name} that NOAA marks as erroneous: {len(at):,}. They are read as "
            f"they stand: {listed(named, _MOST_NAMED)}."
        )


def apply_dwd_clock(table: Table, notes: list[str]) -> Table:
    """DWD stamps its ten-minute values in UTC+1 until the end of 1999, and in UTC since."""
    table, times = blank_hidden_sky(table, notes), _cells(table, "messdatum")
    if times is None or not any(squash(column.name).endswith("10") for column in table.columns):
        return table
    if not (is_early := times.str.match(r"19\d{10}$")).any():
        return table
    notes.append("Ten-minute values before 2000 are stamped in UTC+1.")
    return _with_offsets(table, is_early.map({True: "+01:00", False: "+00:00"}))


def blank_hidden_sky(table: Table, notes: list[str]) -> Table:
    """Where fog hides the sky, the cloud cover in oktas is -1 at DWD and 9 at KNMI."""
    columns = [
        replace(c, cells=c.cells.mask(c.cells.isin(["-1", "9"]), ""))
        if squash(c.name) in ("vn", "n")
        else c
        for c in table.columns
    ]
    return replace(table, columns=columns)


def name_aemo_zone(table: Table, notes: list[str]) -> Table:
    """The region tells the civil zone, which the stamps do not follow."""
    regions = next((c.cells for c in table.columns if squash(c.name) in _REGIONS), None)
    if regions is None or regions.nunique() != 1:
        return table
    return replace(table, timezone=_AEMO_ZONES.get(regions.iloc[0]))


def settle_eia_rows(table: Table, notes: list[str]) -> Table:
    """Give each row its type, and note a reply that is cut: EIA states how many rows there are."""
    total = re.search(r"\btotal: (\d+)", " ".join(table.titles))
    if total and int(total[1]) > len(table.rows):
        notes.append(
            f"It is one page, with {len(table.rows):,} of {int(total[1]):,} rows. Download the "
            "others with `offset`."
        )
    names = {squash(column.name) for column in table.columns}
    for name, kind in _EIA_TYPES.items():
        if name in names and "type" not in names:
            kinds = Column("type", pd.Series(kind, range(len(table.rows)), "str"))
            return replace(table, columns=[*table.columns, kinds])
    return table


def settle_elexon_rows(table: Table, notes: list[str]) -> Table:
    """Give each row its data set and its half hour. Of an outturn, keep the latest published."""
    starts, published = (_times(table, name) for name in ("starttime", "publishtime"))
    if (datasets := _cells(table, "dataset")) is None:
        datasets = pd.Series(_elexon_dataset(table, starts, published), starts.index, "str")
        table = replace(table, columns=[*table.columns, Column("dataset", datasets)])
    # Generation comes by five minutes or by the hour too, so there the starts must tell the step.
    if _cells(table, "settlementperiod") is not None and _cells(table, "generation") is None:
        minutes = Column("interval minutes", pd.Series("30", starts.index, "str"))
        table = replace(table, columns=[*table.columns, minutes])
    # A lone start at midnight would pass for a date, whose periods count from the local midnight.
    kept = [c for c in table.columns if squash(c.name) != "settlementperiod" or starts.isna().any()]
    table = replace(table, columns=kept)
    for column in (c for c in table.columns if re.fullmatch(ELEXON_LOAD, squash(c.name))):
        published = published.where(column.cells != "")  # a row without a value replaces nothing
    is_outdated = published < published.groupby([datasets, starts]).transform("max")
    if (is_outdated := is_outdated & datasets.isin(ELEXON_OUTTURNS)).any():
        notes.append(f"Values that were published again later: {is_outdated.sum():,}.")
    return table.keep(~is_outdated)


def _elexon_dataset(table: Table, starts: pd.Series, published: pd.Series) -> str:
    """What a reply holds that does not name its data set."""
    names = {squash(column.name) for column in table.columns}
    if "initialdemandoutturn" in names:
        return "INDO"
    if names & {"psrtype", "fueltype", "generation"}:
        return "generation"
    return "forecast" if "nationaldemand" in names or (published < starts).any() else "ATL"


def _times(table: Table, name: str) -> pd.Series:
    """A column's ISO times, and NaT where it has none or is absent."""
    cells = pd.Series(_cells(table, name), range(len(table.rows)), "str")
    return pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")


def _with_offsets(table: Table, offsets: pd.Series | str) -> Table:
    cells = pd.Series(offsets, index=range(len(table.rows)), dtype="str")
    return replace(table, columns=[*table.columns, Column("time zone", cells)])


def _cells(table: Table, name: str) -> pd.Series | None:
    return next((column.cells for column in table.columns if squash(column.name) == name), None)


def _open_meteo_places(table: Table) -> list[dict[str, str]]:
    """The rows of the small table of locations that stands first in the file."""
    keys: list[str] = []
    places = []
    for row in table.surroundings:
        names = [squash(cell) for cell in row]
        if "utcoffsetseconds" in names:
            keys = names
        elif keys and count_matches(row, NUMBER):
            places.append(dict(zip(keys, row, strict=True)))
        elif places:
            break
    return places
