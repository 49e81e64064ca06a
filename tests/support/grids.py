"""How ENTSO-E, EIA, AEMO and Elexon answer, as their documentation and recorded replies show."""

import json
import re

import pandas as pd

KEY = "s3cret-T0ken"
DAY, HOUR, MINUTE = pd.Timedelta(days=1), pd.Timedelta(hours=1), pd.Timedelta(minutes=1)
GERMANY = "10Y1001A1001A82H"
MARKET_TIME, LONDON = "Etc/GMT-10", "Europe/London"


class Grids:
    """The grids of a `Providers` server. Each method gives a status and a body.

    Before `finer_from`, ENTSO-E's load is hourly and AEMO's half-hourly. EIA gives at most `page`
    rows at once. An area that is not in `areas` has no data, and the others have that share of it.
    AEMO answers only a User-Agent that begins with `admitted`.
    """

    def __init__(self, providers):
        self._providers = providers
        self.finer_from = pd.Timestamp("2021-10-01", tz=MARKET_TIME)
        self.page = 5000
        self.admitted = "ridgecast/"
        self.areas = {GERMANY: 1, "10YFR-RTE------C": 0.5, "ERCO": 1, "NSW1": 1, "GB": 1}

    def answer(self, path, query, headers):
        """None for a path that is no grid's."""
        if path == "/api":
            return self._entsoe(query)
        if path == "/v2/electricity/rto/region-data/data/":
            return self._eia(query)
        if path == "/bmrs/api/v1/demand/outturn":
            return self._elexon(query)
        name = r"/aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_(\d{4})(\d\d)_(\w+)\.csv"
        if match := re.fullmatch(name, path):
            is_let_in = headers["User-Agent"].startswith(self.admitted)
            return self._aemo(*match.groups()) if is_let_in else (403, b"")
        return None

    def truth(self, starts):
        """The load of the intervals that begin then. Each full hour's first two quarters tie."""
        hourly = self._providers.hourly_load().reindex(starts.tz_convert("UTC").floor("h"))
        return pd.Series(hourly.round().to_numpy() + starts.minute // 30 * 10, starts)

    def _published(self, area, start, stop, minutes, delay):
        stop = min(stop, (self._providers.now - delay).tz_convert("UTC").floor(f"{minutes}min"))
        edges = (each.tz_convert("UTC") for each in (start, stop))
        starts = pd.date_range(*edges, freq=f"{minutes}min")[:-1]
        return self.truth(starts) * self.areas.get(area, float("nan"))

    def _in_two_steps(self, area, start, stop, steps, delay):
        change = min(max(self.finer_from, start), stop)
        for minutes, span in zip(steps, [(start, change), (change, stop)], strict=True):
            yield minutes, self._published(area, *span, minutes, delay).dropna()

    def _entsoe(self, query):
        if query.get("securityToken") != KEY:
            return 401, b"<html><body>Unauthorized</body></html>"
        start, stop = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
        if not pd.Timedelta(0) < stop - start <= 28 * DAY:
            return 400, acknowledgement("The time interval exceeds the allowed period P1M")
        assert (query["documentType"], query["processType"]) == ("A65", "A16")
        area, periods = query["outBiddingZone_Domain"], []
        for minutes, load in self._in_two_steps(area, start, stop, (60, 15), HOUR):
            # A gap ends a period. Within one, a value that repeats is left out.
            for _, run in load.groupby((load.index.diff() != minutes * MINUTE).cumsum()):
                points = {n + 1: mw for n, mw in enumerate(run) if not n or mw != run.iloc[n - 1]}
                periods.append(period(run.index[0], minutes, len(run), points))
        if not periods:
            return 200, acknowledgement("No matching data found for Data item ACTUAL_TOTAL_LOAD")
        return 200, document(*(series(each, area=area) for each in periods))

    def _eia(self, query):
        if query.get("api_key") != KEY:
            error = {"code": "API_KEY_INVALID", "message": "An invalid api_key was supplied."}
            return 403, json.dumps({"error": error}).encode()
        first, last = (pd.Timestamp(query[key], tz="UTC") for key in ("start", "end"))
        region = query["facets[respondent][]"]
        load = self._published(region, first - HOUR, last, 60, HOUR)
        rows = [
            eia_row(start + HOUR, mw, region, kind)
            for start, mw in (load.items() if region in self.areas else ())
            for kind in ([query["facets[type][]"]] if "facets[type][]" in query else ["D", "NG"])
        ]
        offset, length = int(query.get("offset", 0)), min(int(query["length"]), self.page)
        if query.get("sort[0][column]") != "period" and offset:
            rows.reverse()
        response = {"total": str(len(rows)), "data": rows[offset : offset + length]}
        return 200, json.dumps({"response": response, "request": {"params": query}}).encode()

    def _elexon(self, query):
        first, last = (pd.Timestamp(query[f"settlementDate{key}"]) for key in ("From", "To"))
        if not first <= last < first + 28 * DAY:
            return 400, json.dumps({"title": "The date range must not exceed 28 days"}).encode()
        span = first.tz_localize(LONDON), (last + DAY).tz_localize(LONDON)
        load = self._published("GB", *span, 30, 15 * MINUTE).dropna()
        rows = [elexon_row(start, mw) for start, mw in load.items()]
        # Some half hours are published twice, and the earlier one may come last.
        rows += [elexon_row(start, 1, after=30 * MINUTE) for start in load.index[::100]]
        return 200, json.dumps({"data": rows}).encode()

    def _aemo(self, year, month, region):
        start = pd.Timestamp(f"{year}-{month}-01", tz=MARKET_TIME)
        span = start, start + pd.offsets.MonthBegin()
        lines = []
        for minutes, load in self._in_two_steps(region, *span, (30, 5), 9 * HOUR):
            ends = (load.index + minutes * MINUTE).tz_convert(MARKET_TIME).tz_localize(None)
            stamps = ends.astype(str).str.replace("-", "/")
            lines += [f"{region},{t},{mw},85.5,TRADE" for t, mw in zip(stamps, load, strict=True)]
        header = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
        return (200, "\r\n".join([header, *lines, ""]).encode()) if lines else (404, b"")


def period(start, minutes, count, points):
    """ENTSO-E's, of `count` intervals, with `points` by their positions."""
    start = pd.Timestamp(start)
    edges = (
        f"<start>{start:%FT%H:%MZ}</start><end>{start + count * minutes * MINUTE:%FT%H:%MZ}</end>"
    )
    body = "".join(
        f"<Point><position>{at}</position><quantity>{mw}</quantity></Point>"
        for at, mw in points.items()
    )
    resolution = f"<resolution>PT{minutes}M</resolution>"
    return f"<Period><timeInterval>{edges}</timeInterval>{resolution}{body}</Period>"


def series(*periods, area=GERMANY, curve="A03"):
    return (
        f'<TimeSeries><outBiddingZone_Domain.mRID codingScheme="A01">{area}'
        "</outBiddingZone_Domain.mRID><quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        f"<curveType>{curve}</curveType>{''.join(periods)}</TimeSeries>"
    )


def document(*time_series, kind="A65", process="A16"):
    head = f"<type>{kind}</type><process.processType>{process}</process.processType>"
    return _xml("GL", head + "".join(time_series))


def acknowledgement(reason):
    return _xml("Acknowledgement", f"<Reason><code>999</code><text>{reason}</text></Reason>")


def _xml(name, body):
    root = f"{name}_MarketDocument"
    return f'<?xml version="1.0"?>\n<{root} xmlns="urn:iec62325.351:3:0">{body}</{root}>'.encode()


def eia_row(end, mw, region="ERCO", kind="D"):
    return {
        "period": f"{pd.Timestamp(end):%Y-%m-%dT%H}",
        "respondent": region,
        "type": kind,
        "value": None if pd.isna(mw) else f"{mw:.0f}",
        "value-units": "megawatthours",
    }


def elexon_row(start, mw, after=45 * MINUTE, column="initialDemandOutturn"):
    local = start.tz_convert(LONDON)
    return {
        "publishTime": f"{start + after:%FT%TZ}",
        "startTime": f"{start:%FT%TZ}",
        "settlementDate": f"{local:%F}",
        "settlementPeriod": (local - local.normalize()) // (30 * MINUTE) + 1,
        column: mw,
    }
