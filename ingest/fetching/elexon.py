"""Great Britain's national demand by the half hour, from Elexon's initial outturn (INDO)."""

import json

import pandas as pd

from ridgecast.config.fetch import ElexonSource
from ridgecast.ingest.fetching import load_files
from ridgecast.ingest.fetching.client import Query
from ridgecast.ingest.fetching.pieces import DAY, Piece, Pieces


class Elexon(Pieces[ElexonSource]):
    label = "Elexon"
    clock = "Europe/London"
    begins = "2015-01-01"
    revised_within = 3 * DAY

    def request(self, piece: Piece) -> tuple[str, Query]:
        last = min(piece.stop - pd.Timedelta(minutes=1), self.now).tz_convert(self.clock)
        return "/demand/outturn", {
            "settlementDateFrom": f"{piece.start:%Y-%m-%d}",
            "settlementDateTo": f"{last:%Y-%m-%d}",
        }

    def parse(self, body: bytes) -> pd.DataFrame:
        if not (records := list(json.loads(body)["data"])):
            return load_files.nothing()
        rows = pd.DataFrame(records)
        # The starts are in UTC, so a day of 46 or 50 settlement periods is like any other.
        starts, published = (
            pd.to_datetime(rows[name], format="ISO8601", utc=True)
            for name in ("startTime", "publishTime")
        )
        load = load_files.intervals(starts, 30, rows["initialDemandOutturn"])
        return load.loc[published.sort_values(kind="stable", na_position="first").index]
