"""The routes of one issue: its forecasts, their days, explanation and weather."""

import pandas as pd
from anyio.to_thread import run_sync
from fastapi import APIRouter, Request, Response

from ridgecast.desk import series as one_series
from ridgecast.desk.api import schemas
from ridgecast.desk.api.replies import (
    Day,
    Format,
    Origin,
    Series,
    StrictRoute,
    csv_reply,
    json_reply,
    table_reply,
)
from ridgecast.desk.api.schemas import Open, Table, described
from ridgecast.desk.moves import move
from ridgecast.desk.overview import headline_day, overview
from ridgecast.desk.pages.preparing import is_scored
from ridgecast.desk.requests import day_in, origin_in, snapshot_of
from ridgecast.desk.snapshot import NotFoundError, Snapshot
from ridgecast.desk.status import Status, page_stamp, status
from ridgecast.operations.archive.tables import without_provenance
from ridgecast.units import PER_MEGAWATT

router = APIRouter(route_class=StrictRoute, tags=["forecasts"])


@router.head("/health", include_in_schema=False)
@router.get("/health", **described(schemas.Health, has_csv=False))
def health(request: Request) -> Response:
    """Whether the desk answers, and the state of the latest run."""
    snapshot = snapshot_of(request)
    now = status(snapshot)
    facts = {"state": now.state, "headline": now.headline, "origin": now.origin}
    stamp = page_stamp(snapshot, now.state, is_scored(snapshot))
    return json_reply({"status": "ok", **facts, "stamp": stamp})


@router.get("/status", **described(Status, has_csv=False))
def run_status(request: Request) -> Response:
    """Whether today's run is in and sound, what it warned of, and what to do."""
    return json_reply(status(snapshot_of(request)))


@router.get("/series", **described(list[schemas.SeriesRow]))
def all_series(request: Request, format: Format = "json") -> Response:
    """The morning view's table: every series and total, those that need a look first."""
    snapshot = snapshot_of(request)
    table, unit = overview(snapshot), snapshot.config.forecast.unit
    loads = {name: table[name] * PER_MEGAWATT[unit] for name in ("peak", "energy", "shape")}
    parts = [snapshot.totals.get(name, []) for name in table["series"]]
    return listing_reply(snapshot, table.assign(**loads, parts=parts), format, "series")


def listing_reply(snapshot: Snapshot, table: pd.DataFrame, format: str, name: str) -> Response:
    """A row for each series, as a bare list. CSV has no room for lists but the concerns' words."""
    table = table.copy()
    table.insert(1, "unit", snapshot.config.forecast.unit)
    if format == "json":
        return json_reply(table)
    words = [" ".join(each.text for each in own) for own in table["concerns"]]
    flat = table.drop(columns=["shape", "parts"], errors="ignore").assign(concerns=words)
    return csv_reply(flat, name)


@router.get("/forecast", **described(schemas.Forecast))
async def forecast(
    request: Request, series: Series, origin: Origin = None, format: Format = "json"
) -> Response:
    """A series' forecast, with the columns of `--out` and the adjustments that are in force."""
    # The latest issue is in memory, and handing a request to a thread would double its time.
    if origin is None:
        return _forecast_reply(request, series, origin, format)
    # Many threads would only take turns at the interpreter, unfairly, so the others queue.
    queue = request.app.state.forecast_queue
    return await run_sync(_forecast_reply, request, series, origin, format, limiter=queue)


def _forecast_reply(request: Request, series: str, origin: str | None, format: str) -> Response:
    snapshot, at = _issue_of(request, series, origin)
    rows, notes = snapshot.forecast(series, at)
    if rows.empty:
        raise NotFoundError(f"The issue of {at.isoformat()} has no forecast of {series!r}.")
    issue = snapshot.archive.issue(at)
    return table_reply(
        snapshot,
        rows,
        format,
        f"forecast-{series}-{at:%Y%m%d-%H%M}",
        series=series,
        origin=at,
        issued=issue.issued,
        is_latest=at == snapshot.origins[-1],
        notes=notes,
    )


