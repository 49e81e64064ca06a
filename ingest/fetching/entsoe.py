"""A European area's actual total load, from ENTSO-E's Transparency Platform."""

from typing import Any

import pandas as pd

from ridgecast.config.fetch import EntsoeSource
from ridgecast.errors import InputError
from ridgecast.ingest.fetching import load_files
from ridgecast.ingest.fetching.bans import Ban
from ridgecast.ingest.fetching.client import Manners, Query
from ridgecast.ingest.fetching.errors import ServerError
from ridgecast.ingest.fetching.keys import key_from, quotable
from ridgecast.ingest.fetching.pieces import DAY, Piece, Pieces, own_rows
from ridgecast.ingest.reading.files import entsoe_xml
from ridgecast.ingest.reading.options import NoSeriesError

_BAN = pd.Timedelta(minutes=10)
_SECONDS_APART = 0.2  # 400 requests a minute are allowed


class Entsoe(Pieces[EntsoeSource]):
    label = "ENTSO-E"
    begins = "2015-01-01"
    revised_within = 14 * DAY

    def manners(self) -> Manners:
        remedy = "Set it to your security token, which ENTSO-E grants on request by e-mail."
        key = key_from(self.source.api_key_env, "securityToken", "entsoe", remedy)
        # The ban is on the token, so it is noted where all configs of the workspace see it.
        ban = Ban(self.root.parent / ".entsoe-ban.json", _BAN, self.now)
        return Manners(key, seconds_apart=_SECONDS_APART, ban=ban, answers_in_xml=True)

    def request(self, piece: Piece) -> tuple[str, Query]:
        stop = min(piece.stop, self.now.tz_convert("UTC").ceil("h"))
        return "", {
            "documentType": entsoe_xml.TOTAL_LOAD,
            "processType": entsoe_xml.REALISED,
            "outBiddingZone_Domain": self.source.identity,
            "periodStart": f"{piece.start:%Y%m%d%H%M}",
            "periodEnd": f"{stop:%Y%m%d%H%M}",
        }

    def peculiarities(self, piece: Piece) -> dict[str, Any]:
        return {"says_empty": "No matching data found"}

    def parse(self, body: bytes) -> pd.DataFrame:
        try:
            rows = entsoe_xml.load_of(body.decode("utf-8-sig"), notes=[])
        except entsoe_xml.NoDataError:
            return load_files.nothing()
        except InputError as error:
            is_damaged = not isinstance(error, NoSeriesError)
            raise ServerError(quotable(error).partition(". ")[0], is_damaged) from None
        rows = own_rows(own_rows(rows, "type", entsoe_xml.ACTUAL), "area", self.source.identity)
        return load_files.intervals(rows["start"], rows["minutes"], rows["quantity"])
