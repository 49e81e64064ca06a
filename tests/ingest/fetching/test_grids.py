"""Downloads from ENTSO-E, EIA, AEMO and Elexon, from the request to the stored load."""

import logging
import re
import traceback

import pandas as pd
import pytest

from ridgecast import read
from ridgecast.config import load_config
from ridgecast.errors import ConfigError
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.grids import grid_at
from ridgecast.ingest.merging import merge
from ridgecast.operations.arrival import LoadWait
from ridgecast.operations.sources import downloads_dir, feeds_of, ingest, store_of
from tests.support.grids import DAY, GERMANY, HOUR, KEY, acknowledgement
from tests.support.providers import rewritten, serving, status, web_page
from tests.support.source_files import write_config

# Since SINCE, the clocks have changed in Sydney, in London and in Berlin.
NOW, SINCE = pd.Timestamp("2024-10-29 09:07Z"), "2024-09-28"
SECTIONS = {
    "entsoe": {"area": "DE-LU"},
    "eia": {"region": "ERCO"},
    "aemo": {"region": "NSW1"},
    "elexon": {},
}
MINUTE = pd.Timedelta(minutes=1)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between requests, which are noted and not made."""
    made = []
    monkeypatch.setattr("ridgecast.ingest.fetching.client.sleep", made.append)
    monkeypatch.setenv("ENTSOE_API_KEY", KEY)
    monkeypatch.setenv("EIA_API_KEY", KEY)
    return made


@pytest.fixture
def providers():
    with serving(NOW, days=60) as server:
        server.grids.finer_from = pd.Timestamp("2024-10-25 14:00Z")
        yield server


@pytest.fixture
def configured(providers, tmp_path):
    def write(name, since="2024-10-27", path="", **keys):
        section = SECTIONS[name] | {"base_url": providers.url + path} | keys
        return write_config(tmp_path, load={}, fetch={"since": since, name: section})

    return write


def fetch(config, now=NOW):
    return grid_at(config.fetch, downloads_dir(config), now).fetch()


def stored(config):
    ingest(config)
    return merge(store_of(config).rows(feeds_of(config, "load"), ""))[0].set_index("time")


def saved(config):
    return {path.name: path.read_bytes() for path in downloads_dir(config).glob("*/*.csv")}


@pytest.mark.parametrize(
    ("name", "first", "end", "steps"),
    [
        ("entsoe", "2024-09-28 00:00Z", "2024-10-29 08:00Z", [60, 15]),
        ("eia", "2024-09-28 00:00Z", "2024-10-29 08:00Z", [60]),
        ("aemo", "2024-08-31 14:00Z", "2024-10-29 00:05Z", [30, 5]),
        ("elexon", "2024-09-27 23:00Z", "2024-10-29 08:30Z", [30]),
    ],
)
def test_each_interval_is_stored_once_by_its_start_and_the_key_nowhere(
    providers, configured, tmp_path, caplog, name, first, end, steps
):
    caplog.set_level(logging.DEBUG)
    providers.grids.page = 250
    config = configured(name, SINCE)
    assert fetch(config) == []
    rows = stored(config)
    ends = rows.index + pd.to_timedelta(rows["step_seconds"].to_numpy(), unit="s")
    assert (rows.index[0], ends[-1]) == (pd.Timestamp(first), pd.Timestamp(end))
    assert (rows.index[1:] == ends[:-1]).all()
    assert (rows["step_seconds"].unique() // 60).tolist() == steps
    assert rows["value"].tolist() == providers.grids.truth(rows.index).tolist()
    assert "HTTP Request" in caplog.text
    assert KEY not in caplog.text
    files = (path for path in tmp_path.rglob("*") if path.is_file())
    assert not any(KEY.encode() in bytes(path) + path.read_bytes() for path in files)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("entsoe", "/api"),
        ("eia", "/v2/"),
        ("eia", "/v2/electricity/rto/region-data"),
        ("eia", "/v2/electricity/rto/region-data/data/"),
        ("aemo", "/aemo/data/nem/priceanddemand"),
        ("elexon", "/bmrs/api/v1"),
    ],
)
def test_the_address_may_be_the_apis_root_as_well_as_a_host(configured, name, path):
    config = configured(name, path=path)
    fetch(config)
    assert saved(config)


@pytest.mark.parametrize("name", ["eia", "aemo"])
def test_a_download_that_breaks_off_resumes_and_then_only_recent_load_is_asked_for(
    providers, configured, name
):
    config = configured(name, "2024-09-01")
    providers.faults = {"/": [rewritten(lambda body: body), web_page, status(503)]}
    with pytest.raises(DownloadError, match="a web page") as caught:
        fetch(config)
    assert caught.value.transient
    newest, *failed = providers.requests
    providers.faults = {}
    providers.requests.clear()
    fetch(config)
    assert newest not in providers.requests
    assert set(failed) <= set(providers.requests)

    providers.requests.clear()
    providers.data["load"] += 100
    fetch(config, NOW + 6 * MINUTE)
    assert newest in providers.requests
    assert len(providers.requests) < len(saved(config))
    last = stored(config)["value"].tail(3)
    assert last.tolist() == providers.grids.truth(last.index).tolist()


def test_a_hole_replaces_nothing_and_is_asked_for_until_it_is_filled(providers, configured):
    config, september = configured("eia", "2024-08-31"), (NOW - 70 * DAY, NOW - 40 * DAY)
    providers.holes = [september]
    fetch(config)
    before = saved(config)
    providers.holes = [september, (NOW - 9 * DAY, NOW)]
    fetch(config, NOW + 6 * MINUTE)
    assert saved(config) == before
    providers.holes = []
    fetch(config, NOW + 2 * HOUR)
    assert stored(config).index.to_series().diff().max() <= HOUR
    assert stored(config).index[0] < pd.Timestamp("2024-09-01", tz="UTC")


def test_no_data_may_come_as_an_error_and_load_that_has_ended_is_a_warning(providers, configured):
    providers.faults = {"/api": [status(400, acknowledgement("No matching data found for X"))]}
    (warning,) = fetch(configured("entsoe", SINCE))
    assert warning.startswith(f"ENTSO-E has no load of {GERMANY} after 2024-10-")


@pytest.mark.parametrize("name", SECTIONS)
def test_an_area_without_any_load_is_a_failure(providers, configured, name):
    providers.grids.areas = {}
    with pytest.raises(
        DownloadError, match=r"from 2024-10-27 on; check the area|NSW1.csv: HTTP 404"
    ):
        fetch(configured(name))


def test_another_area_starts_afresh(configured):
    germany, france = configured("entsoe"), configured("entsoe", area="FR", since="2024-10-28")
    fetch(germany)
    load = stored(germany)["value"]
    fetch(france)
    assert stored(france)["value"].equals(load["2024-10-28":] / 2)
    assert germany.fetch.identity != france.fetch.identity


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("entsoe", GERMANY, "10YFR-RTE------C", "of area 10YFR"),
        ("entsoe", ">A16<", ">A01<", "of type forecast"),
        ("entsoe", ">A65<", ">A75<", "holds generation"),
        ("entsoe", "2024-", "2023-", "is of 2023-10-27, though"),
        ("entsoe", "</GL_MarketDocument>", "", "not whole"),
        ("eia", '"ERCO"', '"PJM"', "of respondent PJM"),
        ("eia", '"D"', '"DF"', "of type DF"),
        ("eia", '"value": "', f'"value": "{KEY}', r"not as EIA writes it.*\*\*\*"),
        ("eia", '"total": "', '"total": "1', "ends after"),
        ("aemo", "NSW1", "VIC1", "of REGION VIC1"),
        ("aemo", "2024/", "2020/", "is of 2020-"),
        ("aemo", ",85.5,TRADE\r\n$", "", "last row is incomplete"),
        ("elexon", "2024-", "2023-", "is of 2023-"),
        ("elexon", "initialDemandOutturn", "demand", "not as Elexon writes it"),
    ],
)
def test_an_answer_that_is_not_what_was_asked_for(providers, configured, name, old, new, message):
    def change(body):
        return re.sub(old, new, body.decode()).encode()

    providers.faults = {"/": [rewritten(change)] * 2}
    config = configured(name)
    with pytest.raises(DownloadError, match=message):
        fetch(config)
    assert bool(saved(config)) == (message == "ends after")


@pytest.mark.parametrize(
    ("name", "keys", "file"),
    [
        ("entsoe", {"area": "DK1"}, "replies/entsoe/DK-DK1_consumption.xml"),
        ("eia", {}, "replies/eia/demand_hourly_4regions.json"),
        ("aemo", {}, "formats/aemo/PRICE_AND_DEMAND_202410_NSW1.csv"),
    ],
)
def test_a_recorded_reply_downloads_as_it_reads(real_data, configured, name, keys, file):
    config = configured(name, **keys)
    rows = grid_at(config.fetch, downloads_dir(config), NOW).parse((real_data / file).read_bytes())
    load = read(real_data / file).tz_convert("UTC")
    assert rows.set_index("start")["load"].to_dict() == load.get("ERCO", load).to_dict()


def test_load_that_has_not_been_measured_yet_is_left_out(configured):
    config = configured("aemo")
    fetch(config, NOW - DAY)
    assert stored(config).index[-1] == pd.Timestamp("2024-10-28 09:00Z")


@pytest.mark.parametrize("name", ["entsoe", "eia"])
def test_a_wrong_key_is_tried_once_and_a_missing_one_not_at_all(
    providers, configured, monkeypatch, name
):
    config, variable = configured(name, SINCE), f"{name.upper()}_API_KEY"
    monkeypatch.setenv(variable, "wr0ng/key")
    with pytest.raises(DownloadError, match=f"HTTP 40.*fetch.{name}.api_key_env") as caught:
        fetch(config)
    assert not caught.value.transient
    assert "wr0ng" not in "".join(traceback.format_exception(caught.value))
    monkeypatch.delenv(variable)
    with pytest.raises(ConfigError, match=f"{variable} is not set"):
        fetch(config)
    assert len(providers.requests) == 1


def test_the_program_gives_its_own_name_or_the_one_that_the_user_sets(providers, configured):
    providers.grids.admitted = "trading desk"
    config = configured("aemo")
    with pytest.raises(DownloadError, match=r"HTTP 403.*fetch\.user_agent"):
        fetch(config)
    assert fetch(load_config(config.path, ["fetch.user_agent=trading desk"])) == []
    with pytest.raises(ConfigError, match="one line in ASCII"):
        load_config(config.path, ["fetch.user_agent=Büro"])


def test_a_piece_is_not_asked_for_at_the_instant_that_it_begins(configured):
    assert fetch(configured("entsoe", "2024-10-05"), pd.Timestamp("2024-10-07 00:00Z")) == []


def test_requests_keep_their_distance(providers, configured, pauses, monkeypatch):
    monkeypatch.setattr("ridgecast.ingest.fetching.client.monotonic", lambda: 0)
    fetch(configured("eia", "2024-09-01"))
    assert pauses == [0.25] * (len(providers.requests) - 1) != []


def test_after_a_ban_nothing_is_asked_or_waited_for_in_ten_minutes(
    providers, configured, monkeypatch
):
    config = configured("entsoe", SINCE)
    providers.faults = {"/api": [rewritten(lambda body: body), status(429)]}
    other = config.model_copy(update={"name": "other"})
    for each, minutes in [(config, 0), (config, 9), (other, 9)]:
        with pytest.raises(DownloadError, match=r"429.*until 09:1\d UTC") as caught:
            fetch(each, NOW + minutes * MINUTE)
        assert not caught.value.transient

    origin = pd.Timestamp("2024-10-30 10:00+09:00")  # long after the last load
    monkeypatch.setattr("ridgecast.operations.arrival._now", lambda: NOW)
    monkeypatch.setattr("ridgecast.operations.arrival.sleep", pytest.fail)
    LoadWait(config, origin, pytest.fail).wait()
    assert len(providers.requests) == 2
    assert fetch(config, NOW + 12 * MINUTE) == []
