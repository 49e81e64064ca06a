"""The Tokyo area's hourly load, from TEPCO Power Grid's yearly, monthly and daily files."""

import zlib
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

import pandas as pd

from ridgecast.config.sources import Fetch, Source, TepcoSource
from ridgecast.errors import InputError
from ridgecast.ingest.fetching.client import DownloadError
from ridgecast.ingest.fetching.downloads import Checked, Download, download_all, first_day
from ridgecast.ingest.reading import read_file

_ZONE = "Asia/Tokyo"
_FOLDER = "tepco"
_TODAY = "juyo-d1-j.csv"
_FIRST_DAY = pd.Timestamp("2016-04-01")
_FIRST_MONTHLY = pd.Timestamp("2022-04-01")
_LARGEST_MONTH = 50 * 2**20  # unpacked; far above any real month
_HOUR = pd.Timedelta(hours=1)
# A day is revised once, on the evening after it.
_REVISED_WITHIN = pd.Timedelta(days=2)
# Today's file is rewritten every few minutes.
_STALE_AFTER = pd.Timedelta(hours=3)

SOURCE = Source(
    files=tuple(f"{_FOLDER}/{name}" for name in (_TODAY, "juyo-2*.csv", "*_power_usage.zip"))
)


def fetch(source: TepcoSource, settings: Fetch, root: Path, now: pd.Timestamp) -> int:
    """Download what is missing under `root`, and count the new files."""
    return download_all(plan(source, settings, now), root / _FOLDER, settings, now)


def plan(source: TepcoSource, settings: Fetch, now: pd.Timestamp) -> list[Download]:
    """The files that cover `since` to `now`, newest first."""
    today = now.tz_convert(_ZONE).tz_localize(None).normalize()
    since = max(first_day(settings, now), _FIRST_DAY)
    months = pd.period_range(max(since, _FIRST_MONTHLY), today - pd.Timedelta(days=1), freq="M")
    periods = {f"{month.strftime('%Y%m')}_power_usage.zip": month for month in months[::-1]}
    if since < _FIRST_MONTHLY:
        years = pd.period_range(since, min(today, _FIRST_MONTHLY), freq="Y")
        periods |= {f"juyo-{year}.csv": year for year in years[::-1]}
    downloads = [Download(_TODAY, f"{source.base_url}/{_TODAY}", partial(_check_today, now=now))]
    for name, period in periods.items():
        url, check = f"{source.base_url}/{name}", partial(_check_period, period=period, now=now)
        downloads.append(Download(name, url, check, may_be_absent=period.end_time > today))
    return downloads


def _check_today(body: bytes, now: pd.Timestamp) -> Checked:
    table = _read(body)
    stamp = table["published"].max()
    if pd.isna(stamp) or table["time"].max().tz_convert(_ZONE).hour != 23:
        raise DownloadError("the file is incomplete", transient=True)
    if stamp < now - _STALE_AFTER:
        raise DownloadError(
            f"the file is stale, last updated {stamp.tz_convert(_ZONE):%Y-%m-%d %H:%M}; "
            "if TEPCO has moved it, set fetch.tepco.base_url"
        )
    return Checked(body)


def _check_period(body: bytes, period: pd.Period, now: pd.Timestamp) -> Checked:
    is_zip = body.startswith(b"PK")
    times = _read(_last_day(body) if is_zip else body).dropna(subset="value")["time"]
    start, end = (part.start_time.tz_localize(_ZONE) for part in (period, period + 1))
    if times.empty or not times.between(start, end, inclusive="left").all():
        raise DownloadError(f"the file does not hold the load of {period}")
    complete, settled = times.max() >= end - _HOUR, now > end + _REVISED_WITHIN
    # A zip that was cut off cannot be read at all, but a CSV file can.
    if settled and not complete and not is_zip:
        raise DownloadError("the file is incomplete", transient=True)
    return Checked(body, final=bool(complete and settled))


def _last_day(body: bytes) -> bytes:
    """The last member of a sound zip. Reading the others is left to the ingest."""
    try:
        with ZipFile(BytesIO(body)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(".csv")]
            size = sum(member.file_size for member in archive.infolist())
            if members and size < _LARGEST_MONTH and archive.testzip() is None:
                return archive.read(max(members, key=lambda member: member.filename))
    except (BadZipFile, zlib.error):
        pass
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