@router.get("/daily", **described(Table[schemas.DailyRow]))
def daily(
    request: Request, series: Series, origin: Origin = None, format: Format = "json"
) -> Response:
    """Each day's peak and energy, with the columns of `--daily`."""
    snapshot, at = _issue_of(request, series, origin)
    if (days := snapshot.issue(at).days(series)) is None or days.empty:
        raise NotFoundError(_not_kept("daily table", series, at))
    return table_reply(snapshot, days, format, f"daily-{series}-{at:%Y%m%d-%H%M}")


@router.get("/explanation", **described(Table[Open]))
def explanation(
    request: Request, series: Series, origin: Origin = None, format: Format = "json"
) -> Response:
    """Why the model's own forecast is what it is, by interval.

    The fields `part_*` add up to its mean. `usual` times the fields `factor_*` is its standard
    deviation. `weight_*` are the members' shares, and `sun` is the load that the sun takes off.
    """
    snapshot, at = _issue_of(request, series, origin)
    found = snapshot.issue(at).own.explained(series)
    if found is None or found.explanation is None:
        raise NotFoundError(_not_kept("explanation", series, at))
    per_megawatt = PER_MEGAWATT[snapshot.config.forecast.unit]
    tables = [found.explanation.add_prefix("part_") * per_megawatt]
    if found.uncertainty is not None:
        factors = found.uncertainty.drop(columns="usual").add_prefix("factor_")
        tables += [found.uncertainty[["usual"]], factors]
    if found.weights is not None:
        tables.append(found.weights.add_prefix("weight_"))
    if found.sun is not None:
        tables.append(found.sun.to_frame("sun") * per_megawatt)
    table = pd.concat(tables, axis=1).rename_axis("time").reset_index()
    return table_reply(snapshot, table, format, f"explanation-{series}")


@router.get("/weather", **described(Table[Open]))
def weather(
    request: Request, series: Series, origin: Origin = None, format: Format = "json"
) -> Response:
    """The weather that an issue used, and the readings of the days around it."""
    snapshot, at = _issue_of(request, series, origin)
    table = one_series.weather_of(snapshot, series, at)
    return csv_reply(table, f"weather-{series}") if format == "csv" else json_reply({"rows": table})


@router.get("/issues", **described(Table[schemas.ForecastRow]))
def issues(request: Request, series: Series, day: Day = None, format: Format = "json") -> Response:
    """The model's own forecasts of one day from every issue. Default: the latest issue's first."""
    snapshot = snapshot_of(request, series)
    target = day_in(day, "day", headline_day(snapshot.require_latest()))
    rows = without_provenance(one_series.issues_for(snapshot, series, target))
    return table_reply(snapshot, rows, format, f"issues-{series}-{target}")


@router.get("/move", **described(Open, has_csv=False))
def moved(request: Request, series: Series, origin: Origin = None, day: Day = None) -> Response:
    """How the average load of a day has moved since the issue before, by cause."""
    snapshot, at = _issue_of(request, series, origin)
    target = day_in(day, "day", headline_day(snapshot.issue(at)))
    if (found := move(snapshot, series, at, target)) is None:
        raise NotFoundError(f"No two issues of {series!r} can be compared for {target}.")
    unit = snapshot.config.forecast.unit
    return json_reply({"unit": unit, **vars(found.times(PER_MEGAWATT[unit]))})


def _issue_of(request: Request, series: str, origin: str | None) -> tuple[Snapshot, pd.Timestamp]:
    snapshot = snapshot_of(request, series)
    return snapshot, one_series.origin_for(snapshot, series, origin_in(origin, snapshot))


def _not_kept(what: str, series: str, origin: pd.Timestamp) -> str:
    return f"The archive has no {what} of {series!r} from {origin.isoformat()}."
