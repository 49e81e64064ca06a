"""The list of adjustments, and the form for a new one with its preview."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

import pandas as pd

from ridgecast.desk.overview import headline_day
from ridgecast.desk.pages.frame import Content
from ridgecast.desk.pages.timeline import display_unit, drawable
from ridgecast.desk.pages.zoomable import Zoomable
from ridgecast.desk.preview import preview
from ridgecast.desk.requests import MOST_DAYS
from ridgecast.desk.scoring import first_day_of
from ridgecast.desk.snapshot import Snapshot
from ridgecast.errors import InputError
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.chart import Line
from ridgecast.evaluation.report.charts.fan import fan_bands
from ridgecast.evaluation.report.days import peaks_and_energies
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.operations.adjusting import Adjustment, AdjustmentLog, drafting, touched
from ridgecast.origins import resolve_edge
from ridgecast.units import PER_MEGAWATT, in_unit

# The preview draws the series and the first of its totals. Its table has them all.
_MOST_DRAWN = 3
_LIMITS = {"longest_reason": drafting.LONGEST_REASON, "longest_author": drafting.LONGEST_AUTHOR}


@dataclass(frozen=True)
class Form:
    """The form's fields, as the address has them. An offset says which of a repeated time it is."""

    series: str = ""
    start: str = ""
    end: str = ""
    start_offset: str = ""
    end_offset: str = ""
    kind: Literal["scale", "add", "to"] = "scale"
    amount: str = ""
    unit: Literal["", "W", "kW", "MW", "GW"] = ""


def list_view(snapshot: Snapshot, series: str) -> Content:
    """All adjustments, or those that reach one series, the latest first."""
    adjustments = [
        each
        for each in reversed(snapshot.adjustments)
        if not series or series in touched([each], snapshot.totals, each.start, each.start)
    ]
    now = pd.Timestamp.now("UTC")
    # The scores that say whether an adjustment helped must reach back to it.
    usual, first = snapshot.config.drift.days, first_day_of(snapshot, 0)
    back = {each.id: max(usual, (first - each.start.date()).days) for each in adjustments}
    return {
        "days_back": {id: min(days, MOST_DAYS) for id, days in back.items()},
        "adjustments": adjustments,
        "only": series,
        "names": snapshot.names,
        "now": now,
    } | _LIMITS


def form_view(snapshot: Snapshot, log: AdjustmentLog, form: Form) -> Content:
    """The `body` that saves the adjustment is that of the preview, so what is seen is saved."""
    form, zone = _completed(snapshot, form), snapshot.config.timezone
    offsets = {"start": _offsets(form.start, zone), "end": _offsets(form.end, zone)}
    content: Content = {"form": form, "names": snapshot.names, "units": PER_MEGAWATT} | _LIMITS
    content |= {"offsets": offsets, "body": None, "error": "", "draft": None}
    if not form.series:
        return content
    try:
        body = _body(form, offsets)
        draft = _draft(log, body)
    except InputError as error:
        return content | {"error": str(error)}
    effect = preview(snapshot, draft)
    names = list(effect.rows["series"].unique()) if len(effect.rows) else []
    return content | {
        "draft": draft,
        "body": body if form.amount else None,
        "cautions": effect.cautions if form.amount else [],
        "charts": [_chart(snapshot, name, effect.rows, draft) for name in names[:_MOST_DRAWN]],
        "days": _days_table(snapshot, effect.days) if len(effect.days) and form.amount else None,
    }


def _completed(snapshot: Snapshot, form: Form) -> Form:
    """By default it is for the latest issue's first whole day, in the unit that the series has."""
    today = pd.Timestamp.now(snapshot.config.timezone).date()
    day = headline_day(snapshot.latest) if snapshot.latest else today + timedelta(1)
    if not (form.start or form.end):
        start, end = (resolve_edge(day, snapshot.config, is_end) for is_end in (False, True))
        form = replace(form, start=f"{start:%Y-%m-%dT%H:%M}", end=f"{end:%Y-%m-%dT%H:%M}")
    if not form.series and len(snapshot.names) == 1:
        form = replace(form, series=next(iter(snapshot.names)))
    usual: Any = display_unit(snapshot, form.series).load if form.series in snapshot.names else "MW"
    return replace(form, unit=form.unit or usual)


