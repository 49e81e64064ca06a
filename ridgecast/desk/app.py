"""The web application: the pages, the API, and how a failure is answered."""

import logging
from importlib.metadata import version

from anyio import CapacityLimiter
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from ridgecast.desk.api import adjustments, forecasts, records
from ridgecast.desk.api.replies import json_reply
from ridgecast.desk.desk import Desk
from ridgecast.desk.guard import Guard
from ridgecast.desk.pages import routes
from ridgecast.desk.requests import BadRequestError
from ridgecast.desk.snapshot import NotFoundError
from ridgecast.errors import RidgecastError

# Two, so that one slow forecast from deep in the archive does not hold up the others.
_FORECASTS_AT_ONCE = 2
_DESCRIPTION = """Forecasts of electricity load, their scores and their adjustments.

Times are ISO 8601 with their offset, and mark the start of an interval. A time without an offset
is on the config's clock. Load is in the reply's `unit`, and energy in that unit times hours. A
missing number is null. A failure has its cause in `detail`."""


def desk_app(desk: Desk, token: str | None = None) -> ASGIApp:
    app = FastAPI(
        title="Ridgecast",
        version=version("ridgecast"),
        description=_DESCRIPTION,
        openapi_url="/api/openapi.json",
        # FastAPI's own pages for the description load their scripts from an outside host.
        docs_url=None,
        redoc_url=None,
    )
    app.state.desk, app.state.forecast_queue = desk, CapacityLimiter(_FORECASTS_AT_ONCE)
    for module in (forecasts, records, adjustments):
        app.include_router(module.router, prefix="/api")
    app.include_router(routes.router, include_in_schema=False)
    for kind in (RidgecastError, OSError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _failure_reply)
    return Guard(app, token)


def _failure_reply(request: Request, error: Exception) -> Response:
    status, detail = _status_and_cause(request, error)
    if status >= 500:
        logging.getLogger("uvicorn.error").error(detail)
    if request.url.path.startswith("/api/"):
        return json_reply({"detail": detail}, status)
    return routes.error_page(request, status, detail)


def _status_and_cause(request: Request, error: Exception) -> tuple[int, str]:
    """A fault of the request gets a 4xx, and one of the workspace or the config a 503."""
    if isinstance(error, RequestValidationError):
        causes = (
            f"{'.'.join(map(str, each['loc'][1:] or each['loc']))}: {each['msg']}."
            if each["type"] != "json_invalid"
            else f"The body is not valid JSON: {each['ctx']['error']}."
            for each in error.errors()
        )
        return 422, " ".join(causes)
    if isinstance(error, HTTPException):
        return error.status_code, f"{request.method} {request.url.path}: {error.detail}."
    if isinstance(error, NotFoundError):
        return 404, str(error)
    return 422 if isinstance(error, BadRequestError) else 503, str(error)
