"""The style sheets and scripts. Their addresses change with them, so browsers keep them."""

from functools import cache
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from mimetypes import MimeTypes
from pathlib import Path

from fastapi import HTTPException, Response
from fastapi.responses import FileResponse

from ridgecast.evaluation.report.page import render

_PLOTLY = "plotly.min.js"
_KEEP = {"Cache-Control": "private, max-age=31536000, immutable"}
# Python's own table, as that of a Windows registry may call a script plain text.
_TYPES = MimeTypes()


def asset_address(name: str) -> str:
    return f"/static/{_edition()}/{name}"


def asset_reply(edition: str, name: str) -> Response:
    """A page from before an upgrade gets today's file, which must not be kept under its address."""
    headers, kind = _KEEP if edition == _edition() else {}, _TYPES.guess_type(name)[0]
    if name in _texts():
        return Response(_texts()[name], headers=headers, media_type=kind)
    # Importing Plotly would take longer than starting the desk.
    if name == _PLOTLY and (package := find_spec("plotly")) and package.origin:
        path = Path(package.origin).parent / "package_data" / _PLOTLY
        return FileResponse(path, headers=headers, media_type=kind)
    raise HTTPException(404)


@cache
def _texts() -> dict[str, str]:
    own = files("ridgecast.desk.pages").joinpath("static").iterdir()
    texts = {each.name: each.read_text(encoding="utf-8") for each in own}
    return texts | {name: render(name) for name in ("report.css", "report.js")}


@cache
def _edition() -> str:
    return sha256(repr([sorted(_texts().items()), version("plotly")]).encode()).hexdigest()[:12]