def _offsets(text: str, zone: str) -> list[str]:
    """The two offsets of a time that a clock change repeats, or else none."""
    with suppress(ValueError):
        if not (time := datetime.fromisoformat(text)).tzinfo:
            first, second = (time.replace(tzinfo=ZoneInfo(zone), fold=fold) for fold in (0, 1))
            if (first.utcoffset() or timedelta()) > (second.utcoffset() or timedelta()):
                return [first.isoformat()[-6:], second.isoformat()[-6:]]
    return []


def _body(form: Form, offsets: dict[str, list[str]]) -> dict[str, Any]:
    """As the API takes it, but for the reason and the author. Without an amount it does nothing."""
    body: dict[str, Any] = {"series": form.series}
    for edge, choices in offsets.items():
        time, offset = getattr(form, edge), getattr(form, f"{edge}_offset")
        if not time:
            raise InputError(f"Give the {edge}, with its day and time.")
        if choices and offset not in choices:
            raise InputError(f"The clock shows the {edge}'s time twice that day. Choose which.")
        body[edge] = time + offset * bool(choices)
    if not form.amount:
        return body | {"scale": 1.0}
    try:
        amount = float(form.amount)
    except ValueError:
        raise InputError(f"The amount, {form.amount!r}, is not a number.") from None
    if form.kind != "scale":
        return body | {form.kind: amount, "unit": form.unit}
    most = 100 * (drafting.LARGEST_SCALE - 1)
    if not -100 <= amount <= most:
        raise InputError(f"Give a change from -100% to {most:,}%.")
    return body | {"scale": (100 + amount) / 100}


def _draft(log: AdjustmentLog, body: dict[str, Any]) -> Adjustment:
    change = {key: body[key] / PER_MEGAWATT[body["unit"]] for key in ("add", "to") if key in body}
    span = body["series"], body["start"], body["end"]
    return log.draft(*span, scale=body.get("scale"), **change, why="A preview", author="desk")


def _chart(snapshot: Snapshot, name: str, table: pd.DataFrame, draft: Adjustment) -> Zoomable:
    unit = display_unit(snapshot, name)
    rows = drawable(table[table["series"] == name].set_index("time"), unit)
    span = rows.index[0], rows.index[-1] + pd.Timedelta(snapshot.config.forecast.step)
    lines = [Line("As it would be", rows["mean"]), Line("As it is", rows["before"], "ink dashed")]
    shaded = [(draft.start, draft.end)]
    return Zoomable(name, rows.index, span, unit.load, lines, fan_bands(rows), shaded=shaded)


def _days_table(snapshot: Snapshot, daily: pd.DataFrame) -> Table:
    def change(before: float, after: float, unit: str) -> str:
        places = formats.decimals([before, after])
        return f"{number(before, places)} → {number(after, places)} {unit}"

    rows = []
    for name, own in daily.groupby("series", sort=False):
        unit = display_unit(snapshot, name)
        pairs = zip(peaks_and_energies(own, unit), (unit.load, unit.hourly), strict=True)
        peaks, energies = (
            each.assign(before=in_unit(own.loc[each.index, "before"], shown))
            for each, shown in pairs
        )
        for peak, energy in zip(peaks.itertuples(), energies.itertuples(), strict=True):
            rows.append(
                [
                    name,
                    formats.day(peak.day),
                    change(peak.before, peak.mean, unit.load),
                    change(energy.before, energy.mean, unit.energy),
                ]
            )
    return Table(["Series", "Day", "Peak", "Energy"], rows, 2)
