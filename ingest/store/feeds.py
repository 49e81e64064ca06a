"""A feed: the files of one config section that are read with the same options."""

import glob
import json
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatch
from hashlib import file_digest, sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ridgecast.config.sources import ForecastSource, Source
from ridgecast.errors import InputError
from ridgecast.ingest.reading.tables.value_columns import EVERY_COLUMN
from ridgecast.weather_variables import SECTIONS

_RELEASE = version("ridgecast")
_KINDS = {"load": "load", "load_forecasts": "load", "inputs": "input"}
_KINDS |= {section: variable.name for section, variable in SECTIONS.items()}


@dataclass(frozen=True)
class Feed:
    """The files that `source` names under `root`. A downloaded feed may have none yet.

    `successors` has the present name for each earlier one that the config states, or that name
    itself if the config rules a rename out. `retired_channels` gives a series' last day of each.
    If the file is the copy of a query's rows, `query` tells that query from all others.
    `issue_delays` has, by patterns of names, how long after their issue times the forecasts in
    some files became known.
    """

    section: str
    source: Source
    root: Path
    default_timezone: str
    downloaded: bool = False
    successors: Mapping[str, str] = field(default_factory=dict)
    retired_channels: Callable[[str], Mapping[str, date]] | None = None
    query: str | None = None
    issue_delays: Mapping[str, timedelta] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        """All that decides how a file is read."""
        return self.source.model_dump(exclude={"files", "categories"}) | {
            "kind": self.kind,
            "prefer_forecast": self.is_forecast,
            "default_timezone": self.default_timezone,
        }

    @property
    def kind(self) -> str:
        """The quantity in the files, which is "load" for forecasts of the load too."""
        return _KINDS[self.section.partition(".")[0]]

    @property
    def is_load(self) -> bool:
        """Whether this is the measured load."""
        return self.section == "load"

    @property
    def is_forecast(self) -> bool:
        return isinstance(self.source, ForecastSource)

    @property
    def may_lack_in_a_file(self) -> bool:
        """The weather beside temperature, which shares its files and must not hold it up."""
        return self.section in SECTIONS and SECTIONS[self.section].name != "temperature"

    @property
    def takes_every_column(self) -> bool:
        return self.source.column in (EVERY_COLUMN, (EVERY_COLUMN,))

    def issue_delay(self, name: str) -> int:
        """In seconds, for the file of that name."""
        delays = (each for pattern, each in self.issue_delays.items() if fnmatch(name, pattern))
        return int(next(delays, timedelta(0)).total_seconds())

    def key_among(self, stored: Container[str]) -> str:
        """Names the feed's rows in the store, so that rows read differently never mix.

        `cumulative` changes how rows are interpreted, but not how they are read. It was part of
        the key in format 1, so a key that is `stored` with any value of it is still this feed's.
        """
        keys = [self._key(each) for each in (self.source.cumulative, None, True, False)]
        return next((key for key in keys if key in stored), keys[1])

    def _key(self, cumulative: bool | None) -> str:
        options = self.options | {"cumulative": cumulative, "query": self.query}
        stated = {name: value for name, value in options.items() if value is not None}
        identity = json.dumps([stated, self.downloaded], sort_keys=True)
        return f"{self.section}-{sha256(identity.encode()).hexdigest()[:12]}"

    def find(self) -> dict[str, str]:
        """The name of each file, relative to the root where its pattern is, with that pattern."""
        found: dict[str, str] = {}
        for pattern in self.source.files:
            names = self._matches(pattern)
            if not names and not self.downloaded:
                raise InputError(
                    f"[{self.section}] files: no file matches {self.root / pattern}. "
                    "Check the pattern, which is relative to the config file."
                )
            found |= dict.fromkeys(names, pattern)
        return found

    def _matches(self, pattern: str) -> list[str]:
        plain = Path(pattern).expanduser()
        if (self.root / plain).is_file():
            return [plain.as_posix()]
        # Path.glob takes no absolute pattern and would match hidden files.
        names = glob.glob(str(plain), root_dir=self.root, recursive=True)  # noqa: PTH207
        paths = (Path(name) for name in sorted(names) if (self.root / name).is_file())
        # Excel leaves a ~$ file beside each open workbook.
        return [path.as_posix() for path in paths if not path.name.startswith("~$")]

    def digest(self, name: str) -> str:
        """Changes with the file's bytes, and with a release that might read them differently."""
        try:
            with (self.root / name).open("rb") as file:
                return f"{_RELEASE}:{file_digest(file, 'sha256').hexdigest()}"
        except OSError as error:
            raise InputError(f"{self.root / name}: cannot be read ({error.strerror}).") from None


def differ_in_release_alone(digest: str, other: str) -> bool:
    return digest != other and digest.rpartition(":")[2] == other.rpartition(":")[2]
