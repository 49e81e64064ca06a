"""A series' first view: its load against its forecasts, over any span."""

from datetime import date, timedelta

import pandas as pd

from ridgecast.desk.actuals import load_starts
from ridgecast.desk.pages.frame import Content, csv_address, series_address
from ridgecast.desk.pages.issues import issue_figures
from ridgecast.desk.pages.timeline import capacity_of, display_unit, drawable, load_lines, timeline
from ridgecast.desk.pages.zoomable import Span, Zoomable
from ridgecast.desk.requests import MOST_DAYS, BadRequestError, blaming_the_request
from ridgecast.desk.series import usual_span
from ridgecast.desk.snapshot import Snapshot
from ridgecast.evaluation.report.charts.fan import fan_bands
from ridgecast.operations.adjusting import touched
from ridgecast.origins import resolve_edge

# Presets, by the days that they show before the latest origin's own.
_PRESETS = {"2 days": 2, "Week": 7, "Month": 31, "Quarter": 92, "Year": 366}
_SHORTEST, _LONGEST = pd.Timedelta(hours=2), pd.Timedelta(days=MOST_DAYS - 1)


def load_view(snapshot: Snapshot, name: str, start: str, end: str) -> Content:
    """`start` and `end` are days or times. Without them, the span follows the latest issue."""
    usual_first, usual_last = _usual_days(snapshot, name)
    span = _span(snapshot, start or usual_first, end or usual_last)
    first, last = span[0].date(), (span[1] - pd.Timedelta(minutes=1)).date()
    unit = display_unit(snapshot, name)
    rows = drawable(timeline(snapshot, name, first, last), unit)
    chart = Zoomable(
        "Load and forecast",
        rows.index,
        span,
        unit.load,
        load_lines(rows, unit, capacity_of(snapshot, name)),
        fan_bands(rows),
        {"Latest issue": snapshot.origins[-1]} if snapshot.origins else {},
        _adjusted_spans(snapshot, name, span),
    )
    anchor = usual_first + timedelta(_PRESETS["Week"])
    starts = {label: anchor - timedelta(days) for label, days in _PRESETS.items()}
    presets = [
        (
            label,
            series_address(name, start=None if day == usual_first else day),
            span == _span(snapshot, day, usual_last),
        )
        for label, day in starts.items()
    ]
    return {
        "chart": chart,
        "first": first,
        "last": last,
        "presets": presets,
        "moves": _moves(name, span),
        "download": csv_address("history", name, start=first, end=last),
        "figures": issue_figures(snapshot, snapshot.latest, name) if snapshot.latest else None,
    }


def _usual_days(snapshot: Snapshot, name: str) -> tuple[date, date]:
    """Before the first forecast, the last week of load, however long ago that was."""
    first, last = usual_span(snapshot)
    if snapshot.origins or not len(starts := load_starts(snapshot, name)):
        return first, last
    end = pd.Timestamp(starts[-1], tz=snapshot.config.timezone).date()
    return end - (last - first), end


def _span(snapshot: Snapshot, start: str | date, end: str | date) -> Span:
    with blaming_the_request():
        first = resolve_edge(start, snapshot.config)
        stop = resolve_edge(end, snapshot.config, is_end=True)
    if not first < stop <= first + _LONGEST:
        raise BadRequestError(
            f"The end, {end}, must be after the start, {start}, by at most {_LONGEST.days:,} days."
        )
    return first, stop


def _moves(name: str, span: Span) -> dict[str, str]:
    """The addresses of the spans that the buttons beside the chart lead to."""
    start, width = span[0], span[1] - span[0]

    def to(middle: float, factor: float) -> str:
        half = min(max(width * factor, _SHORTEST), _LONGEST) / 2
        first = start + pd.Timedelta(width * middle - half).round("h")
        return series_address(name, start=first, end=first + (2 * half).floor("h"))

    return {"earlier": to(0, 1), "later": to(1, 1), "closer": to(0.5, 0.5), "wider": to(0.5, 2)}


def _adjusted_spans(snapshot: Snapshot, name: str, span: Span) -> list[Span]:
    return [
        (each.start, each.end)
        for each in snapshot.adjustments
        if not each.withdrawn and name in touched([each], snapshot.totals, *span)
    ]
