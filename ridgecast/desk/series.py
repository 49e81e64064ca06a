"""What the desk knows of one series, beside its latest forecast."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.desk.actuals import forecast_load, load_starts, series_load
from ridgecast.desk.scoring import day_sums, first_day_of, scores_by
from ridgecast.desk.snapshot import NotFoundError, Snapshot
from ridgecast.desk.standing import days_of, standing_rows
from ridgecast.errors import RidgecastError
from ridgecast.ingest.faults import TREATMENTS, fault_table
from ridgecast.local_time import day_number, local_instants, nanoseconds, zoned_times
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.operations.dataset import load_dataset
from ridgecast.origins import LONGEST_REACH
from ridgecast.weather_variables import VARIABLES

# A history shows this much before the latest origin, unless a span is asked for.
_USUAL_PAST = timedelta(days=7)
# The last issue of a series that the latest one lacks is looked for among so many.
_ISSUES_SEARCHED = 60


def origin_for(snapshot: Snapshot, series: str, origin: pd.Timestamp | None) -> pd.Timestamp:
    """The origin that was asked for, or else the latest, if the series has a forecast from it.

    An older forecast never stands in for a missing one, as a program would take it for today's.
    """
    latest = snapshot.require_latest()
    if origin is not None and not snapshot.has_origin(origin):
        nearest = min(snapshot.origins, key=lambda each: abs(each - origin))
        raise NotFoundError(
            f"No forecast has the origin {origin.isoformat()}. The nearest is "
            f"{nearest.isoformat()}."
        )
    if origin is None and series not in latest.own.places:
        reason = latest.own.failures.get(series) or " ".join(latest.own.facts(series).notes)
        last = last_origin(snapshot, series)
        advice = f"Its last has the origin {last.isoformat()}." if last else ""
        words = [f"The latest issue has no forecast of {series!r}.", reason, advice]
        raise NotFoundError(" ".join(filter(None, words)))
    return origin or latest.own.origin


def last_origin(snapshot: Snapshot, series: str) -> pd.Timestamp | None:
    """The origin of a series' last forecast, if it has had one lately."""
    if snapshot.latest and series in snapshot.latest.own.places:
        return snapshot.origins[-1]
    rows = snapshot.archive.rows(series, snapshot.origins[-_ISSUES_SEARCHED:])
    return rows["origin"].max() if len(rows) else None


def usual_span(snapshot: Snapshot) -> tuple[date, date]:
    """From a week before the latest issue to its last day, or else the week up to today."""
    if latest := snapshot.latest:
        return latest.own.origin.date() - _USUAL_PAST, latest.table["time"].max().date()
    today = pd.Timestamp.now(snapshot.config.timezone).date()
    return today - _USUAL_PAST, today


def history(snapshot: Snapshot, series: str, first: date, last: date) -> pd.DataFrame:
    """The load from one day to another, beside the forecasts that stood on them.

    Its columns are `time`, `actual`, `left_out` (the load that the checks left out), and those of
    the forecast with `model_mean`. An interval has a row if it has either load or a forecast.
    """
    zone = snapshot.config.timezone
    rows = standing_rows(snapshot, series, first, last).drop(columns=["series", "model_variance"])
    rows = rows.set_axis(nanoseconds(rows["time"]))
    begin, end = local_instants(np.array([day_number(first), day_number(last) + 1]), 0, zone)
    starts = load_starts(snapshot, series)
    starts = np.union1d(starts[(begin <= starts) & (starts < end)], rows.index.to_numpy(np.int64))
    both = series_load(snapshot, series, starts)
    if series in snapshot.totals:
        both[:, np.searchsorted(starts, rows.index)] = forecast_load(snapshot, series, rows)
    actual, as_it_came = both
    left_out = np.where(np.isnan(actual), as_it_came, np.nan)
    load = {"time": zoned_times(starts, zone), "actual": actual, "left_out": left_out}
    rows = rows.drop(columns="time").dropna(axis=1, how="all")
    return pd.DataFrame(load, starts).join(rows).reset_index(drop=True)


def issues_for(snapshot: Snapshot, series: str, day: date) -> pd.DataFrame:
    """The model's own forecasts of one day from every issue, the earliest first."""
    origins = [each for each in snapshot.origins if day - LONGEST_REACH <= each.date() <= day]
    rows = snapshot.archive.rows(series, origins)
    return rows[days_of(rows["time"]) == day_number(day)] if len(rows) else rows


def accuracy(snapshot: Snapshot, series: str, days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A series' `scores_by` day since so many days before the latest issue's, and over them all.

    The second table has one row, or none if no load has come for any forecast.
    """
    sums = day_sums(snapshot, first_day_of(snapshot, days), series)
    return scores_by(sums, "day").reset_index(), scores_by(sums, "series").reset_index()


def versions(snapshot: Snapshot, series: str) -> pd.DataFrame:
    """The decisions on a series' models, the latest first."""
    return snapshot.archive.decisions(series).iloc[::-1].reset_index(drop=True)


@dataclass(frozen=True)
class StoredData:
    """What the store holds of a series beside its load.

    Attributes
    ----------
    faults
        Those that the checks found in its load, weather and inputs, the latest first, each with
        its `treatment`.
    weather
        By time, the readings of each variable, averaged over the stations.
    error
        Why its data cannot be read, if so.
    """

    faults: pd.DataFrame
    weather: pd.DataFrame
    error: str = ""


def stored_data(snapshot: Snapshot, series: str) -> StoredData:
    """A total has none of its own. This screens the series, which takes tenths of a second."""
    zone = snapshot.config.timezone
    faults, readings, error = fault_table([], zone), {}, ""
    if series in snapshot.stored:
        try:
            dataset = load_dataset(snapshot.config, [series])
        except RidgecastError as failure:
            error = str(failure)
        else:
            faults, own = dataset.faults, dataset.histories[series]
            stations = {name: getattr(own, name) for name in VARIABLES}
            readings = {k: _readings(k, v) for k, v in stations.items() if v is not None}
    faults = faults.assign(treatment=faults["fault"].map(TREATMENTS))
    weather = pd.DataFrame(readings, None if readings else pd.DatetimeIndex([], tz=zone))
    latest_first = faults.sort_values("end", ascending=False, ignore_index=True)
    return StoredData(latest_first, weather.tz_convert(zone).rename_axis("time"), error)


def _readings(variable: str, stations: pd.DataFrame) -> pd.Series:
    """A mean is stored at the end of its interval. Like load, it is shown at the start."""
    values = stations.mean(axis=1)
    if VARIABLES[variable].is_mean and len(values) > 1:
        return values.shift(-1, freq=values.index.diff().median())
    return values


def weather_of(
    snapshot: Snapshot, series: str, origin: pd.Timestamp, days: int = 3
) -> pd.DataFrame:
    """The weather that an issue used, and the readings from some days before it to its end.

    Its columns are `time`, `variable`, `kind` ("observed" or "used") and `value`.
    """
    explained = snapshot.issue(origin).own.explained(series)
    used = explained.weather if explained else pd.DataFrame()
    end = used.index.max() if len(used) else origin
    observed = stored_data(snapshot, series).weather.loc[origin - timedelta(days=days) : end]
    tables = [
        pd.DataFrame({"time": values.index, "variable": name, "kind": kind, "value": values.array})
        for kind, table in {"observed": observed, "used": used}.items()
        for name, values in table.items()
    ]
    empty = pd.DataFrame(columns=["time", "variable", "kind", "value"])
    return stacked([*tables, empty]).dropna(subset="value").reset_index(drop=True)
