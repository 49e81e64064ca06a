"""The outlook page: each month's energy and peak beside past years, and the days and hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ridgecast.evaluation.outlook_backtest import failure_notes
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import day_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line
from ridgecast.evaluation.report.charts.fan import fan_bands, fan_chart, interval_nearest
from ridgecast.evaluation.report.charts.months import month_chart
from ridgecast.evaluation.report.days import peaks_and_energies
from ridgecast.evaluation.report.forecast import MAX_DETAILED, MAX_LISTED
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.report.page import Tile, render
from ridgecast.evaluation.shared_rows import local_days, step_of
from ridgecast.models.outlook.result import Outlook
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, in_unit, unit_of

# The styles of the load one, two and three years earlier.
_PAST_STYLES = ("ink thin marked", "orange thin dashed marked", "grey thin dotted marked")
_HALF_WEEK = pd.Timedelta(days=3)


@dataclass(frozen=True)
class Quantity:
    """One series' energy or peak, in the `unit` that it is shown in.

    Attributes
    ----------
    months : its distribution in each month, indexed by names like "2011-01".
    overall : the same for all the months together, as one row. A saved outlook has none.
    past : the actual value of each earlier month.
    """

    name: str
    unit: str
    months: pd.DataFrame
    overall: pd.DataFrame
    past: pd.Series

    def earlier(self, years: int) -> pd.Series:
        """The actual value so many years before each month."""
        return self.past.reindex([f"{int(m[:4]) - years}{m[4:]}" for m in self.months.index])


@dataclass(frozen=True)
class SeriesOutlook:
    """What is shown of one series or total. `hours` are its rows of the table, in `peak.unit`."""

    name: str
    hours: pd.DataFrame
    energy: Quantity
    peak: Quantity


def series_outlooks(outlook: Outlook, most: int = MAX_LISTED) -> list[SeriesOutlook]:
    """The totals first and in their own order, and then the largest series."""
    tables = outlook.table, outlook.monthly(), outlook.overall(), outlook.past_months()
    rows_by_series = [table.groupby("series", sort=False).indices for table in tables]
    sizes = outlook.table["mean"].abs().groupby(outlook.table["series"], sort=False).mean()
    totals = [name for name in sizes.index if name in outlook.totals]
    shown = []
    for name in [*totals, *sizes.drop(totals).sort_values(ascending=False).index][:most]:
        pairs = zip(tables, rows_by_series, strict=True)
        hours, *by_quantity = (table.iloc[rows.get(name, [])] for table, rows in pairs)
        unit = DisplayUnit.for_months(hours["mean"], unit_of(hours))
        energy, peak = energy_and_peak(by_quantity, unit)
        shown.append(SeriesOutlook(name, in_unit(hours, unit.load), energy, peak))
    return shown


def energy_and_peak(tables: Sequence[pd.DataFrame], unit: DisplayUnit) -> tuple[Quantity, Quantity]:
    """From one series' rows of an outlook's monthly, overall and past tables, in that order."""
    peaks, energies = zip(*(peaks_and_energies(rows, unit) for rows in tables), strict=True)
    return _quantity("Energy", unit.energy, energies), _quantity("Peak", unit.load, peaks)


def _quantity(name: str, unit: str, tables: Sequence[pd.DataFrame]) -> Quantity:
    months, overall, past = tables
    return Quantity(
        name, unit, months.set_index("month"), overall, past.set_index("month")["actual"]
    )


def describe(outlook: Outlook) -> str:
    """The months, origin and years of weather of an outlook, in one line."""
    last, years = outlook.table["time"].max(), [*map(round, outlook.weather_years.values())]
    months = dict.fromkeys(f"{time:%b %Y}" for time in (outlook.origin, last))
    fewest, most = min(years), max(years)
    weather = (f"{fewest} to " if fewest < most else "") + counted(most, "year")
    return " · ".join(
        [
            " to ".join(months),
            f"from {formats.moment(outlook.origin)} ({outlook.origin.tz})",
            f"{weather} of weather" if most else "no weather",
        ]
    )


def months_table(energy: Quantity, peak: Quantity) -> Table:
    """A row for each month, and one for all of them together if that is known."""
    names = [formats.month(month) for month in energy.months.index]
    columns = [["Month", *names, "All"]]
    for each in (energy, peak):
        rows, before = pd.concat([each.months, each.overall]), each.earlier(1)
        whole = before.sum(skipna=False) if each is energy else before.max(skipna=False)
        places = formats.decimals(each.months["mean"])
        columns.append([f"{each.name} {each.unit}", *(number(x, places) for x in rows["mean"])])
        if interval := interval_nearest(rows):
            spans = zip(rows[interval.low], rows[interval.high], strict=True)
            columns.append([interval.name, *(formats.span(*span, places) for span in spans)])
        columns.append(["Year before", *(number(x, places) for x in [*before, whole])])
    # Without an overall row the columns of the outlook are shorter, and "All" falls away.
    headings, *cells = map(list, zip(*columns, strict=False))
    return Table(headings, cells if len(names) > 1 else cells[:1])


def overview_table(shown: Sequence[SeriesOutlook]) -> Table:
    """A row for each series, with its energy and its peak over all the months."""
    columns = [["Series", *(each.name for each in shown)]]
    for quantities in ([each.energy for each in shown], [each.peak for each in shown]):
        means, spans = zip(*map(_overall, quantities), strict=True)
        units = [each.unit for each in quantities]
        columns += [
            [h, *c] for h, c in formats.with_units(quantities[0].name, means, units).items()
        ]
        if interval := interval_nearest(quantities[0].overall):
            columns.append([interval.name, *spans])
    headings, *cells = map(list, zip(*columns, strict=True))
    return Table(headings, cells)


def _overall(quantity: Quantity) -> tuple[str, str]:
    """The mean and the interval over all the months, as text."""
    row, interval = quantity.overall.iloc[0], interval_nearest(quantity.overall)
    places = formats.decimals(row["mean"])
    span = formats.span(row[interval.low], row[interval.high], places) if interval else ""
    return number(row["mean"], places), span


def outlook_page(outlook: Outlook, *, title: str, notices: Sequence[str] = ()) -> str:
    shown = series_outlooks(outlook)
    details = [
        {
            "name": each.name,
            "tiles": list(_tiles(each)),
            "ranges": [beside_past_years(each.energy), beside_past_years(each.peak)],
            "months": months_table(each.energy, each.peak),
            "days": _days(each),
            "week": _busiest_week(each),
        }
        for each in shown[:MAX_DETAILED]
    ]
    return render(
        "outlook.html",
        title=title,
        subtitle=describe(outlook),
        notices=list(dict.fromkeys([*failure_notes(outlook), *outlook.notes, *notices])),
        overview=overview_table(shown) if len(shown) > 1 else None,
        series_count=outlook.table["series"].nunique(),
        details=details,
    )


def _tiles(shown: SeriesOutlook) -> Iterator[Tile]:
    months = shown.peak.months
    span = counted(len(months), "month") if len(months) > 1 else formats.month(months.index[0])
    interval = interval_nearest(months)
    for each in (shown.energy, shown.peak):
        mean, spread = _overall(each)
        detail = f"{interval.name}: {spread}" if interval else ""
        yield Tile(f"{each.name} of {span}", f"{mean} {each.unit}", detail)
    if len(months) > 1:
        highest = number(months["mean"].max(), formats.decimals(months["mean"]))
        detail = f"{highest} {shown.peak.unit} expected"
        yield Tile(
            "Month of the highest expected peak", formats.month(months["mean"].idxmax()), detail
        )


def beside_past_years(quantity: Quantity) -> Chart:
    past = [
        Line(f"{counted(years, 'year')} before", quantity.earlier(years), style)
        for years, style in enumerate(_PAST_STYLES, 1)
    ]
    return month_chart(f"{quantity.name} by month", quantity.months, quantity.unit, past)


def _days(shown: SeriesOutlook) -> Chart:
    hours = shown.hours
    busiest = hours["mean"].groupby(local_days(hours["time"])).idxmax()
    rows = hours.loc[busiest].set_axis(busiest.index).asfreq("D")
    title = "Each day's load at the time when it is expected to be highest"
    lines = [Line("Outlook", rows["mean"], "blue thin")]
    return Chart(title, day_axis(rows.index), shown.peak.unit, lines, fan_bands(rows))


def _busiest_week(shown: SeriesOutlook) -> Chart:
    days = local_days(shown.hours["time"])
    top = days[shown.hours["mean"].idxmax()]
    week = shown.hours[days.between(top - _HALF_WEEK, top + _HALF_WEEK)]
    rows = week.set_index("time").asfreq(step_of(week))
    title = f"The days around the highest expected load, {formats.day(top)}"
    return fan_chart(title, rows.assign(actual=float("nan")))
