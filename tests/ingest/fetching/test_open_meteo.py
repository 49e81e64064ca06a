import re
from shutil import copytree

import numpy as np
import pandas as pd
import pytest

from ridgecast.config.sources import Fetch, OpenMeteoSource
from ridgecast.errors import ConfigError
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.open_meteo import USUAL_MODEL, OpenMeteo
from tests.support.providers import (
    DAY,
    MODEL_OFFSETS,
    as_first_released,
    rewritten,
    serving,
    status,
)

NOW = pd.Timestamp("2025-01-20 01:05:30Z")
SETTINGS = Fetch(since="2024-12-01")
HOUR = pd.Timedelta("1h")
DECEMBER_HOLE = pd.Timestamp("2024-12-10 00:00Z"), pd.Timestamp("2024-12-12 00:00Z")


@pytest.fixture
def providers():
    with serving(NOW, days=55) as server:
        yield server


def meteo(root, now=NOW, **keys):
    place = OpenMeteoSource(latitude=35.69, longitude=139.75, **keys)
    return OpenMeteo(place, USUAL_MODEL, SETTINGS, root, now)


def years_asked(providers, root, now=NOW):
    providers.requests.clear()
    meteo(root, now, base_url=providers.url).fetch([1], observed=True)
    return set(re.findall(r"start_date=(\d+)", "".join(providers.requests)))


@pytest.fixture(scope="module")
def first_download(tmp_path_factory):
    root = tmp_path_factory.mktemp("first")
    with serving(NOW, days=55) as providers:
        assert years_asked(providers, root) == {"2024", "2025"}
    return root


@pytest.fixture
def downloaded(first_download, tmp_path):
    """A folder into which all has been fetched at NOW."""
    return copytree(first_download, tmp_path / "downloads")


def saved(root, pattern):
    tables = [pd.read_csv(path, index_col="time") for path in sorted(root.glob(f"*/{pattern}"))]
    return pd.concat(tables).pipe(lambda table: table.set_axis(pd.to_datetime(table.index)))


@pytest.mark.parametrize(("keys", "prefix"), [({}, ""), ({"api_key_env": "KEY"}, "customer-")])
def test_the_default_addresses_are_the_free_or_the_paid_ones(tmp_path, keys, prefix):
    assert {download.url for download in meteo(tmp_path, **keys).plan([1], observed=True)} == {
        f"https://{prefix}api.open-meteo.com/v1/forecast",
        f"https://{prefix}archive-api.open-meteo.com/v1/archive",
        f"https://{prefix}previous-runs-api.open-meteo.com/v1/forecast",
    }


@pytest.mark.parametrize("path", ["", "/v1", "/v1/forecast"])
def test_an_own_address_may_go_on_along_the_usual_path(tmp_path, path):
    plan = meteo(tmp_path, base_url=f"http://localhost{path}").plan([1], observed=True)
    paths = {download.url.removeprefix("http://localhost") for download in plan}
    assert paths == {"/v1/forecast", "/v1/archive"}


def test_each_forecast_is_kept_with_the_time_it_was_fetched(providers, tmp_path):
    for now in (NOW, NOW + pd.Timedelta("1min"), NOW + pd.Timedelta("1h")):
        meteo(tmp_path, now, base_url=providers.url).fetch([1], observed=False)
    issued = pd.to_datetime(saved(tmp_path, "*forecast-*")["issued"])
    assert list(issued.unique()) == [NOW, NOW + pd.Timedelta("1h")]
    assert not any("archive" in path or "past_days" in path for path in providers.requests)


def test_old_forecasts_were_made_early_enough_for_any_issue_time(providers, tmp_path):
    meteo(tmp_path, base_url=providers.url).fetch([1], observed=False)
    previous = saved(tmp_path, "*previous-*")
    issued = pd.DatetimeIndex(pd.to_datetime(previous["issued"]))
    assert set(previous.index - issued) == {2 * DAY}
    assert NOW - pd.Timedelta("1h") < issued.max() <= NOW
    assert "temperature_2m_previous_day2" in providers.requests[-1]


def test_the_days_after_the_archive_lose_the_models_offset(providers, downloaded):
    recent = saved(downloaded, "recent.csv")["temperature"]
    assert saved(downloaded, "archive-*").index[-1] < NOW - 5 * DAY
    assert recent.index[-1] == NOW.floor("h")
    recent = recent["2024-12-01":]
    truth = providers.data["temperature"].reindex(recent.index)
    np.testing.assert_allclose(recent, truth, atol=0.015)


def test_a_finished_year_is_downloaded_once(providers, downloaded):
    assert years_asked(providers, downloaded, NOW + HOUR) == {"2025"}
    as_first_released(next(downloaded.iterdir()), final="2024")
    assert years_asked(providers, downloaded, NOW + 2 * HOUR) == {"2025"}


@pytest.mark.parametrize("released", [False, True])
def test_a_year_with_a_hole_is_asked_for_until_it_is_whole(providers, tmp_path, released):
    providers.holes = [DECEMBER_HOLE]
    years_asked(providers, tmp_path)
    if released:
        as_first_released(next(tmp_path.iterdir()), final="2024")
    providers.holes = []
    years_asked(providers, tmp_path, NOW + HOUR)
    assert len(saved(tmp_path, "archive-2024*")) == len(saved(tmp_path, "*day2-2024*")) == 31 * 24
    assert years_asked(providers, tmp_path, NOW + 2 * HOUR) == {"2025"}


