"""A server on loopback that answers as all the providers do, or fails as they can."""

import json
import re
import threading
import time
import zipfile
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from ridgecast.ingest.synthetic import generate
from tests.support.grids import Grids
from tests.support.source_files import TOKYO, tepco_day

DAY = pd.Timedelta(days=1)
TEPCO_LAG = pd.Timedelta(minutes=10)
ARCHIVE_DELAY = 5 * DAY
# How much warmer each weather model runs than the archive.
MODEL_OFFSETS = {"ecmwf_ifs025": 1.5, "jma_seamless": -2.0, "gfs_seamless": 4.0}
WEATHER = {
    "temperature_2m": ("temperature", "°C"),
    "shortwave_radiation": ("irradiance", "W/m²"),
    "cloud_cover": ("cloud_cover", "%"),
    "relative_humidity_2m": ("humidity", "%"),
    "dew_point_2m": ("dew_point", "°C"),
    "wind_speed_10m": ("wind_speed", "km/h"),
}


class Providers:
    """Serves synthetic data as of `now`.

    `faults` maps part of a request to its next answers. `lacking` variables and `holes`, which
    are spans of time, come as nulls or zeros. Until `limit` is cleared, Open-Meteo answers 429.
    It refuses `invalid_key`, counts its `calls` as it would bill them, and makes the weather of a
    latitude in `warmth` that much warmer.
    """

    def __init__(self, now, days):
        self.now = now.tz_convert(TOKYO)
        self.data = generate(
            (self.now - days * DAY).date(), (self.now + 17 * DAY).date(), solar=2000
        )
        self.url = None
        self.requests = []
        self.faults = {}
        self.lacking = set()
        self.holes = []
        self.limit = None
        self.standard_key = None
        self.invalid_key = None
        self.calls = 0
        self.warmth = {}
        self.grids = Grids(self)

    def hourly_load(self):
        return self._with_holes(self.data["load"], float("nan"))

    def refusal(self, path, query):
        """Open-Meteo's status and reason, if it turns a request away."""
        if not path.startswith("/v1/"):
            return None
        if self.limit:
            return 429, f"{self.limit} API request limit exceeded."
        if self.invalid_key and query.get("apikey") == self.invalid_key:
            return 400, "The supplied API key is invalid."
        is_history = path == "/v1/archive" or "_previous_day" in query["hourly"]
        if is_history and self.standard_key and query.get("apikey") == self.standard_key:
            return 403, "This needs the Professional plan"
        if query.get("models", "gfs_seamless") not in MODEL_OFFSETS:
            return 400, f"No such model: {query['models']}"
        if int(query.get("past_days", 0)) > 92:
            return 400, "Too many past days"
        return None

    def answer(self, path, query):
        if path == "/juyo-d1-j.csv":
            # An hour is 0 until it has ended, though the real file has its five-minute values.
            stamp = (self.now - TEPCO_LAG).floor("5min")
            load = self._load(stamp.date())
            return tepco_day(load.where(load.index + pd.Timedelta("1h") <= stamp, 0), stamp)
        if match := re.fullmatch(r"/(\d{4})(\d\d)_power_usage.zip", path):
            return self._month(f"{match[1]}-{match[2]}")
        if match := re.fullmatch(r"/juyo-(\d{4}).csv", path):
            rows = (f"{t:%Y/%m/%d,%H:%M},{mw / 10:.0f}" for t, mw in self._load(match[1]).items())
            head = [f"{self.now:%Y/%m/%d %H:%M} UPDATE", "", "DATE,TIME,実績(万kW)"]
            return "\r\n".join([*head, *rows, ""]).encode("cp932")
        return self._weather(path, query) if path.startswith("/v1/") else None

    def _load(self, period):
        return self._with_holes(self.data["load"].loc[str(period) : str(period)], 0)

    def _with_holes(self, values, blank):
        for first, last in self.holes:
            values = values.mask((values.index >= first) & (values.index <= last), blank)
        return values

    def _month(self, month):
        load = self._load(month)[: self.now.normalize() - pd.Timedelta("1h")]
        if load.empty:
            return None
        buffer = BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for day, part in load.groupby(load.index.normalize()):
                if part.any():
                    member = zipfile.ZipInfo(f"{day:%Y%m%d}_power_usage.csv")
                    archive.writestr(member, tepco_day(part, day + DAY))
        return buffer.getvalue()

    def _weather(self, path, query):
        assert (query["timezone"], query["timeformat"]) == ("GMT", "unixtime")
        today = self.now.tz_convert("UTC").normalize()
        if "start_date" in query:
            start = pd.Timestamp(query["start_date"], tz="UTC")
            stop = pd.Timestamp(query["end_date"], tz="UTC") + DAY
        else:
            start = today - int(query.get("past_days", 0)) * DAY
            stop = today + int(query["forecast_days"]) * DAY
        times = pd.date_range(start, stop, freq="h", inclusive="left")
        self.calls += max(1, len(query["hourly"].split(",")) / 10 * (stop - start) / (14 * DAY))
        hourly, units = {"time": times.as_unit("s").asi8.tolist()}, {}
        # Left to themselves, the two services choose different models.
        own_choice = "gfs_seamless" if "_previous_day" in query["hourly"] else "jma_seamless"
        offset = MODEL_OFFSETS[query.get("models", own_choice)]
        for asked in query["hourly"].split(","):
            variable, units[asked] = WEATHER[asked.partition("_previous_day")[0]]
            values = self._with_holes(self.data[variable].reindex(times), float("nan"))
            if variable == "temperature":
                values += self.warmth.get(float(query["latitude"]), 0)
            if path == "/v1/archive":
                values = values.where(times < today - ARCHIVE_DELAY)
            elif variable == "temperature":
                values = (values + offset).round(1)
            if variable in self.lacking:
                values, units[asked] = values * float("nan"), "undefined"
            hourly[asked] = values.astype(object).where(values.notna(), None).tolist()
        return json.dumps({"hourly_units": units, "hourly": hourly}).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        providers = self.server.providers
        providers.requests.append(self.path)
        parts = urlsplit(self.path)
        faults = [queue for text, queue in providers.faults.items() if text in self.path and queue]
        query = dict(parse_qsl(parts.query))
        refusal = providers.refusal(parts.path, query)
        code, body = providers.grids.answer(parts.path, query, self.headers) or (None, None)
        if not (code or refusal):
            body = providers.answer(parts.path, query)
        with suppress(ConnectionError):
            if refusal:
                refused(*refusal)(self, body)
            elif faults:
                faults[0].pop(0)(self, body)
            else:
                self.send(code or (200 if body else 404), body or b"")

    def send(self, status, body, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@contextmanager
def serving(now, days, tls=None):
    """With `tls`, a server's SSL context, it speaks HTTPS."""
    providers = Providers(now, days)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.providers = providers
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        providers.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield providers
        finally:
            server.shutdown()


def as_first_released(folder, final):
    """Rewrite a cache as the first releases did, with the files whose names hold `final` final."""
    cache = json.loads((folder / "cache.json").read_bytes())
    for entry in cache["downloads"].values():
        entry["final"] = final in entry["file"]
        del entry["hole_since"]
    (folder / "cache.json").write_text(json.dumps(cache))


def status(code, content=b"", **headers):
    return lambda handler, body: handler.send(code, content, **headers)


def refused(code, reason):
    return status(code, json.dumps({"error": True, "reason": reason}).encode())


def rewritten(change):
    return lambda handler, body: handler.send(200, change(body))


def web_page(handler, body):
    handler.send(200, b"<!DOCTYPE html><html><body>Down for maintenance</body></html>")


def cut_off(handler, body):
    handler.send(200, body[: len(body) // 2], Content_Length=len(body))


def trickle(handler, body):
    handler.send(200, b"", Content_Length=len(body))
    for byte in body[:100]:
        handler.wfile.write(bytes([byte]))
        time.sleep(0.05)


def echo_request(handler, body):
    refused(400, f"Bad {handler.path[-60:]}")(handler, body)
