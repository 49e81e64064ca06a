"""What is known of each operator's export. A new operator is one more entry in `LAYOUTS`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

from ridgecast.ingest.reading import quirks
from ridgecast.ingest.reading.options import DateOrder, Edge, Kind, Options
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.times.stated_clocks import titled_clock
from ridgecast.ingest.reading.vocabulary import squash


class Element(NamedTuple):
    """The column of one kind, its unit if it states none, and a `stand_in` if there is none."""

    pattern: str
    unit: str | None = None
    stand_in: str | None = None


class RowKinds(NamedTuple):
    """A column that tells what each row is, and its codes for the load and for forecasts of it."""

    pattern: str
    load: tuple[str, ...]
    forecast: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """Patterns match whole column names, in lower case and without spaces or punctuation."""

    name: str
    header: tuple[str, ...] = ()  # each must match a name in the header or the file's first rows
    elements: Mapping[Kind, Element] = field(default_factory=dict)
    series: str | None = None  # the column that tells several series apart
    row_kinds: RowKinds | None = None
    minutes: str | None = None  # the column that gives the length of each interval
    timezone: str | None = None  # of the stamps, unless the file or the user says otherwise
    market_clock: str | None = None  # of the stamps, whatever the civil zone is
    stamps: Edge | None = None
    date_order: DateOrder | None = None
    few_decimals: bool = False  # never three, so 12.103 and 12,103 are both thousands
    starts_at_midnight: bool = False  # so a first stamp one step later marks an interval's end
    zero_padded: str | None = None  # the columns in which 0 stands for lacking or still to come
    adds_values: bool = False  # the load is the sum of all the columns that match
    fixes: tuple[str, ...] = ()  # options that the format leaves no room for
    prepare: Callable[[Table, list[str]], Table] | None = None

    def values(self, columns: list[Column], kind: Kind) -> list[Column]:
        pattern, _, stand_in = self.elements.get(kind, (None, None, None))
        return matching(columns, pattern) or matching(columns, stand_in)

    def matches(self, table: Table) -> bool:
        names = {squash(name) for c in table.columns for name in (c.name, *c.below)}
        names.update(squash(cell) for row in table.surroundings[:3] for cell in row)
        return all(count_matches(names, pattern) for pattern in self.header)


@dataclass(frozen=True)
class Context:
    """What every step of reading a table consults, and where it records what it finds."""

    layout: Layout
    options: Options
    zone: str | None  # of the stamps, unless the file states a clock
    titled_clock: str | None  # that which the lines above the table state
    notes: list[str] = field(default_factory=list)
    proved: dict[str, Any] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)  # the terms of a sum that the table lacks

    @property
    def may_lack(self) -> list[str] | None:
        """Where to note an absent term, if other files of the same load may hold it."""
        options = self.options
        is_allowed = options.may_be_partial and options.kind == "load" and len(options.columns) < 2
        return self.absent if is_allowed else None

    @classmethod
    def of(cls, table: Table, layout: Layout, options: Options) -> Self:
        needless = {name: None for name in layout.fixes if getattr(options, name)}
        notes = [f"`{name}` is not used, as a {layout.name} file settles it." for name in needless]
        zone = options.timezone or layout.timezone or options.default_timezone
        clock = titled_clock(table.titles, table.preamble, zone)
        return cls(layout, replace(options, **needless), zone, clock, notes)  # type: ignore[arg-type]


def matching(columns: list[Column], pattern: str | None) -> list[Column]:
    return [column for column in columns if pattern and re.fullmatch(pattern, squash(column.name))]


def _open_meteo(name: str, units: str) -> Element:
    """The variable itself, or else that of a named model or an earlier run."""
    others = "m(ax|in|ean|id)|low|high|sum|instant|clear"
    return Element(f"{name}({units})?", stand_in=f"{name}(?!{others}).*")


def _japanese_load(name: str, header: tuple[str, ...], **others: Any) -> Layout:
    """The last of the `header` matches the area's load, at any step."""
    return Layout(
        name, header, timezone="Asia/Tokyo", few_decimals=True, zero_padded=header[-1], **others
    )


PLAIN = Layout("plain table")
AEMO_ROWS = RowKinds("periodtype", load=("TRADE", "ACTUAL", ""), forecast=("PD", "FORECAST"))
_smard = partial(Layout, timezone="Europe/Berlin", stamps="start", few_decimals=True)

