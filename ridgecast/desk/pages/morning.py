"""The top of the morning view: the totals' coming days, and the series that need a look."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
from markupsafe import Markup

from ridgecast.desk.concerns import Concern, concerns, first_recent_day
from ridgecast.desk.overview import headline_day, overview
from ridgecast.desk.pages.days import coming_days, day_in_words, peak_chances
from ridgecast.desk.pages.frame import fragment
from ridgecast.desk.pages.timeline import display_unit, load_chart, timeline
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.chart import Chart
from ridgecast.evaluation.report.charts.fan import interval_nearest
from ridgecast.evaluation.report.days import mean_and_spread, peaks_and_energies
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.page import Tile
from ridgecast.evaluation.report.peak_days import chances_table
from ridgecast.units import DisplayUnit

# So many totals get a card. If there is none, so many series do, unless there are more.
_MOST_CARDS = 6
# Of the series that need a look, so many get a chart, and so many are named in all.
_MOST_DRAWN, _MOST_NAMED = 3, 9
_MOST_CALLS = 10


@dataclass(frozen=True)
class Card:
    """A total's or a series' coming days. `lack` says what is missing, if anything."""

    name: str
    part_count: int
    is_adjusted: bool
    tiles: list[Tile]
    chart: Chart | None
    days: Table | None
    lack: str


@dataclass(frozen=True)
class Look:
    name: str
    concerns: list[Concern]
    chart: Chart | None


def morning_top(snapshot: Snapshot, scored: bool) -> Markup:
    """Unless the snapshot is `scored`, nothing here waits for the load to be screened."""
    if not (issue := snapshot.latest):
        return Markup()

    def render() -> Markup:
        totals, names = list(snapshot.totals), list(snapshot.names)
        carded = totals[:_MOST_CARDS] or (names if len(names) <= _MOST_CARDS else [])
        chances, day = peak_chances(snapshot, issue), headline_day(issue)
        calls = chances[chances["called"] & ~chances["series"].isin(carded)]
        likeliest = calls.sort_values("chance", ascending=False).head(_MOST_CALLS)
        table = overview(snapshot, scored)
        found = concerns(snapshot, scored)
        urgent = table[table["urgency"] > 0]
        # A total mostly needs a look because a part does, and it is there that one can act.
        named = urgent.sort_values("is_total", kind="stable").head(_MOST_NAMED)
        looks = [
            Look(name, own, _recent(snapshot, name) if scored and rank < _MOST_DRAWN else None)
            for rank, (name, own) in enumerate(named[["series", "concerns"]].to_numpy())
        ]
        return fragment(
            "morning_top.html",
            cards=[_card(snapshot, issue, name, day, chances, scored) for name in carded],
            caveats={name: _caveats(found.get(name, [])) for name in carded},
            total_count=len(totals),
            day=day_in_words(issue),
            calls=chances_table(likeliest, names_series=True) if len(calls) else None,
            call_count=len(calls),
            looks=looks,
            look_count=len(urgent),
            scored=scored,
        )

    return snapshot.once(("morning", scored), render)


def _caveats(found: list[Concern]) -> list[Concern]:
    """Those that belong beside a card's figures. A total that lacks a part must not look whole."""
    return [each for each in found if each.kind in ("failed", "fallback")]


def _card(
    snapshot: Snapshot,
    issue: AdjustedIssue,
    name: str,
    day: date,
    chances: pd.DataFrame,
    scored: bool,
) -> Card:
    rows, part_count = issue.rows(name), len(snapshot.totals.get(name, ()))
    if rows.empty:
        lack = "" if name in issue.own.failures else "The latest issue has no forecast of it."
        return Card(name, part_count, False, [], None, None, lack)
    unit, days = display_unit(snapshot, name), issue.days(name)
    first, last = first_recent_day(snapshot), rows["time"].max().date()
    drawn = timeline(snapshot, name, first, last) if scored else rows.set_index("time")
    chart = load_chart(snapshot, name, f"Load and forecast of {name}", drawn)
    is_adjusted = "adjustment" in rows and bool(rows["adjustment"].any())
    if days is None or days.empty:
        lack = "This issue was archived without its days' peaks and energy."
        return Card(name, part_count, is_adjusted, [], chart, None, lack)
    own = chances[chances["series"] == name]
    tiles = _tiles(days[days["day"] == day], own[own["day"] == day], unit)
    table = coming_days(days, own, unit, is_brief=True) if days["day"].nunique() > 1 else None
    return Card(name, part_count, is_adjusted, tiles, chart, table, "")


def _tiles(daily: pd.DataFrame, chances: pd.DataFrame, unit: DisplayUnit) -> list[Tile]:
    """One day's figures, in fewer words than a series' own page has."""
    if daily.empty:
        return []
    peak, energy = (rows.iloc[0] for rows in peaks_and_energies(daily, unit))
    tiles, interval = [], interval_nearest(daily)
    for label, row, shown in (
        (f"Peak, likeliest at {formats.clock(peak['peak_time'])}", peak, unit.load),
        ("Energy", energy, unit.energy),
    ):
        mean, spread = mean_and_spread(row, interval)
        detail = f"{interval.chance:g}%: {spread}" if interval else ""
        tiles.append(Tile(label, f"{mean} {shown}", detail))
    if pd.notna(peak["exceedance"]):
        tiles.append(Tile("Over capacity", formats.chance(peak["exceedance"]), "chance"))
    return tiles + [
        Tile(
            f"Peak day, {row.rule}",
            formats.chance(row.chance),
            ("called" if row.called else "not called") + ", before adjustment" * row.is_adjusted,
        )
        for row in chances.itertuples()
    ]


def _recent(snapshot: Snapshot, name: str) -> Chart | None:
    """From the day before any that a concern may name, until tomorrow."""
    day = timedelta(days=1)
    rows = timeline(
        snapshot, name, first_recent_day(snapshot) - day, snapshot.origins[-1].date() + day
    )
    return load_chart(snapshot, name, f"Recent load of {name}", rows)
