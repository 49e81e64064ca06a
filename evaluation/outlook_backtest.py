"""Rolling-origin backtests of outlooks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import cast

import numpy as np
import pandas as pd

from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import HistoryError, InputError, RidgecastError
from ridgecast.evaluation.scores import score
from ridgecast.evaluation.shared_rows import local_days
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, is_many
from ridgecast.features.time.resampling import actual_load
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.models.engine.issuing import Progress
from ridgecast.models.outlook.monthly_load import actual_months
from ridgecast.models.outlook.normalising import period_of
from ridgecast.models.outlook.result import Outlook, outlook
from ridgecast.models.outlook.summing import counts_on
from ridgecast.origins import DailyOrigins
from ridgecast.phrases import by_series, counted
from ridgecast.units import PER_MEGAWATT, unit_of


@dataclass(frozen=True)
class OutlookBacktest:
    """The result of `backtest_outlook`. Load is in `forecast.unit`, by default MW.

    Attributes
    ----------
    table : DataFrame
        The tables of all the outlooks, with the `actual` load, which is NaN where it is missing,
        and `months_ahead`, which is 1 in the origin's own month.
    notes : list of str
        Assumptions that a reader should see, and what could not be forecast or scored.
    totals : list of str
        The series that are totals.
    failures : dict of RidgecastError
        Of many series, why one has no outlook from any origin.
    """

    table: pd.DataFrame
    _monthly: pd.DataFrame = field(repr=False)
    notes: list[str]
    totals: list[str]
    failures: dict[str, RidgecastError]

    def monthly(self) -> pd.DataFrame:
        """The outlooks' months, likewise with `actual` and `months_ahead`."""
        return self._monthly.copy()

    def scores(self, series: str | None = None) -> pd.DataFrame:
        """A row of scores for the intervals' `load`, and for the months' `energy` and `peak`.

        They are those of one series, or of all but the totals, which would count each load twice.
        """
        scores = {name: score(rows) for name, rows in self._by_quantity(series).items()}
        return self._labelled(pd.DataFrame.from_dict(scores, "index").rename_axis("quantity"))

    def by_months_ahead(self, series: str | None = None) -> pd.DataFrame:
        """The same, by `quantity` and `months_ahead`."""
        scores = {
            (name, ahead): score(own)
            for name, rows in self._by_quantity(series).items()
            for ahead, own in rows.groupby("months_ahead")
        }
        table = pd.DataFrame.from_dict(scores, "index")
        return self._labelled(table.rename_axis(["quantity", "months_ahead"]))

    def _by_quantity(self, series: str | None) -> dict[str, pd.DataFrame]:
        if series is not None and not self.table["series"].eq(series).any():
            raise InputError(f"the backtest has no series {series!r}. Name one of its table's.")
        intervals, months = (
            rows[~rows["series"].isin(self.totals) if series is None else rows["series"] == series]
            for rows in (self.table, self._monthly)
        )
        return {"load": intervals, **dict(iter(months.groupby("quantity")))}

    def _labelled(self, scores: pd.DataFrame) -> pd.DataFrame:
        scores.attrs = dict(self.table.attrs)
        return scores


def backtest_outlook(
    history: History | Histories,
    settings: Settings,
    start: str | date,
    end: str | date,
    months: int = 12,
    progress: Progress | None = None,
) -> OutlookBacktest:
    """Make an outlook from the start of each month that begins from `start` to `end`, and score it.

    Each looks `months` ahead, also past `end`, from what was known at that midnight. `history` is
    one series, or many as a `Portfolio` takes them. `progress` is called with the outlooks done
    and those in all.
    """
    settings = settings_within(settings)
    origins = month_starts(start, end, settings)
    if is_many(history):
        history = histories = as_histories(cast(Histories, history))
    else:
        history = as_history(history)
        histories = {history.name: history}

    def outlook_from(origin: pd.Timestamp) -> Outlook:
        return outlook(history, settings, origin, months)

    return scored_outlooks(outlook_from, origins, histories, settings, progress)


def month_starts(start: str | date, end: str | date, settings: Settings) -> list[pd.Timestamp]:
    """The first moment of each month that begins on one of the days from `start` to `end`."""
    start, end = period_of(start, end)
    midnights = DailyOrigins(settings.timezone, minute=0)
    if not (origins := [midnights.on(day.date()) for day in pd.date_range(start, end, freq="MS")]):
        raise InputError(
            f"no month begins from {start} to {end}, and a backtest's outlooks are made on the "
            f"first of each month. Start on {start.replace(day=1)}."
        )
    return origins


