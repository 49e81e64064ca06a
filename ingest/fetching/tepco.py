"""The Tokyo area's hourly load, from TEPCO Power Grid's yearly, monthly and daily files."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar
from zipfile import BadZipFile, ZipFile

import pandas as pd

from ridgecast.atomic import write_bytes
from ridgecast.config.fetch import Fetch, TepcoSource
from ridgecast.config.sources import Source
from ridgecast.errors import InputError
from ridgecast.ingest.fetching.downloads import Download, download_all, first_day
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.reading import read_file

_ZONE = "Asia/Tokyo"
_FOLDER = "tepco"
_SET_ASIDE = "earlier"  # the folder of files that hold hours which their successors lack
_TODAY = "juyo-d1-j.csv"
_ZIP = b"PK"
_FIRST_DAY = pd.Timestamp("2016-04-01")
_FIRST_MONTHLY = pd.Timestamp("2022-04-01")
_LARGEST_MONTH = 50 * 2**20  # unpacked; far above any real month
_HOUR = pd.Timedelta(hours=1)
# A day is revised once, on the evening after it.
_REVISED_WITHIN = pd.Timedelta(days=2)
# Today's file is rewritten every few minutes.
_STALE_AFTER = pd.Timedelta(hours=3)
# A row's year, month, day, hour and load. The reader takes seconds over a month of them.
_ROW = re.compile(rb"(?m)^(\d{4})/(\d\d?)/(\d\d?),(\d\d?):00(?::00)?,(\d*)")
_PATTERNS = (f"{_SET_ASIDE}/*/*", _TODAY, "juyo-2*.csv", "*_power_usage.zip")


@dataclass(frozen=True)
class Tepco:
    """The downloads into `root` that are due at `now`."""

    source: TepcoSource
    settings: Fetch
    root: Path
    now: pd.Timestamp

    label: ClassVar[str] = "TEPCO"

    @classmethod
    def files(cls, source: TepcoSource) -> Source:
        return Source(files=tuple(f"{_FOLDER}/{pattern}" for pattern in _PATTERNS))

    def check(self) -> None:
        """It needs no key."""

    def is_banned(self) -> bool:
        return False

    def fetch(self) -> list[str]:
        """Download what is missing."""
        download_all(self.plan(), self.root / _FOLDER, self.settings, self.now)
        return []

    def fetch_today(self) -> None:
        """Download today's file alone, however lately that was done."""
        afresh = self.settings.model_copy(update={"max_age": timedelta(0)})
        download_all([self._today()], self.root / _FOLDER, afresh, self.now)

    def plan(self) -> list[Download]:
        """The files that cover `since` to `now`, newest first."""
        today = self.now.tz_convert(_ZONE).tz_localize(None).normalize()
        since, yesterday = max(first_day(self.settings, self.now), _FIRST_DAY), today - 24 * _HOUR
        months = pd.period_range(max(since, _FIRST_MONTHLY), yesterday, freq="M")
        periods = {f"{month.strftime('%Y%m')}_power_usage.zip": month for month in months[::-1]}
        if since < _FIRST_MONTHLY:
            years = pd.period_range(since, min(today, _FIRST_MONTHLY), freq="Y")
            periods |= {f"juyo-{year}.csv": year for year in years[::-1]}
        return [self._today(), *(self._past(name, period) for name, period in periods.items())]

    def _today(self) -> Download:
        return Download(_TODAY, f"{self.source.base_url}/{_TODAY}", self._save_today)

    def _past(self, name: str, period: pd.Period) -> Download:
        path, hours = self.root / _FOLDER / name, _hours_of(period)
        end = hours[-1] + _HOUR
        is_settled = self.now > end + _REVISED_WITHIN
        return Download(
            name,
            f"{self.source.base_url}/{name}",
            partial(self._save_past, path, period, is_settled),
            is_whole=partial(_holds, path, hours) if is_settled else None,
            excused=(404, 410) if self.now < end else (),
        )

    def _save_today(self, body: bytes) -> None:
        table = _read(body)
        stamp, last = table["published"].max(), table["time"].max().tz_convert(_ZONE)
        if pd.isna(stamp) or last.hour != 23:
            raise DownloadError("the file is incomplete", transient=True)
        if stamp < self.now - _STALE_AFTER:
            raise DownloadError(
                f"the file is stale, last updated {stamp.tz_convert(_ZONE):%Y-%m-%d %H:%M}; "
                "if TEPCO has moved it, set fetch.tepco.base_url"
            )
        self._save(body, self.root / _FOLDER / _TODAY, since=last.normalize())

    def _save_past(self, path: Path, period: pd.Period, is_settled: bool, body: bytes) -> None:
        # Reading a zip's other days is left to the ingest.
        times, hours = _read(_tables(body)[-1]).dropna(subset="value")["time"], _hours_of(period)
        if times.empty or not times.isin(hours).all():
            raise DownloadError(f"the file does not hold the load of {period}")
        # A zip that was cut off cannot be read at all, but a CSV file can.
        if is_settled and times.max() < hours[-1] and not body.startswith(_ZIP):
            raise DownloadError("the file is incomplete", transient=True)
        self._save(body, path, since=hours[0])

    def _save(self, body: bytes, path: Path, since: pd.Timestamp) -> None:
        """Write a file, without losing any hour from `since` on that the saved one has."""
        new, old = _metered(body), _saved(path)
        if not old.index[old.index >= since].isin(new.index).all():
            if new.eq(old.reindex(new.index)).all():
                return
            if new.index.isin(old.index).all():  # as a failure, it is asked for again
                raise DownloadError("the revised file lacks hours that the saved one has")
            aside = path.parent / _SET_ASIDE / f"{self.now.tz_convert('UTC'):%Y%m%dT%H%M%SZ}"
            write_bytes(path.read_bytes(), aside / path.name)
        write_bytes(body, path)


