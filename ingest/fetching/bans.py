"""A provider's ban for too many requests, kept in a file so that later commands honour it too."""

import json
import time
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ridgecast.atomic import write_text
from ridgecast.ingest.fetching.errors import RefusedError

_FORMAT = 1
# A ban that seems to last longer was noted under a wrong clock.
_LONGEST = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Ban:
    """The ban that follows an HTTP 429 and lasts for `length`. It is `now` when this is made."""

    path: Path
    length: pd.Timedelta
    now: pd.Timestamp
    _made: float = field(default_factory=time.monotonic)

    @property
    def end(self) -> pd.Timestamp | None:
        """When requests may be made again, if they may not now."""
        try:
            end = pd.Timestamp(json.loads(self.path.read_bytes())["until"])
            return end if pd.Timedelta(0) < end - self._present() <= _LONGEST else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def begin(self, seconds_asked: int) -> None:
        asked = pd.Timedelta(seconds=min(seconds_asked, _LONGEST.total_seconds() - 1))
        end = (self._present() + max(self.length, asked)).ceil("s")
        write_text(json.dumps({"format": _FORMAT, "until": end.isoformat()}), self.path)

    def refusal(self) -> RefusedError:
        end = (self.end or self._present()).tz_convert("UTC").ceil("min")
        cause = f"HTTP 429 Too Many Requests, after which nothing is asked until {end:%H:%M} UTC"
        return RefusedError(cause, status=429)

    def _present(self) -> pd.Timestamp:
        return self.now + pd.Timedelta(seconds=time.monotonic() - self._made)
