"""Open-Meteo's weather of several points, and when its old forecasts count as known."""

from dataclasses import replace
from datetime import time

import pandas as pd
import pytest

from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.open_meteo import USUAL_MODEL, OpenMeteo
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.earlier_weather import with_earlier_weather
from ridgecast.operations.sources import downloads_dir, ingest
from tests.support.providers import DAY, MODEL_OFFSETS, serving
from tests.support.source_files import TOKYO, write_config, write_csv

NOW = pd.Timestamp("2025-01-20 01:05Z")
HOUR = pd.Timedelta("1h")
PLACE = {"latitude": 35.69, "longitude": 139.75}
POINTS = {"north": [40, 140], "São Tomé": [30, 140]}


@pytest.fixture
def providers():
    with serving(NOW, days=30) as server:
        server.lacking = {"irradiance", "cloud_cover", "humidity", "dew_point", "wind_speed"}
        server.warmth = {40: -3, 30: 4}
        yield server


def meteo(providers, folder, **place):
    write_csv(folder / "load.csv", providers.data["load"]["2025-01-01":"2025-01-19"])
    place["base_url"] = providers.url
    config = write_config(folder, fetch={"since": "2025-01-01", "open_meteo": place})
    root = downloads_dir(config)
    return config, OpenMeteo(config.fetch.open_meteo, USUAL_MODEL, config.fetch, root, NOW)


def history_of(config):
    ingest(config)
    return load_dataset(config).histories["grid"]


def warmth(providers, readings):
    return readings.sub(providers.data["temperature"], axis=0).mean().round(1).to_dict()


def test_each_point_is_a_station_with_its_own_forecasts(providers, tmp_path):
    config, downloads = meteo(providers, tmp_path, points=POINTS)
    downloads.fetch([1], observed=True)
    assert all("forecast_days=10" in request for request in providers.requests[:2])
    history = history_of(config)
    assert warmth(providers, history.temperature) == {"north": -3, "São Tomé": 4}
    forecasts = history.temperature_forecast.pivot_table("value", "time", "station")
    offset = MODEL_OFFSETS[USUAL_MODEL]
    assert warmth(providers, forecasts) == {"north": offset - 3, "São Tomé": offset + 4}

    config, downloads = meteo(providers, tmp_path, points={"north": [40, 140], "bay": [35, 140]})
    providers.requests.clear()
    downloads.fetch([1], observed=True)
    assert all("latitude=35" in request for request in providers.requests)
    assert warmth(providers, history_of(config).temperature) == {"north": -3, "bay": 0}


def test_forecasts_share_files_and_are_stored_as_from_a_file_each(providers, tmp_path, monkeypatch):
    providers.lacking.remove("irradiance")  # whose stamps end their hours

    def stored_and_files(full_file):
        monkeypatch.setattr("ridgecast.ingest.fetching.weather_files._FULL_FILE", full_file)
        (folder := tmp_path / str(full_file)).mkdir()
        config, downloads = meteo(providers, folder, **PLACE)
        for n in range(3):
            providers.warmth = {PLACE["latitude"]: n}
            replace(downloads, now=NOW + n * HOUR / 3).fetch([], observed=False)
            ingest(config)
        history = load_dataset(config).histories["grid"]
        table = pd.concat([history.temperature_forecast, history.irradiance_forecast])
        return table, len(list(downloads_dir(config).glob("*/*forecast-*")))

    (apart, three), (together, two) = stored_and_files(0), stored_and_files(20_000)
    assert (three, two, apart["issued"].nunique()) == (3, 2, 3)
    pd.testing.assert_frame_equal(together, apart)


def test_each_point_has_its_own_earlier_years(providers, tmp_path):
    config, downloads = meteo(providers, tmp_path, points=POINTS)
    providers.holes = [(NOW - 99 * DAY, pd.Timestamp("2024-12-31 23:00Z"))]
    downloads.fetch([1], observed=True)
    providers.holes = []
    downloads.fetch_earlier(range(2024, 2026), up_to_now=False)
    history, _ = with_earlier_weather(history_of(config), config, NOW)
    assert warmth(providers, history.temperature[:"2024-12-30"]) == {"north": -3, "São Tomé": 4}


@pytest.mark.parametrize("issue", [time(0), time(6), time(10)])
def test_an_old_forecast_counts_once_published_and_each_origin_has_one(providers, tmp_path, issue):
    config, downloads = meteo(providers, tmp_path, **PLACE)
    downloads.fetch([1], observed=False, first_issue=issue)
    rows = history_of(config).temperature_forecast.query("issued < @NOW")
    leads = {2 * DAY - 9 * HOUR, *([3 * DAY - 9 * HOUR] if issue < time(10) else [])}
    assert set(rows["time"] - rows["issued"]) == leads
    known = rows[rows["issued"] <= pd.Timestamp(f"2025-01-10 {issue}", tz=TOKYO)]
    assert pd.date_range("2025-01-11", "2025-01-12", freq="h", tz=TOKYO).isin(known["time"]).all()


def test_rows_that_were_stored_as_known_too_early_need_no_new_download(
    providers, tmp_path, monkeypatch
):
    config, downloads = meteo(providers, tmp_path, **PLACE)
    downloads.fetch([1], observed=False)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("ridgecast.ingest.fetching.open_meteo.ISSUE_DELAYS", {})
        before = history_of(config).temperature_forecast.query("issued < @NOW")
    for path in downloads_dir(config).glob("*/*.csv"):
        path.unlink()
    after = history_of(config).temperature_forecast.query("issued != @NOW")
    assert sorted(after["issued"]) == sorted(before["issued"] + 9 * HOUR)


def test_an_invalid_key_is_tried_once_and_the_message_says_where_it_is(
    providers, tmp_path, monkeypatch
):
    monkeypatch.setenv("METEO_KEY", "s3cret")
    providers.invalid_key = "s3cret"
    _, downloads = meteo(providers, tmp_path, points=POINTS, api_key_env="METEO_KEY")
    with pytest.raises(DownloadError, match=r"400.*key is invalid.*open_meteo\.api_key_env"):
        downloads.fetch([1], observed=True)
    assert len(providers.requests) == 1
