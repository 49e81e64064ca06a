import re

import numpy as np
import pandas as pd
import pytest

from ridgecast.config.sources import Fetch, OpenMeteoSource
from ridgecast.errors import ConfigError
from ridgecast.ingest.fetching.client import DownloadError
from ridgecast.ingest.fetching.open_meteo import OpenMeteo
from tests.support.providers import DAY, MODEL_OFFSET, rewritten, serving

NOW = pd.Timestamp("2025-01-20 01:05:30Z")
SETTINGS = Fetch(since="2024-12-01")


@pytest.fixture
def providers():
    with serving(NOW, days=55) as server:
        yield server


def meteo(root, now=NOW, **keys):
    return OpenMeteo(OpenMeteoSource(latitude=35.69, longitude=139.75, **keys), SETTINGS, root, now)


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


def test_each_forecast_is_kept_with_the_time_it_was_fetched(providers, tmp_path):
    for now in (NOW, NOW + pd.Timedelta("1min"), NOW + pd.Timedelta("1h")):
        meteo(tmp_path, now, base_url=providers.url).fetch([1], observed=False)
    issued = pd.to_datetime(saved(tmp_path, "forecast-*")["issued"])
    assert list(issued.unique()) == [NOW, NOW + pd.Timedelta("1h")]
    assert not any("archive" in path or "past_days" in path for path in providers.requests)


def test_old_forecasts_were_made_early_enough_for_any_issue_time(providers, tmp_path):
    meteo(tmp_path, base_url=providers.url).fetch([1], observed=False)
    previous = saved(tmp_path, "previous-*")
    issued = pd.DatetimeIndex(pd.to_datetime(previous["issued"]))
    assert set(previous.index - issued) == {2 * DAY}
    assert NOW - pd.Timedelta("1h") < issued.max() <= NOW
    assert "temperature_2m_previous_day2" in providers.requests[-1]


def test_the_days_after_the_archive_lose_the_models_offset(providers, tmp_path):
    meteo(tmp_path, base_url=providers.url).fetch([1], observed=True)
    recent = saved(tmp_path, "recent.csv")["temperature"]
    assert saved(tmp_path, "archive-*").index[-1] < NOW - 5 * DAY
    assert recent.index[-1] == NOW.floor("h")
    truth = providers.data["temperature"].reindex(recent.index)
    np.testing.assert_allclose(recent, truth, atol=MODEL_OFFSET / 100)


def test_a_finished_year_is_downloaded_once(providers, tmp_path):
    meteo(tmp_path, base_url=providers.url).fetch([1], observed=True)
    providers.requests.clear()
    meteo(tmp_path, NOW + pd.Timedelta("1h"), base_url=providers.url).fetch([1], observed=True)
    assert set(re.findall(r"start_date=(\d+)", "".join(providers.requests))) == {"2025"}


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
    assert not list(tmp_path.glob("*/forecast-*"))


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
