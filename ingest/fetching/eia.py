"""The hourly demand of a US balancing authority or region, from Form EIA-930."""

import json
from typing import Any

import pandas as pd

from ridgecast.config.fetch import EiaSource
from ridgecast.ingest.fetching import load_files
from ridgecast.ingest.fetching.client import Manners, Query
from ridgecast.ingest.fetching.errors import ServerError
from ridgecast.ingest.fetching.keys import key_from
from ridgecast.ingest.fetching.pieces import DAY, Piece, Pieces, own_rows

_HOUR = pd.Timedelta(hours=1)
_PERIOD = "%Y-%m-%dT%H"  # the end of an hour, in UTC
_DEMAND = "D"
_LONGEST_PAGE = 5000
_SECONDS_APART = 0.25  # about five requests a second are allowed


class Eia(Pieces[EiaSource]):
    label = "EIA"
    begins = "2019-01-01"
    revised_within = 14 * DAY

    def manners(self) -> Manners:
        remedy = "Set it to your key, which is free from https://www.eia.gov/opendata/."
        key = key_from(self.source.api_key_env, "api_key", "eia", remedy)
        return Manners(key, seconds_apart=_SECONDS_APART)

    def request(self, piece: Piece) -> tuple[str, Query]:
        last = min(piece.stop, self.now.tz_convert("UTC").ceil("h"))
        return "/electricity/rto/region-data/data/", {
            "frequency": "hourly",
            "data[0]": "value",
            "facets[respondent][]": self.source.region,
            "facets[type][]": _DEMAND,
            "start": f"{piece.start + _HOUR:{_PERIOD}}",
            "end": f"{last:{_PERIOD}}",
            # Without an order, pages may skip or repeat rows.
            "sort[0][column]": "period",
            "sort[0][direction]": "asc",
            "offset": 0,
            "length": _LONGEST_PAGE,
        }

    def peculiarities(self, piece: Piece) -> dict[str, Any]:
        return {"next_page": _next_page}

    def parse(self, body: bytes) -> pd.DataFrame:
        records, _ = _page(body)
        if not records:
            return load_files.nothing()
        rows = own_rows(pd.DataFrame(records), "respondent", self.source.region)
        rows = own_rows(rows, "type", _DEMAND)
        if "value-units" in rows:
            rows = own_rows(rows, "value-units", "megawatthours")
        ends = pd.to_datetime(rows["period"], format=_PERIOD, utc=True)
        return load_files.intervals(ends - _HOUR, 60, rows["value"])


def _page(body: bytes) -> tuple[list[dict[str, Any]], int]:
    """A page's records, and the number of them on all pages."""
    response = json.loads(body)["response"]
    return list(response["data"]), int(response["total"])


def _next_page(query: Query, body: bytes) -> Query | None:
    records, total = _page(body)
    if (received := int(query["offset"]) + len(records)) >= total:
        return None
    if not records:
        raise ServerError(f"the answer ends after {received} of {total} rows", transient=True)
    return {**query, "offset": received}