def _hours_of(period: pd.Period) -> pd.DatetimeIndex:
    return pd.date_range(max(period.start_time, _FIRST_DAY), period.end_time, freq="h", tz=_ZONE)


def _holds(path: Path, hours: pd.DatetimeIndex) -> bool:
    return bool(hours.isin(_saved(path).index).all())


def _saved(path: Path) -> pd.Series:
    try:
        return _metered(path.read_bytes())
    except (FileNotFoundError, DownloadError):
        return _metered(b"")


def _metered(body: bytes) -> pd.Series:
    """A file's load by hour, for the hours that have one. One that is lacking is blank or 0."""
    loads: dict[str, bytes] = {}
    for table in _tables(body):
        for *time, load in _ROW.findall(table):
            # The five-minute table comes second, and repeats each full hour's stamp.
            loads.setdefault(b" ".join(time).decode(), load)
    times = pd.to_datetime(list(loads), format="%Y %m %d %H", errors="coerce").tz_localize(_ZONE)
    metered = pd.Series([float(load or 0) for load in loads.values()], times, float)
    return metered[(metered > 0) & times.notna() & ~times.duplicated()]


def _tables(body: bytes) -> list[bytes]:
    """The CSV file itself, or those in a zip in the order of their days."""
    if not body.startswith(_ZIP):
        return [body]
    with suppress(BadZipFile, zlib.error), ZipFile(BytesIO(body)) as archive:
        names = sorted(name for name in archive.namelist() if name.lower().endswith(".csv"))
        if names and sum(member.file_size for member in archive.infolist()) < _LARGEST_MONTH:
            return [archive.read(name) for name in names]
    raise DownloadError("not a sound zip of daily files", transient=True)


def _read(body: bytes) -> pd.DataFrame:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "download"
        path.write_bytes(body)
        try:
            return read_file(path, kind="load", default_timezone=_ZONE).table
        except InputError as error:
            cause = str(error).replace(str(path), "the answer").rstrip(".")
            raise DownloadError(f"not a load file ({cause})", transient=True) from None
