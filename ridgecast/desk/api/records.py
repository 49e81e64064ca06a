"""The routes over many issues: history and scores, and a series' faults, models and outlook."""

from datetime import date, timedelta

import pandas as pd
from fastapi import APIRouter, Request, Response

from ridgecast.desk import overview
from ridgecast.desk import series as one_series
from ridgecast.desk.api import schemas
from ridgecast.desk.api.forecasts import listing_reply
from ridgecast.desk.api.replies import (
    Day,
    Days,
    Format,
    Series,
    StrictRoute,
    csv_reply,
    json_reply,
    table_reply,
)
from ridgecast.desk.api.schemas import Open, Table, described
from ridgecast.desk.requests import MOST_DAYS, BadRequestError, day_in, snapshot_of
from ridgecast.desk.scoring import scores_in_unit
from ridgecast.desk.snapshot import NotFoundError, Snapshot
from ridgecast.units import PER_MEGAWATT, in_unit

router = APIRouter(route_class=StrictRoute, tags=["records"])


@router.get("/origins", **described(list[Open]))
def origins(request: Request, format: Format = "json") -> Response:
    """The origin of every archived issue, the earliest first."""
    table = pd.DataFrame({"origin": snapshot_of(request).origins})
    return csv_reply(table, "origins") if format == "csv" else json_reply(table)


@router.get("/scores", **described(list[schemas.SeriesScores]))
def scores(request: Request, days: Days = None, format: Format = "json") -> Response:
    """Each series' scores and concerns. The one that most needs a look comes first."""
    snapshot = snapshot_of(request)
    table = overview.scores(snapshot, days or snapshot.config.drift.days)
    return listing_reply(snapshot, _in_the_configs_unit(table, snapshot), format, "scores")


@router.get("/accuracy", **described(Table[schemas.Scores]))
def accuracy(
    request: Request, series: Series, days: Days = None, format: Format = "json"
) -> Response:
    """One series' scores by `day`, and `overall`."""
    snapshot = snapshot_of(request, series)
    tables = one_series.accuracy(snapshot, series, days or snapshot.config.drift.days)
    by_day, overall = (_in_the_configs_unit(each, snapshot) for each in tables)
    if format == "csv":
        return csv_reply(by_day, f"accuracy-{series}")
    whole = overall.iloc[0].to_dict() if len(overall) else None
    return json_reply({"unit": snapshot.config.forecast.unit, "overall": whole, "rows": by_day})


@router.get("/history", **described(Table[schemas.HistoryRow]))
def history(
    request: Request, series: Series, start: Day = None, end: Day = None, format: Format = "json"
) -> Response:
    """The load of the days from `start` to `end`, beside the forecast that stood on each.

    By default it ends with the latest issue's last day, and starts a week before its origin.
    """
    snapshot = snapshot_of(request, series)
    usual_first, usual_last = one_series.usual_span(snapshot)
    last = day_in(end, "end", usual_last)
    first = day_in(start, "start", last - (usual_last - usual_first))
    _check_span(first, last)
    table = one_series.history(snapshot, series, first, last)
    table["left_out"] *= PER_MEGAWATT[snapshot.config.forecast.unit]
    return table_reply(snapshot, table, format, f"history-{series}", start=first, end=last)


@router.get("/faults", **described(list[Open]))
def faults(request: Request, series: Series, format: Format = "json") -> Response:
    """What the quality checks found in a series' load, weather and inputs, the latest first."""
    stored = one_series.stored_data(snapshot_of(request, series), series)
    if stored.error:
        raise NotFoundError(stored.error)
    table = stored.faults
    return csv_reply(table, f"faults-{series}") if format == "csv" else json_reply(table)


@router.get("/versions", **described(list[Open]))
def versions(request: Request, series: Series, format: Format = "json") -> Response:
    """The decisions on a series' models, the latest first."""
    table = one_series.versions(snapshot_of(request, series), series)
    return csv_reply(table, f"versions-{series}") if format == "csv" else json_reply(table)


@router.get("/outlook", **described(Table[Open]))
def outlook(request: Request, series: Series, format: Format = "json") -> Response:
    """Each month's energy and peak from the last `ridgecast outlook`, and the past months'."""
    snapshot = snapshot_of(request, series)
    if (saved := snapshot.archive.outlook(series)) is None:
        raise NotFoundError(f"There is no outlook of {series!r}. `ridgecast outlook` makes one.")
    past = in_unit(saved.past_months, snapshot.config.forecast.unit)
    beside = {"origin": saved.origin, "notes": saved.notes, "past_months": past}
    return table_reply(snapshot, saved.monthly, format, f"outlook-{series}", **beside)


def _in_the_configs_unit(scores: pd.DataFrame, snapshot: Snapshot) -> pd.DataFrame:
    return scores_in_unit(scores, PER_MEGAWATT[snapshot.config.forecast.unit])


def _check_span(first: date, last: date) -> None:
    if not first <= last < first + timedelta(days=MOST_DAYS):
        raise BadRequestError(
            f"From start, {first}, to end, {last}, must be 1 to {MOST_DAYS:,} days."
        )