def test_a_year_before_the_first_run_is_no_failure_and_is_not_asked_for_at_each_run(
    providers, tmp_path
):
    providers.holes = [(pd.Timestamp("2024-01-01 00:00Z"), pd.Timestamp("2024-12-31 23:00Z"))]
    years_asked(providers, tmp_path)
    assert years_asked(providers, tmp_path, NOW + HOUR / 2) == {"2025"}


def test_an_answer_with_holes_leaves_what_was_saved(providers, downloaded):
    names = ["archive-2025.csv", "*day2-2025.csv", "recent.csv", "humidity/archive-2025.csv"]
    before = [saved(downloaded, name) for name in names]
    providers.holes = [(NOW - 12 * DAY, NOW - 3 * DAY)]
    assert years_asked(providers, downloaded, NOW + HOUR / 2) == {"2025"}
    for name, table in zip(names, before, strict=True):
        pd.testing.assert_frame_equal(saved(downloaded, name), table)


def test_a_damaged_file_is_replaced(providers, downloaded):
    before = saved(downloaded, "archive-2025.csv")
    next(downloaded.glob("*/archive-2025.csv")).write_text("time,temperature\n2025-01-0,x")
    years_asked(providers, downloaded, NOW + HOUR)
    assert saved(downloaded, "archive-2025.csv").equals(before)


def test_old_and_new_forecasts_come_from_one_weather_model(providers, downloaded):
    for name in ("*forecast-*", "*previous-*"):
        errors = (saved(downloaded, name)["temperature"] - providers.data["temperature"]).dropna()
        assert errors.mean() == pytest.approx(MODEL_OFFSETS[USUAL_MODEL])


def test_a_standard_key_gets_what_its_plan_offers_and_hears_of_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("METEO_KEY", "s3cret")
    for now in (NOW, NOW + 100 * DAY):
        with serving(now, days=95) as providers:
            providers.standard_key = "s3cret"
            fetcher = meteo(tmp_path, now, base_url=providers.url, api_key_env="METEO_KEY")
            archive, previous_runs = fetcher.fetch([1], observed=True)
        assert len(providers.requests) == 4
        assert all("apikey=s3cret" in request for request in providers.requests)
    assert re.search(r"archive.*\[temperature\].*Professional plan", archive)
    assert re.search("previous runs.*intervals.*Professional plan", previous_runs)
    assert saved(tmp_path, "*forecast-*")["issued"].nunique() == 2
    assert saved(tmp_path, "recent.csv").index[0] == NOW.normalize() - 92 * DAY


@pytest.mark.parametrize("code", [403, 500])
def test_a_failing_archive_costs_no_other_service(providers, tmp_path, code):
    providers.faults = {"archive": [status(code)] * 2}
    with pytest.raises(DownloadError, match=f"archive: HTTP {code}"):
        years_asked(providers, tmp_path)
    assert all(len(saved(tmp_path, name)) for name in ("*forecast-*", "recent.csv", "*previous-*"))


def test_a_failing_year_costs_no_other(providers, tmp_path):
    providers.faults = {"start_date=2025": [status(500)] * 2}
    with pytest.raises(DownloadError, match="HTTP 500"):
        years_asked(providers, tmp_path)
    assert len(saved(tmp_path, "archive-*")) == len(saved(tmp_path, "*previous-*")) == 31 * 24


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda body: body[:-40], "valid JSON"),
        (lambda body: b"[]", "valid JSON"),
        (lambda body: re.sub(rb"-?\d+\.\d+", b"null", body), "only nulls"),
        (lambda body: body.replace(b"b0C", b"b0F"), "not in °C"),
        (lambda body: body.replace(b" 173", b" 163").replace(b"[173", b"[163"), "reach tomorrow"),
    ],
)
def test_a_bad_forecast_is_not_saved(providers, tmp_path, change, message):
    providers.faults = {"forecast_days=10": [rewritten(change)]}
    with pytest.raises(DownloadError, match=message):
        meteo(tmp_path, base_url=providers.url).fetch([1], observed=False)
    assert not list(tmp_path.glob("*/*forecast-*"))


def test_a_key_that_is_not_set_is_refused_before_any_request(providers, tmp_path, monkeypatch):
    monkeypatch.delenv("METEO_KEY", raising=False)
    with pytest.raises(ConfigError, match="not set"):
        meteo(tmp_path, base_url=providers.url, api_key_env="METEO_KEY").fetch([1], observed=True)
    assert not providers.requests


def test_a_year_that_lacks_a_variable_is_asked_for_again(providers, tmp_path):
    providers.lacking = {"irradiance"}
    meteo(tmp_path, base_url=providers.url).fetch([1], observed=True)
    providers.lacking = set()
    meteo(tmp_path, NOW + pd.Timedelta("1h"), base_url=providers.url).fetch([1], observed=True)
    assert saved(tmp_path, "irradiance/archive-*").index[0] == pd.Timestamp("2024-12-01", tz="UTC")


def test_the_offset_outlasts_an_archive_that_is_no_longer_served(providers, tmp_path, monkeypatch):
    monkeypatch.setenv("METEO_KEY", "s3cret")
    first, paid = NOW - 40 * DAY, {"api_key_env": "METEO_KEY"}
    for now, keys in [(first, {}), (NOW - 9 * DAY, paid), (NOW, paid)]:
        providers.now, providers.standard_key = now, "s3cret" if keys else None
        meteo(tmp_path, now, base_url=providers.url, **keys).fetch([1], observed=True)
    recent = saved(tmp_path, "recent.csv")["temperature"][first:]
    np.testing.assert_allclose(recent, providers.data["temperature"][recent.index], atol=0.03)
