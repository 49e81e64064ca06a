"""What the routes take from a request: the workspace's snapshot, and checked parameters."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import pandas as pd
from fastapi import Request

from ridgecast.desk.desk import Desk
from ridgecast.desk.snapshot import NotFoundError, Snapshot
from ridgecast.errors import InputError
from ridgecast.origins import resolve_day, resolve_origin

# The longest span that a request may ask for, which bounds its time and its memory.
MOST_DAYS = 3660


class BadRequestError(InputError):
    """The request is at fault, and not the workspace."""


def desk_of(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def snapshot_of(request: Request, series: str | None = None) -> Snapshot:
    """The snapshot for a request, which must have the `series` that is asked about."""
    snapshot = desk_of(request).snapshot()
    if series is not None:
        snapshot.require(series)
    return snapshot


@contextmanager
def blaming_the_request(parameter: str = "") -> Iterator[None]:
    try:
        yield
    except NotFoundError:
        raise
    except InputError as error:
        raise BadRequestError(f"{parameter}: {error}" if parameter else str(error)) from None


def origin_in(text: str | None, snapshot: Snapshot) -> pd.Timestamp | None:
    """An origin as `--as-of` takes it. None stands for the latest that is archived."""
    if text in (None, "latest"):
        return None
    with blaming_the_request("origin"):
        # In an address, the plus of an offset arrives as a space unless it was escaped.
        return resolve_origin(re.sub(r"(:\d\d) (\d\d:?\d\d)$", r"\1+\2", text), snapshot.config)


def day_in(text: str | None, parameter: str, default: date) -> date:
    with blaming_the_request(parameter):
        return default if text is None else resolve_day(text)
