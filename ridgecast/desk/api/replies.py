"""Tables and records as JSON or CSV, and the parameters that many routes share."""

import json
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import asdict, is_dataclass
from datetime import date
from math import isfinite
from typing import Annotated, Any, Literal
from urllib.parse import quote

import numpy as np
import pandas as pd
from fastapi import Query, Request, Response
from fastapi.routing import APIRoute

from ridgecast.config.section import suggest
from ridgecast.desk.requests import MOST_DAYS, BadRequestError
from ridgecast.desk.snapshot import Snapshot
from ridgecast.operations.files.output_files import csv_text, safe_name
from ridgecast.units import in_unit

Series = Annotated[str, Query(description="The name of a series or a total.")]
Origin = Annotated[
    str | None,
    Query(description="An origin, or a date for its first issue time. Default: the latest."),
]
Day = Annotated[str | None, Query(description="A local date, such as 2025-07-31.")]
Days = Annotated[
    int | None,
    Query(
        ge=1, le=MOST_DAYS, description="Whole days before the latest issue's. Default: drift.days."
    ),
]
Format = Annotated[Literal["json", "csv"], Query(description="With csv, only the table is sent.")]


class StrictRoute(APIRoute):
    """Refuses an unknown or repeated parameter. A mistyped `origin` must not give the latest."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def checked(request: Request) -> Response:
            known = [parameter.alias for parameter in self.dependant.query_params]
            for name in request.query_params:
                if name not in known:
                    advice = suggest(name, known) if known else "This route takes none."
                    raise BadRequestError(f"There is no parameter {name!r}. {advice}")
                if len(request.query_params.getlist(name)) > 1:
                    raise BadRequestError(f"{name} is given more than once. Give one.")
            return await handle(request)

        return checked


def json_reply(content: Any, status: int = 200) -> Response:
    text = json.dumps(plain(content), separators=(",", ":"), allow_nan=False)
    return Response(text, status, media_type="application/json")


def csv_reply(table: pd.DataFrame, name: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(safe_name(name))}.csv"
    return Response(
        csv_text(table), media_type="text/csv", headers={"Content-Disposition": disposition}
    )


def table_reply(
    snapshot: Snapshot, table: pd.DataFrame, format: str, name: str, **beside: Any
) -> Response:
    """A table that is in MW, in the config's unit: as CSV, or as the `rows` of an object."""
    unit = snapshot.config.forecast.unit
    table = table if unit == "MW" else in_unit(table, unit)
    if format == "csv":
        return csv_reply(table, name)
    return json_reply({"unit": unit, **beside, "rows": table})


def plain(value: Any) -> Any:
    """The same in the types of JSON. A table becomes a list of rows, and what is missing None."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float | np.floating):
        return float(value) if isfinite(value) else None
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, pd.DataFrame):
        columns = [_plain_column(column) for _, column in value.items()]
        names = list(map(str, value.columns))
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    return [plain(each) for each in value]


def _plain_column(column: pd.Series) -> list[Any]:
    """`plain` of each value. Most columns need no look at each, which is slow."""
    if column.dtype == np.float64 and np.isfinite(values := column.to_numpy()).all():
        return list(values.tolist())
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        instants = column.array.asi8
        if len(instants) and (instants == instants[0]).all():
            return [plain(column.iloc[0])] * len(instants)
    return [plain(each) for each in column.tolist()]
