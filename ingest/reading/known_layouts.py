"""What is known of each operator's export. A new operator is one more entry in `LAYOUTS`."""

from functools import partial
from typing import Any

from ridgecast.ingest.reading import quirks
from ridgecast.ingest.reading.layouts import PLAIN, Element, Layout, RowKinds
from ridgecast.ingest.reading.tables.table import Table
from ridgecast.ingest.reading.weather_layouts import WEATHER_LAYOUTS


def _japanese_load(name: str, header: tuple[str, ...], **others: Any) -> Layout:
    """The last of the `header` matches the area's load, at any step."""
    return Layout(
        name, header, timezone="Asia/Tokyo", few_decimals=True, zero_padded=header[-1], **others
    )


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
    *WEATHER_LAYOUTS,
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
        header=("period", "respondent|subba|fromba", "value"),
        elements={"load": Element("value", "MW")},
        series="respondent|subba|fromba",
        row_kinds=RowKinds("type", load=("D",), forecast=("DF",)),
        market_clock="UTC",
        stamps="end",
        prepare=quirks.settle_eia_rows,
    ),
    Layout(
        "Elexon",
        header=(
            "starttime",
            "settlementperiod|dataset",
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
