"""The pages' addresses."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse

from ridgecast.desk.concerns import concerns
from ridgecast.desk.pages import adjusting, issues, records
from ridgecast.desk.pages.assets import asset_reply
from ridgecast.desk.pages.frame import Content, fragment, page
from ridgecast.desk.pages.listing import Choice, listing
from ridgecast.desk.pages.load import load_view
from ridgecast.desk.pages.morning import morning_top
from ridgecast.desk.pages.preparing import is_scored, is_scored_soon
from ridgecast.desk.requests import MOST_DAYS, desk_of, snapshot_of
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.shell import quoted

router = APIRouter()


def error_page(request: Request, status: int, detail: str) -> Response:
    """It reads nothing from the workspace, which may be what has failed."""
    content = {"config": None, "status": None, "stamp": "", "code": status, "detail": detail}
    return HTMLResponse(fragment("error.html", **content), status)


@router.get("/static/{edition}/{name}")
def asset(edition: str, name: str) -> Response:
    return asset_reply(edition, name)


@router.get("/")
def morning(request: Request, choice: Annotated[Choice, Depends()]) -> Response:
    snapshot = snapshot_of(request)
    scored = is_scored_soon(snapshot)
    top, table = morning_top(snapshot, scored), listing(snapshot, scored, choice)
    return page("morning.html", snapshot, scored, top=top, listing=table)


@router.get("/series")
def load(request: Request, name: str, start: str = "", end: str = "") -> Response:
    return _series_page(request, name, "load", lambda now: load_view(now, name, start, end))


@router.get("/series/forecast")
def forecast(request: Request, name: str, origin: str = "", day: str = "") -> Response:
    return _issue_page(request, name, "forecast", issues.forecast_view, origin, day)


@router.get("/series/explanation")
def explanation(request: Request, name: str, origin: str = "", day: str = "") -> Response:
    return _issue_page(request, name, "explanation", issues.explanation_view, origin, day)


@router.get("/series/weather")
def weather(request: Request, name: str, origin: str = "", day: str = "") -> Response:
    return _issue_page(request, name, "weather", issues.weather_view, origin, day)


@router.get("/series/changes")
def changes(request: Request, name: str, day: str = "") -> Response:
    def content(snapshot: Snapshot) -> Content:
        return issues.changes_view(snapshot, name, day) if snapshot.origins else {"day": None}

    return _series_page(request, name, "changes", content)


@router.get("/series/accuracy")
def accuracy(
    request: Request,
    name: str,
    days: Annotated[int | None, Query(ge=1, le=MOST_DAYS)] = None,
) -> Response:
    return _series_page(
        request, name, "accuracy", lambda now: records.accuracy_view(now, name, days)
    )


@router.get("/series/faults")
def faults(request: Request, name: str) -> Response:
    return _series_page(request, name, "faults", lambda now: records.faults_view(now, name))


@router.get("/series/models")
def models(request: Request, name: str) -> Response:
    return _series_page(request, name, "models", lambda now: records.models_view(now, name))


@router.get("/series/outlook")
def outlook(request: Request, name: str) -> Response:
    return _series_page(request, name, "outlook", lambda now: records.outlook_view(now, name))


@router.get("/series/parts")
def parts(request: Request, name: str, choice: Annotated[Choice, Depends()]) -> Response:
    def content(snapshot: Snapshot) -> Content:
        own = snapshot.totals.get(name, [])
        return {"listing": listing(snapshot, is_scored(snapshot), choice, own)}

    return _series_page(request, name, "parts", content)


@router.get("/adjustments")
def adjustments(request: Request, series: str = "") -> Response:
    snapshot = snapshot_of(request, series or None)
    content = adjusting.list_view(snapshot, series)
    return page("adjustments.html", snapshot, is_scored(snapshot), **content)


@router.get("/adjustments/new")
def new_adjustment(request: Request, form: Annotated[adjusting.Form, Depends()]) -> Response:
    snapshot = snapshot_of(request)
    content = adjusting.form_view(snapshot, desk_of(request).log, form)
    return page("adjust.html", snapshot, is_scored(snapshot), **content)


def _series_page(
    request: Request, name: str, view: str, content: Callable[[Snapshot], Content]
) -> Response:
    snapshot = snapshot_of(request, name)
    scored = is_scored_soon(snapshot)
    heading = {
        "name": name,
        "view": view,
        "own_parts": snapshot.totals.get(name),
        "totals": [total for total, own in snapshot.totals.items() if name in own],
        "concerns": concerns(snapshot, scored).get(name, []),
        "config_path": quoted(snapshot.config.path),
        "download": None,
    }
    return page(f"series_{view}.html", snapshot, scored, **heading | content(snapshot))


def _issue_page(
    request: Request,
    name: str,
    view: str,
    of_issue: Callable[[Snapshot, str, AdjustedIssue], Content],
    origin: str,
    day: str,
) -> Response:
    def content(snapshot: Snapshot) -> Content:
        if not snapshot.origins:
            return {"issue": None}
        chosen = issues.chosen_issue(snapshot, name, origin, day)
        has_series = name in chosen["issue"].own.places
        own = of_issue(snapshot, name, chosen["issue"]) if has_series else {}
        return chosen | {"has_series": has_series} | own

    return _series_page(request, name, view, content)
