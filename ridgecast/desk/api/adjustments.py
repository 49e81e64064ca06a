"""The routes that list, preview, make and withdraw adjustments."""

from dataclasses import asdict, fields
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from ridgecast.desk.api.replies import Format, StrictRoute, csv_reply, json_reply
from ridgecast.desk.api.schemas import Open, Unit, described
from ridgecast.desk.preview import cautions_on, preview
from ridgecast.desk.requests import blaming_the_request, desk_of, snapshot_of
from ridgecast.errors import RidgecastError
from ridgecast.operations.adjusting import Adjustment, Withdrawal, send_on
from ridgecast.units import PER_MEGAWATT, in_unit

router = APIRouter(route_class=StrictRoute, prefix="/adjustments", tags=["adjustments"])
# Whoever sends a request need not be the user who started the desk.
_NO_AUTHOR = "desk"


class Reason(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    why: str
    author: str = _NO_AUTHOR


class NewAdjustment(Reason):
    """Exactly one of `scale`, `add` and `to` is given."""

    series: str
    start: str = Field(examples=["2025-08-01T16:00"])
    end: str = Field(description="The end of the last interval. A date alone includes that day.")
    scale: float | None = Field(None, description="A factor: 0.7 for 30% less.")
    add: float | None = None
    to: float | None = None
    unit: Unit = Field("MW", description="That of `add` and `to`, whatever forecast.unit is.")


@router.get("", **described(list[Open]))
def all_adjustments(
    request: Request,
    series: Annotated[str | None, Query(description="Only those made for this one.")] = None,
    format: Format = "json",
) -> Response:
    """Every adjustment in the order made, withdrawn ones too. An amount is in MW."""
    every = snapshot_of(request, series).adjustments
    records = [_record(each) for each in every if series in (None, each.series)]
    return csv_reply(_flat(records), "adjustments") if format == "csv" else json_reply(records)


@router.post("", status_code=201, **described(Open, has_csv=False, status=201))
def adjust(request: Request, body: NewAdjustment) -> Response:
    """Make an adjustment. It holds at once, for the standing forecasts and for later ones."""
    made = desk_of(request).log.add(_draft(request, body))
    sent = _sent_on(request)
    try:
        cautions = cautions_on(snapshot_of(request), made)
    except (RidgecastError, OSError) as error:
        cautions = [f"It is stored, but could not be checked. {error}"]
    return json_reply(_record(made) | sent | {"warnings": cautions + sent["warnings"]}, 201)


@router.post("/preview", **described(Open, has_csv=False))
def try_out(request: Request, body: NewAdjustment) -> Response:
    """The `rows` and `days` of the series and its totals as they would be. Nothing is stored.

    `before` is the mean as it is now. The tables are empty if no forecast reaches the span yet.
    """
    snapshot, draft = snapshot_of(request), _draft(request, body)
    with blaming_the_request():
        effect, unit = preview(snapshot, draft), snapshot.config.forecast.unit
    tables = {"rows": _converted(effect.rows, unit), "days": _converted(effect.days, unit)}
    words = {"description": draft.describe(), "warnings": effect.cautions}
    return json_reply({"unit": unit, **words, **tables})


@router.post("/{id}/withdraw", **described(Open, has_csv=False))
def withdraw(request: Request, id: int, body: Reason) -> Response:
    """Take an adjustment out of force. It stays in the list."""
    snapshot_of(request)  # a damaged log is no fault of the request
    with blaming_the_request():
        withdrawn = desk_of(request).log.withdraw(id, body.why, body.author)
    return json_reply(_record(withdrawn) | _sent_on(request))


def _converted(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    if table.empty:
        return table
    return in_unit(table, unit).assign(before=table["before"] * PER_MEGAWATT[unit])


def _draft(request: Request, body: NewAdjustment) -> Adjustment:
    snapshot_of(request)  # a damaged log is no fault of the request
    add, to = (
        None if amount is None else amount / PER_MEGAWATT[body.unit]
        for amount in (body.add, body.to)
    )
    with blaming_the_request():
        return desk_of(request).log.draft(
            body.series,
            body.start,
            body.end,
            scale=body.scale,
            add=add,
            to=to,
            why=body.why,
            author=body.author,
        )


def _sent_on(request: Request) -> dict[str, list[str]]:
    """The change is stored by now, so a failure here must not look as if it were not."""
    try:
        return {"notes": send_on(desk_of(request).config), "warnings": []}
    except (RidgecastError, OSError) as error:
        return {"notes": [], "warnings": [f"It is stored, but not sent on. {error}"]}


def _record(adjustment: Adjustment) -> dict[str, Any]:
    return asdict(adjustment) | {"description": adjustment.describe()}


def _flat(records: list[dict[str, Any]]) -> pd.DataFrame:
    """A table in which the fields of a withdrawal have columns of their own."""
    own = [each.name for each in fields(Adjustment) if each.name != "withdrawn"]
    table = pd.DataFrame(records, columns=own)
    for name in (each.name for each in fields(Withdrawal)):
        table[f"withdrawn_{name}"] = [(each["withdrawn"] or {}).get(name) for each in records]
    return table
