"""A backtest as one PNG, for viewers that show images but not pages."""

from io import BytesIO

import pandas as pd

from ridgecast.evaluation.report.backtest import largest_series
from ridgecast.evaluation.report.breakdown import errors
from ridgecast.evaluation.report.charts.chart import COLOURS
from ridgecast.evaluation.report.charts.fan import fan_bands
from ridgecast.evaluation.shared_rows import local_days
from ridgecast.units import in_megawatts, in_unit, series_units

LAST_DAYS = pd.Timedelta(days=14)


def backtest_plot(table: pd.DataFrame) -> bytes:
    """The last two weeks' fan chart above each day's error.

    No series is named in it, since the plotting font may lack the name's characters.
    """
    from matplotlib import dates
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6))
    figure.subplots_adjust(left=0.09, right=0.97, top=0.94, bottom=0.09, hspace=0.42)
    fan, misses = figure.subplots(2, height_ratios=(3, 2))
    zone, count = table["time"].dt.tz, table["series"].nunique()

    units, table = series_units(table), in_megawatts(table)
    rows = largest_series(table[table["time"] > table["time"].max() - LAST_DAYS])
    shown = units[rows["series"].iloc[0]]
    rows = in_unit(rows, shown.load)
    times = rows.index.tz_convert(None)
    for depth, band in enumerate(fan_bands(rows), 1):
        style = {"color": COLOURS["blue"], "alpha": 0.15 * depth, "lw": 0}
        fan.fill_between(times, band.low, band.high, label=band.label, **style)
    fan.plot(times, rows["mean"], color=COLOURS["blue"], lw=1.2, label="Forecast")
    fan.plot(times, rows["actual"], color=COLOURS["ink"], lw=1, label="Actual")
    fan.set(xlabel=f"Local time ({zone})", ylabel=f"Load ({shown.load})")
    fan.set_title(f"Largest of {count} series" if count > 1 else "The last days", loc="left")
    fan.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)

    error, unit = errors(table, shown)
    daily = error.abs().groupby(local_days(table["time"])).mean().asfreq("D")
    misses.plot(daily.index, daily, ".-", color=COLOURS["blue"], lw=0.8, ms=3)
    misses.set(xlabel="Local day", ylabel=f"Error ({unit})", ylim=(0, None))
    misses.set_title("Mean absolute error by day", loc="left")

    for axes, clock in ((fan, zone), (misses, None)):
        locator = dates.AutoDateLocator(tz=clock)
        labels = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S"]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, clock, labels, show_offset=False)
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
    image = BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()
