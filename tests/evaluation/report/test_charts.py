from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from ridgecast.evaluation.report import backtest_plot
from ridgecast.evaluation.report.breakdown import breakdowns, reliability
from ridgecast.evaluation.report.charts.axes import (
    MAX_TICKS,
    Scale,
    category_axis,
    day_axis,
    time_axis,
)
from ridgecast.evaluation.report.charts.chart import Bars, Chart, Line
from ridgecast.evaluation.report.days import day_tiles
from ridgecast.evaluation.report.why import rounded_to_total
from ridgecast.units import DisplayUnit
from tests.support.tables import backtest_table

numbers = st.floats(-1e7, 1e7)


@given(arrays(float, (3, 4), elements=numbers), st.integers(0, 3))
def test_rounded_parts_add_up_to_the_rounded_total(parts, places):
    rounded, unit = rounded_to_total(parts, places), 10.0**-places
    assert np.abs(rounded.sum(axis=1) - parts.sum(axis=1)).max() < 0.501 * unit
    assert np.abs(rounded - parts).max() < 1.001 * unit


@given(st.lists(numbers | st.just(np.nan), max_size=4))
def test_a_scale_holds_its_values_and_its_ticks_say_where_they_are(values):
    scale = Scale.covering(values)
    assert not (np.abs(scale.place(values) - 0.5) > 0.5).any()
    assert 2 <= len(scale.ticks()) <= MAX_TICKS
    for tick in scale.ticks():
        assert scale.place(float(tick.label.replace(",", ""))) == pytest.approx(tick.at, abs=1e-4)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2024-03-31", 23),
        ("Europe/Berlin", "2024-10-27", 25),
        ("America/Havana", "2024-03-10", 23),  # no midnight
        ("America/Havana", "2024-11-03", 25),  # two midnights
        ("Asia/Kolkata", "2024-10-27", 24),
    ],
)
def test_every_hour_of_a_day_has_its_own_name_and_ticks_keep_the_local_clock(zone, day, hours):
    times = pd.date_range(end=f"{day} 23:00", periods=hours, freq="1h", tz=zone)
    axis = time_axis(times)
    assert len(set(axis.names)) == hours
    (noon,) = (tick for tick in axis.ticks if tick.label == "12:00")
    assert noon.at == pytest.approx(axis.at[-12])
    week = time_axis(pd.date_range(end=times[-1], periods=150, freq="1h"))
    assert week.ticks[-1].label == f"Sun {times[-1].day}"


@pytest.mark.parametrize("days", [1, 2, 10, 20, 70, 130, 365, 1000, 5000])
def test_any_span_of_days_gets_a_few_distinct_labels(days):
    labels = [tick.label for tick in day_axis(pd.date_range("2019-01-03", periods=days)).ticks]
    assert min(days, 3) <= len(set(labels)) == len(labels) <= MAX_TICKS


def test_gaps_stay_gaps_and_bars_stack_away_from_zero():
    axis = category_axis(["a", "b", "c"], "")
    (line,) = Chart("", axis, "MW", [Line("load", [1, np.nan, 3])]).shapes()
    assert line.path.count("M") == 2
    stacked = Chart("", axis, "MW", bars=[Bars("x", [4, -3, 1]), Bars("y", [6, -7, -2])])
    assert (stacked.y.low, stacked.y.high) == (-11, 11)


def test_an_absurd_lone_value_neither_flattens_a_chart_nor_rounds_its_readout():
    lines = [Line("load", [1.234, np.nan, 1.5]), Line("spike", [np.nan, 1e6, np.nan], "red lone")]
    chart = Chart("", category_axis(["a", "b", "c"], ""), "MW", lines)
    assert chart.y.high < 4
    assert chart.shapes()[0].path == "M500 0h0"
    assert [texts for _, texts in chart.readout()["rows"]] == [
        ["1.234", "", "1.500"],
        ["", "1,000,000.000", ""],
    ]


def test_the_chance_of_a_late_peak_has_nothing_of_the_next_days():
    times = pd.date_range("2024-05-01 21:00", periods=4, freq="1h", tz="UTC")
    peak_times = pd.DataFrame({"time": times, "probability": [0.5, 0.1, 0.4, 0.9]})
    facts = {"origin": times[0] - pd.Timedelta(days=1), "day": times[0].date(), "mean": 1.0}
    facts |= {"quantity": ["peak", "energy"], "peak_time": times[2], "exceedance": np.nan}
    tiles = day_tiles(pd.DataFrame(facts), peak_times, DisplayUnit())
    assert tiles[1].detail == "50% within an hour of it"


def test_breakdowns_find_the_local_hour_that_errs():
    rows = backtest_table(days=200).assign(temperature=np.nan, day_kind="working")
    rows.loc[rows["time"].dt.hour == 7, "actual"] += 500
    charts = {chart.title: chart for chart in breakdowns(rows, DisplayUnit())}
    assert charts["Error by hour"].lines[0].values[7] == pytest.approx(-500, abs=5)
    coverage = charts["Coverage by hour"].lines[0].values
    assert (coverage[7], coverage.drop(7).mean()) == (0, pytest.approx(90, abs=2))
    assert "Error by temperature" not in charts


def test_the_reliability_diagram_shows_intervals_that_are_too_narrow():
    rows = backtest_table(days=200)
    assert reliability(rows).lines[0].values == pytest.approx([5, 25, 50, 75, 95], abs=2)
    narrow = rows.assign(actual=2 * rows["actual"] - rows["mean"])
    assert reliability(narrow).lines[0].values == pytest.approx([21, 37, 50, 63, 79], abs=2)


@pytest.mark.filterwarnings("error")  # matplotlib warns of each glyph that its font lacks
@pytest.mark.parametrize("options", [{}, {"days": 1, "levels": ()}, {"days": 3}])
def test_the_plot_is_a_png_whatever_the_series_are_called(options):
    table = pd.concat([backtest_table(series=name, **options) for name in ("東京", r"$\oops$")])
    image = Image.open(BytesIO(backtest_plot(table.reset_index(drop=True))))
    assert (image.format, image.size) == ("PNG", (1000, 600))
