"""The total demand of a region of Australia's NEM, from AEMO's monthly files."""

from collections.abc import Iterator
from io import BytesIO
from typing import Any

import pandas as pd

from ridgecast.config.fetch import AemoSource
from ridgecast.ingest.fetching import load_files
from ridgecast.ingest.fetching.client import Query
from ridgecast.ingest.fetching.pieces import DAY, Piece, Pieces, own_rows
from ridgecast.ingest.reading.known_layouts import AEMO_ROWS

# For so long a month's file may not exist yet.
_APPEARS_WITHIN = 2 * DAY


class Aemo(Pieces[AemoSource]):
    label = "AEMO"
    clock = "Etc/GMT-10"  # market time: UTC+10 all year, whatever the region's clocks do
    begins = "1999-01-01"
    revised_within = 3 * DAY

    def pieces(self) -> Iterator[Piece]:
        today = self.now.tz_convert(self.clock).tz_localize(None)
        for month in pd.period_range(self._since, today, freq="M")[::-1]:
            start, stop = (each.start_time.tz_localize(self.clock) for each in (month, month + 1))
            yield Piece(f"load-{month}.csv", start, stop)

    def request(self, piece: Piece) -> tuple[str, Query]:
        return f"/PRICE_AND_DEMAND_{piece.start:%Y%m}_{self.source.region}.csv", {}

    def peculiarities(self, piece: Piece) -> dict[str, Any]:
        return {"excused": (404,) if self.now < piece.start + _APPEARS_WITHIN else ()}

    def parse(self, body: bytes) -> pd.DataFrame:
        rows = pd.read_csv(BytesIO(body), dtype=str)
        if rows.empty and "TOTALDEMAND" in rows:
            return load_files.nothing()
        # The price follows the demand, so a last row without it may be cut within the demand.
        if pd.isna(rows["RRP"].iloc[-1]) and not body.endswith(b"\n"):
            raise ValueError("its last row is incomplete")
        rows = own_rows(rows, "REGION", self.source.region)
        if "PERIODTYPE" in rows:
            rows = rows[rows["PERIODTYPE"].fillna("").isin(AEMO_ROWS.load)]
        ends = pd.to_datetime(rows["SETTLEMENTDATE"], format="ISO8601").dt.tz_localize(self.clock)
        # Half hours gave way to five minutes in October 2021. The stamps show which a file has.
        first_short = ends[ends.dt.minute % 30 != 0].min()
        minutes = (ends >= first_short).map({True: 5, False: 30})
        starts = ends - pd.to_timedelta(minutes, unit="min")
        return load_files.intervals(starts, minutes, rows["TOTALDEMAND"])