def scored_outlooks(
    outlook_from: Callable[[pd.Timestamp], Outlook],
    origins: Sequence[pd.Timestamp],
    histories: Mapping[str, History],
    settings: Settings,
    progress: Progress | None = None,
) -> OutlookBacktest:
    """Set the outlook from each origin beside the load that came, which `histories` hold.

    It is an error if the first origin has no outlook. A later one that has none gets a note.
    """
    asked, origins, closing_notes = origins, origins_to_score(origins, histories), []
    if len(origins) < len(asked):
        closing_notes.append(f"The last outlook is from {origins[-1]:%Y-%m-%d}, as the load ends.")
    tables: list[pd.DataFrame] = []
    months: list[pd.DataFrame] = []
    notes: dict[str, list[str]] = {}
    totals: set[str] = set()
    failures: dict[str, RidgecastError] = {}
    for done, origin in enumerate(origins, 1):
        label = f"{origin:%b %Y}"
        try:
            made = outlook_from(origin)
        except HistoryError as error:
            if not tables:
                raise type(error)(f"The first outlook, from {origin:%Y-%m-%d}: {error}") from None
            notes[label] = [f"No outlook. {error}"]
            continue
        tables.append(_with_actual_load(made, histories, settings))
        months.append(_with_actual_months(made, tables[-1], settings))
        notes[label] = [*failure_notes(made), *made.notes]
        totals.update(made.totals)
        failures.update(made.failures)
        if progress:
            progress(done, len(origins))
    table, monthly = (_totals_first(each, totals) for each in (tables, months))
    if unscored := table["actual"].isna().sum():
        count = counted(unscored, "interval")
        closing_notes.append(f"Not scored: {count} whose load is missing, faulty or yet to come.")
    names = table["series"].unique()
    return OutlookBacktest(
        table,
        monthly,
        [*by_series(notes, len(notes)), *closing_notes],
        [name for name in names if name in totals],
        {name: failures[name] for name in sorted(failures.keys() - set(names))},
    )


def failure_notes(made: Outlook) -> list[str]:
    return [
        f"{name} failed: {str(error).removeprefix(f'{name}: ')}"
        for name, error in made.failures.items()
    ]


def origins_to_score(
    origins: Sequence[pd.Timestamp], histories: Mapping[str, History]
) -> list[pd.Timestamp]:
    """The origins that any load follows. There must be some before and after the first."""
    times = [history.load.dropna().index for history in histories.values()]
    if not (ends := [each[at] for each in times if len(each) for at in (0, -1)]):
        raise HistoryError("there is no load. Check the files.")
    if not min(ends) < origins[0] <= max(ends):
        first, last = (time.tz_convert(origins[0].tz) for time in (min(ends), max(ends)))
        raise HistoryError(
            f"the first outlook would be from {origins[0]:%Y-%m-%d}, and the load runs from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Start within it, after its first year."
        )
    return [origin for origin in origins if origin <= max(ends)]


def _with_actual_load(
    made: Outlook, histories: Mapping[str, History], settings: Settings
) -> pd.DataFrame:
    """An outlook's table with its actual load. A total's is missing wherever a part's is."""
    table, rows_of = made.table, made.table.groupby("series").indices
    starts, days = nanoseconds(table["time"]), nanoseconds(local_days(table["time"])) // DAY
    actual = np.zeros(len(table))
    for name in rows_of.keys() - made.totals.keys():
        times = table["time"].iloc[rows_of[name]]
        actual[rows_of[name]] = actual_load(histories[name], settings, times)
    for total in rows_of.keys() & made.totals.keys():
        for part in filter(rows_of.__contains__, made.totals[total]):
            # A part has no rows where it is not logged, and there the outlook takes it as 0 too.
            own = rows_of[part][counts_on(settings, part, days[rows_of[part]])]
            places = np.searchsorted(starts[rows_of[total]], starts[own])
            actual[rows_of[total][places]] += actual[own]
    clock = table["time"].dt
    return table.assign(
        actual=actual * PER_MEGAWATT[unit_of(table) or "MW"],
        months_ahead=_months_ahead(clock.year, clock.month, made.origin),
    )


def _with_actual_months(made: Outlook, table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """An outlook's months with their actual energy and peak, from its table with the load."""
    hours, monthly = pd.Timedelta(settings.forecast.step) / pd.Timedelta(hours=1), made.monthly()
    actual = pd.concat(
        actual_months(rows.set_index("time")["actual"], hours).assign(series=name)
        for name, rows in table.groupby("series")
    )
    keys, firsts = ["series", "month", "quantity"], pd.to_datetime(monthly["month"]).dt
    return monthly.assign(
        actual=monthly[keys].merge(actual, "left", keys)["actual"].astype(float),
        months_ahead=_months_ahead(firsts.year, firsts.month, made.origin),
    )


def _months_ahead(year: pd.Series, month: pd.Series, origin: pd.Timestamp) -> pd.Series:
    return 12 * (year - origin.year) + month - origin.month + 1


def _totals_first(tables: Sequence[pd.DataFrame], totals: set[str]) -> pd.DataFrame:
    """The tables as one, with each series' rows together."""
    table = pd.concat(tables, ignore_index=True)
    order = np.lexsort([pd.factorize(table["series"])[0], ~table["series"].isin(totals)])
    return table.iloc[order].reset_index(drop=True)
