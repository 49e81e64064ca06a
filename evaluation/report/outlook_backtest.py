"""The page of a backtest of outlooks: its scores, and the months that came."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ridgecast.evaluation.outlook_backtest import OutlookBacktest
from ridgecast.evaluation.report.backtest import TOTALS_DRAWN
from ridgecast.evaluation.report.breakdown import reliability
from ridgecast.evaluation.report.charts.axes import category_axis
from ridgecast.evaluation.report.charts.chart import LINE_STYLES, Chart, Line
from ridgecast.evaluation.report.charts.fan import interval_nearest
from ridgecast.evaluation.report.charts.months import month_chart
from ridgecast.evaluation.report.days import peaks_and_energies
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.page import render
from ridgecast.evaluation.report.score_columns import score_columns
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, unit_of

_QUANTITIES = {"load": "Each interval", "energy": "A month's energy", "peak": "A month's peak"}


def outlook_backtest_page(
    result: OutlookBacktest, *, title: str, notices: Sequence[str] = ()
) -> str:
    sections = []
    for name in [*result.totals[:TOTALS_DRAWN], None]:
        names = result.table["series"]
        rows = result.table[names == name if name else ~names.isin(result.totals)]
        by_months_ahead = result.by_months_ahead(name)
        charts = [
            *_by_months_ahead(by_months_ahead, rows),
            reliability(rows.dropna(subset="actual")),
        ]
        sections.append(
            {
                "name": name or ("The series themselves" if result.totals else ""),
                "scores": quantities_table(result.scores(name)),
                "months": _months(result, rows),
                "charts": [chart for chart in charts if chart],
                "ahead": months_ahead_table(by_months_ahead),
            }
        )
    return render(
        "outlook_backtest.html",
        title=title,
        subtitle=describe(result),
        notices=list(dict.fromkeys([*result.notes, *notices])),
        sections=sections,
    )


def describe(result: OutlookBacktest) -> str:
    """The origins, the horizon and the number of series, in one line."""
    table = result.table
    origins, count = table["origin"], table["series"].nunique() - len(result.totals)
    months = dict.fromkeys(f"{origin:%b %Y}" for origin in (origins.min(), origins.max()))
    return " · ".join(
        [
            f"{counted(origins.nunique(), 'outlook')} from the start of {' to '.join(months)}",
            f"{counted(table['months_ahead'].max(), 'month')} ahead",
            *([f"{count:,} series"] if count > 1 else []),
        ]
    )


def quantities_table(scores: pd.DataFrame, heading: str = "Forecast of") -> Table:
    """The table of `OutlookBacktest.scores`."""
    labels = {
        heading: [_QUANTITIES[name] for name in scores.index],
        "Scored": [f"{count:,.0f}" for count in scores["count"]],
    }
    return Table.of(labels | score_columns(_records(scores), ("pinball", "mape", "coverage")))


def months_ahead_table(scores: pd.DataFrame) -> Table | None:
    """The table of `OutlookBacktest.by_months_ahead`, if more than one month is scored."""
    aheads = _scored_aheads(scores)
    columns = {"Ahead": [str(ahead) for ahead in aheads]}
    for name in _QUANTITIES:
        own = score_columns(_records(scores.loc[name].loc[aheads]), ("pinball", "coverage"))
        for heading, cells in own.items():
            columns[f"{name.capitalize()} {heading.split()[-1].lower()}"] = cells
    return Table.of(columns) if len(aheads) > 1 else None


def _records(scores: pd.DataFrame) -> list[dict[str, float]]:
    return [row.dropna().to_dict() for _, row in scores.iterrows()]


def _scored_aheads(scores: pd.DataFrame) -> pd.Index:
    counts = scores.loc["load", "count"]
    return counts.index[counts > 0]


def _by_months_ahead(scores: pd.DataFrame, rows: pd.DataFrame) -> list[Chart]:
    if len(aheads := _scored_aheads(scores)) < 2:
        return []
    axis = category_axis([str(ahead) for ahead in aheads], "Months ahead")

    def lines(column: str) -> list[Line]:
        return [
            Line(label, scores.loc[name, column].loc[aheads], f"{style} marked")
            for (name, label), style in zip(_QUANTITIES.items(), LINE_STYLES, strict=False)
        ]

    charts = []
    if "pinball" in scores:
        title = "Pinball loss by months ahead"
        charts.append(Chart(title, axis, "% of the mean", lines("pinball"), including=[0]))
    interval = interval_nearest(rows)
    if interval and (column := f"coverage_{interval.chance:g}") in scores:
        aim = Line("Aim", np.full(len(aheads), interval.chance), "ink thin dashed")
        title, room = f"Inside the {interval.name}", [max(interval.chance - 20, 0), 100]
        charts.append(Chart(title, axis, "%", [*lines(column), aim], including=room))
    return charts


def _months(result: OutlookBacktest, rows: pd.DataFrame) -> list[Chart]:
    """The months of the largest series among the rows, each from the last origin before it."""
    sizes = rows["mean"].abs().groupby(rows["series"]).mean()
    name, months = sizes.idxmax(), result.monthly()
    months = months[months["series"] == name].sort_values(["month", "months_ahead"])
    months = months.drop_duplicates(["month", "quantity"]).dropna(subset="actual")
    if months.empty:
        return []
    unit = DisplayUnit.for_months(sizes[name], unit_of(rows))
    peaks, energies = peaks_and_energies(months.set_index("month"), unit)
    whose = f" of the largest series, {name}," if len(sizes) > 1 else ""
    return [
        month_chart(
            f"{quantity}{whose} by month, from the latest outlook",
            own,
            shown_in,
            [Line("Actual", own["actual"], "ink thin marked")],
        )
        for quantity, own, shown_in in (
            ("Energy", energies, unit.energy),
            ("Peak", peaks, unit.load),
        )
    ]