LAYOUTS = (
    _japanese_load(
        "Japanese daily (でんき予報)",
        header=("date|日付", "time|時刻|時間", "当日実績.*"),
        elements={"load": Element("当日実績(?!.*分).*", "万kW")},
        stamps="start",
    ),
    _japanese_load(
        "TEPCO yearly",
        header=("date|日付", "time|時刻|時間", "(需要|使用)?実績値?万kw"),
        elements={"load": Element("(需要|使用)?実績値?万kw")},
    ),
    _japanese_load(
        "Japanese area (eria_jukyu)",
        header=(".*エリア需要.*",),
        elements={"load": Element(".*エリア需要.*")},
        starts_at_midnight=True,
    ),
    Layout(
        "JMA",
        header=("年月日(時分?)?|年|品質情報", f".*({quirks.JMA_WEATHER}).*|品質情報"),
        elements={
            "temperature": Element("気温c?", "°C"),
            "irradiance": Element("(全天)?日射量(mjm2)?", "MJ/m²"),
            "cloud_cover": Element("雲量(10分比)?", "tenths"),
            "humidity": Element("(相対)?湿度", "%"),
            "dew_point": Element("露点温度c?", "°C"),
            "wind_speed": Element("(平均)?風速(ms)?", "m/s"),
        },
        timezone="Asia/Tokyo",
        prepare=quirks.apply_jma_quality,
    ),
    Layout(
        "Open-Meteo",
        header=("time", "temperature2m.*|utcoffsetseconds"),
        elements={
            "temperature": _open_meteo("temperature2m", "c|f"),
            "irradiance": _open_meteo("shortwaveradiation", "wm2"),
            "cloud_cover": _open_meteo("cloudcover", ""),
            "humidity": _open_meteo("relativehumidity2m", ""),
            "dew_point": _open_meteo("dewpoint2m", "c|f"),
            "wind_speed": _open_meteo("windspeed10m", "kmh|ms|mph|kn"),
        },
        series="locationid",
        prepare=quirks.apply_open_meteo_offset,
    ),
    Layout(
        "NASA POWER",
        header=("nasapower.*",),
        elements={"irradiance": Element("allskysfcswdwn", "Wh/m²")},
        stamps="start",
        prepare=quirks.apply_solar_time,
    ),
    Layout(
        "NOAA ISD",
        header=("station", "date", "wnd", "tmp", "dew"),
        elements={
            "temperature": Element("tmp", "°C"),
            "dew_point": Element("dew", "°C"),
            "wind_speed": Element("wnd", "m/s"),
        },
        series="station",
        market_clock="UTC",
        fixes=("unit", "decimal"),
        prepare=quirks.decode_isd_elements,
    ),
    Layout(
        "NOAA GHCNh",
        header=(
            "station(id)?",
            "date|year",
            "(.*temperature|windspeed|relativehumidity)qualitycode",
        ),
        elements={
            "temperature": Element("temperature", "°C"),
            "humidity": Element("relativehumidity", "%"),
            "dew_point": Element("dewpointtemperature", "°C"),
            "wind_speed": Element("windspeed", "m/s"),
        },
        series="station(id)?",
        market_clock="UTC",
        prepare=quirks.check_ghcnh_quality,
    ),
    Layout(
        "DWD",
        header=("stationsid", "messdatum"),
        elements={
            "temperature": Element("tt(tu|10|std)?", "°C"),
            "irradiance": Element("gs10|fglberg", "J/cm²"),
            "cloud_cover": Element("vn", "oktas"),
            "humidity": Element("rf(tu|10|std)", "%"),
            "dew_point": Element("td(10|std)?", "°C"),
            "wind_speed": Element("ff?(10)?", "m/s"),
        },
        series="stationsid",
        timezone="Europe/Berlin",
        market_clock="UTC",
        prepare=quirks.apply_dwd_clock,
    ),
    Layout(
        "KNMI",
        header=("stn", "yyyymmdd", "hh?"),
        elements={
            "temperature": Element("t", "0.1 °C"),
            "irradiance": Element("q", "J/cm²"),
            "cloud_cover": Element("n", "oktas"),
            "humidity": Element("u", "%"),
            "dew_point": Element("td", "0.1 °C"),
            "wind_speed": Element("ff", "0.1 m/s", stand_in="fh"),
        },
        series="stn",
        timezone="Europe/Amsterdam",
        market_clock="UTC",
        prepare=quirks.blank_hidden_sky,
    ),
    Layout(
        "INMET",
        header=("datamedicao", "horamedicao"),
        elements={"temperature": Element("temperaturadoarbulboseco.*")},
        market_clock="UTC",
    ),
    Layout(
        "Enedis",
        header=("identifiantprm", "courbedecharge", "horodate", "valeur"),
        elements={"load": Element("valeur", "(W)")},
        timezone="Europe/Paris",
        stamps="end",
    ),
    Layout(
        "NEM12",
        header=("nem12date", "nmi"),
        elements={"load": Element("e[0-9a-z]", "kW")},
        series="nmi",
        market_clock="Australia/Brisbane",
        stamps="start",
        date_order="dmy",
        adds_values=True,
        fixes=("unit", "stamps", "decimal", "cumulative"),
    ),
    Layout(
        "ENTSO-E",
        header=("(time|mtu).*", "actualtotalload.*"),
        elements={"load": Element("actualtotalload.*", "MW")},
        series="area",
        date_order="dmy",
        few_decimals=True,
    ),
    Layout(
        "ENTSO-E (API)",
        header=("biddingzone", "start", "intervalminutes", "quantity", "type"),
        elements={"load": Element("quantity", "MW")},
        series="biddingzone",
        row_kinds=RowKinds("type", load=("actual",), forecast=("forecast",)),
        minutes="intervalminutes",
        fixes=("unit", "stamps", "decimal", "cumulative"),
    ),
    _smard(
        "SMARD",
        header=("datum(von)?", "(gesamt)?netzlastmwh?.*"),
        elements={"load": Element("(gesamt)?netzlastmwh?.*")},
    ),
    _smard(
        "SMARD (English)",
        header=("(start)?date", "(total)?gridloadmwh?.*", "residualload.*|.*resolutions"),
        elements={"load": Element("(total)?gridloadmwh?.*")},
    ),
    Layout(
        "ERCOT",
        header=("hourend(ing)?", "ercot|coast|houston"),
        elements={"load": Element("ercot|total", "MW")},
        timezone="America/Chicago",
        stamps="end",
        date_order="mdy",
    ),
    Layout(
        "PJM",
        header=("datetimebeginning(utc|ept)",),
        elements={"load": Element("mw|instantaneousload|(prelim|estimated)load.*", "MW")},
        series="loadarea|area",
        timezone="America/New_York",
        date_order="mdy",
    ),
    Layout(
        "EIA-930",
        header=("timestamphourending|utctime(atendofhour)?", "demand(mwh?)?|d"),
        elements={"load": Element("demand(mwh?)?|d", "MW")},
        series="regioncode|bacode|balancingauthority",
        stamps="end",
        date_order="mdy",
        few_decimals=True,
    ),
    Layout(
        "EIA-930 (API)",
        header=("period", "respondent", "value"),
        elements={"load": Element("value", "MW")},
        series="respondent",
        row_kinds=RowKinds("type", load=("D",), forecast=("DF",)),
        market_clock="UTC",
        stamps="end",
        prepare=quirks.note_further_pages,
    ),
    Layout(
        "Elexon",
        header=(
            "starttime",
            "settlementperiod",
            "publishtime|initialdemandoutturn",
            f"{quirks.ELEXON_LOAD}|generation",
        ),
        elements={"load": Element(quirks.ELEXON_LOAD, "MW")},
        row_kinds=RowKinds("dataset", quirks.ELEXON_OUTTURNS, ("NDF", "TSDF", "DATL", "forecast")),
        minutes="intervalminutes",
        timezone="Europe/London",
        market_clock="UTC",
        prepare=quirks.settle_elexon_rows,
    ),
    Layout(
        "NESO",
        header=("settlementdate", "settlementperiod", "nd|tsd"),
        elements={"load": Element("nd", "MW")},
        timezone="Europe/London",
        date_order="dmy",
        few_decimals=True,
    ),
    Layout(
        "AEMO",
        header=("settlementdate", "totaldemand"),
        elements={"load": Element("totaldemand", "MW")},
        series="region(id)?",
        row_kinds=AEMO_ROWS,
        market_clock="Australia/Brisbane",
        stamps="end",
        date_order="dmy",
        prepare=quirks.name_aemo_zone,
    ),
    Layout(
        "AEMO operational demand",
        header=("regionid", "intervaldatetime", "operationaldemand(poe50)?"),
        elements={"load": Element("operationaldemand(poe50)?", "MW")},
        series="regionid",
        row_kinds=AEMO_ROWS._replace(pattern="type"),
        minutes="intervalminutes",
        market_clock="Australia/Brisbane",
        stamps="end",
        prepare=quirks.name_aemo_zone,
    ),
    Layout(
        "Ridgecast download",
        header=("intervalstartutc", "intervalminutes", "loadmw"),
        elements={"load": Element("loadmw")},
        minutes="intervalminutes",
    ),
)


def recognise(table: Table) -> Layout:
    return next((layout for layout in LAYOUTS if layout.matches(table)), PLAIN)
