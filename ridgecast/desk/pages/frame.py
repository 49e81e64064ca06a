"""What every page has around its content, and the addresses by which pages link."""

from datetime import date
from hashlib import sha256
from typing import Any
from urllib.parse import urlencode

from fastapi.responses import HTMLResponse
from markupsafe import Markup

from ridgecast.desk.pages.assets import asset_address
from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.status import page_stamp, status
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.page import environment
from ridgecast.phrases import counted

# What a view hands to its template.
Content = dict[str, Any]


def address(path: str, **parameters: str | int | date | None) -> str:
    """A series' name is always a parameter, as a path cannot carry one such as "a/../b"."""
    given = {
        key: value.isoformat() if isinstance(value, date) else value
        for key, value in parameters.items()
        if value not in (None, "")
    }
    return f"{path}?{urlencode(given, safe=':')}" if given else path


def series_address(name: str, view: str = "", **parameters: str | int | date | None) -> str:
    return address(f"/series/{view}".rstrip("/"), name=name, **parameters)


def csv_address(route: str, series: str | None = None, **parameters: str | int | date) -> str:
    return address(f"/api/{route}", series=series, **parameters, format="csv")


def element_id(name: str) -> str:
    """The same for a series on every load of a page, so that the focus can stay with it."""
    return sha256(name.encode()).hexdigest()[:10]


_TEMPLATES = environment("ridgecast.desk.pages")
_TEMPLATES.globals.update(
    address=address,
    series_address=series_address,
    csv_address=csv_address,
    asset=asset_address,
    element_id=element_id,
    formats=formats,
    counted=counted,
)


def fragment(template: str, **content: Any) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(content))


def page(template: str, snapshot: Snapshot, scored: bool, **content: Any) -> HTMLResponse:
    """`scored` is what `is_scored` said before the content was made, so no change is missed."""
    now = status(snapshot)
    stamp = page_stamp(snapshot, now.state, scored)
    frame = {"config": snapshot.config, "status": now, "stamp": stamp, "scored": scored}
    return HTMLResponse(fragment(template, **frame, **content))
