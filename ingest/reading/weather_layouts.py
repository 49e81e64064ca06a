"""What is known of each weather service's export."""

from ridgecast.ingest.reading import quirks
from ridgecast.ingest.reading.layouts import Element, Layout


def _open_meteo(name: str, units: str) -> Element:
    """The variable itself, or else that of a named model or an earlier run."""
    others = "m(ax|in|ean|id)|low|high|sum|instant|clear"
    return Element(f"{name}({units})?", stand_in=f"{name}(?!{others}).*")


WEATHER_LAYOUTS = (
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
)
