"""A forecast's days and intervals as tiles and tables, for the reports and the desk alike."""

from collections.abc import Mapping
from itertools import compress

import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.fan import Interval, interval_nearest
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.report.page import Tile
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit, in_unit


def mean_and_spread(
    row: pd.Series | Mapping[str, float], interval: Interval | None
) -> tuple[str, str]:
    """A row's mean and interval as text."""
    places = formats.decimals(row["mean"])
    spread = formats.span(row[interval.low], row[interval.high], places) if interval else ""
    return number(row["mean"], places), spread


def peaks_and_energies(daily: pd.DataFrame, unit: DisplayUnit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two kinds of rows of a daily table, each in the unit that it is shown in."""
    is_peak = daily["quantity"] == "peak"
    return in_unit(daily[is_peak], unit.load), in_unit(daily[~is_peak], unit.hourly)


def day_tiles(
    daily: pd.DataFrame, peak_times: pd.DataFrame | None, unit: DisplayUnit
) -> list[Tile]:
    """The figures of the first whole day, or else of the rest of the issue day."""
    whole = daily[daily["day"] > daily["origin"].dt.date]
    day = whole if len(whole) else daily
    interval = interval_nearest(day)
    label = f"{interval.name}: " if interval else ""
    peak, energy = (rows.iloc[0] for rows in peaks_and_energies(day, unit))
    (height, heights), (total, totals) = (
        mean_and_spread(peak, interval),
        mean_and_spread(energy, interval),
    )
    date = formats.day(peak["day"]) if len(whole) else "rest of the day"
    timing = "" if peak_times is None else _timing(peak["peak_time"], peak_times)
    heights, totals = heights + on_adjustment(peak), totals + on_adjustment(energy)
    tiles = [
        Tile(f"Peak, {date}", f"{height} {unit.load}", label + heights),
        Tile("Likeliest time of the peak", formats.clock(peak["peak_time"]), timing),
        Tile("Energy", f"{total} {unit.energy}", label + totals),
    ]
    if pd.notna(peak["exceedance"]):
        tiles.append(Tile("Chance of passing capacity", formats.chance(peak["exceedance"]), date))
    return tiles


def _timing(likeliest: pd.Timestamp, peak_times: pd.DataFrame) -> str:
    # Past midnight the probabilities are those of another day's peak.
    own = peak_times[peak_times["time"].dt.date == likeliest.date()]
    near = (own["time"] - likeliest).abs() <= pd.Timedelta(hours=1)
    if pd.isna(chance := own["probability"][near].sum(min_count=1)):
        return "its chance is unknown on an adjusted day"
    return f"{formats.chance(chance)} within an hour of it"


def on_adjustment(row: pd.Series) -> str:
    """The end of a sentence on a row of a daily table, if adjustments have changed its mean."""
    if not row.get("adjustment"):
        return ""
    return f"; adjusted from {number(row['model_mean'], formats.decimals(row['model_mean']))}"


def days_table(daily: pd.DataFrame, unit: DisplayUnit) -> Table:
    interval = interval_nearest(daily)
    spread = interval.name if interval else ""
    limited = daily["exceedance"].notna().any()
    peaks, energies = peaks_and_energies(daily, unit)
    rows = []
    for (_, peak), (_, energy) in zip(peaks.iterrows(), energies.iterrows(), strict=True):
        day = formats.day(peak["day"])
        if peak["day"] == peak["origin"].date():
            day += ", the rest"
        time = formats.clock(peak["peak_time"])
        chance = [formats.chance(peak["exceedance"])] if limited else []
        rows.append(
            [
                day,
                *mean_and_spread(peak, interval),
                time,
                *mean_and_spread(energy, interval),
                *chance,
            ]
        )
    over = ["Over capacity"] if limited else []
    peak, energy = f"Peak {unit.load}", f"Energy {unit.energy}"
    headings = ["Day", peak, spread, "Likeliest at", energy, spread, *over]
    # Without quantiles, the columns of the intervals have no heading and nothing in them.
    return Table([*filter(None, headings)], [[*compress(row, headings)] for row in rows])


def values_table(table: pd.DataFrame, unit: DisplayUnit) -> Table:
    levels = quantile_levels(table)
    adjusted = (
        {"model_mean": "Model's own", "adjustment": "Adjustment"} if "adjustment" in table else {}
    )
    rows = formats.interval_rows(table, ["mean", *levels, *adjusted])
    quantiles = [f"{100 * level:g}%" for level in levels.values()]
    return Table(["Time", f"Mean {unit.load}", *quantiles, *adjusted.values()], rows)
