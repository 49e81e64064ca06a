"""The chart of months: a range for each one's energy or peak."""

from collections.abc import Sequence

import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import category_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line, Ranges
from ridgecast.evaluation.report.charts.fan import fan_bands


def month_chart(title: str, rows: pd.DataFrame, unit: str, lines: Sequence[Line]) -> Chart:
    """`rows` is indexed by months like "2011-01", and holds a mean and quantiles."""
    axis = category_axis([formats.month(month) for month in rows.index], "Month")
    ranges = [Ranges(band.label, band.low, band.high, band.style) for band in fan_bands(rows)]
    return Chart(title, axis, unit, [Line("Outlook", rows["mean"], "blue marked"), *lines], ranges)
