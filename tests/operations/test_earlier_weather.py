"""Earlier years of weather, from a local server that answers as Open-Meteo does."""

import re

import numpy as np
import pandas as pd
import pytest

from ridgecast import History
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.open_meteo import USUAL_MODEL, OpenMeteo
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.earlier_weather import with_earlier_weather
from ridgecast.operations.sources import downloads_dir, ingest
from tests.support.providers import serving, status
from tests.support.source_files import write_config, write_csv

NOW = pd.Timestamp("2025-01-20 10:00", tz="Asia/Tokyo")
YEARS = range(2023, 2026)


@pytest.fixture(scope="module")
def providers():
    with serving(NOW, days=752) as server:
        yield server


def fetching(providers, folder, place=None, **sections):
    write_csv(folder / "load.csv", providers.data["load"]["2025-01-01":"2025-01-19"])
    place = {"latitude": 35.69, "longitude": 139.75, "base_url": providers.url} | (place or {})
    config = write_config(folder, fetch={"since": "2025-01-01", "open_meteo": place}, **sections)
    root = downloads_dir(config)
    providers.requests.clear()
    return config, OpenMeteo(config.fetch.open_meteo, USUAL_MODEL, config.fetch, root, NOW)


def years_asked(providers):
    return re.findall(r"start_date=(\d+)", "".join(providers.requests))


def test_they_come_once_and_lengthen_a_history_but_not_the_store(providers, tmp_path):
    config, meteo = fetching(providers, tmp_path)
    meteo.fetch([1], observed=True)
    ingest(config)
    stored = load_dataset(config)

    providers.requests.clear()
    providers.faults = {"start_date=2023": [status(400)]}
    with pytest.raises(DownloadError):
        meteo.fetch_earlier(YEARS, up_to_now=False)
    for _ in range(2):
        assert meteo.fetch_earlier(YEARS, up_to_now=False) == []
    assert years_asked(providers) == ["2024", "2023", "2023"]
    ingest(config)
    assert load_dataset(config).fingerprint == stored.fingerprint

    (history,) = stored.histories.values()
    longer, notes = with_earlier_weather(history, config, NOW)
    assert notes == []
    for variable in ("temperature", "irradiance"):
        values = getattr(longer, variable).iloc[:, 0]["2023-01-02":"2025-01-10"]
        np.testing.assert_array_equal(values, providers.data[variable]["2023-01-02":"2025-01-10"])


def test_they_are_matched_to_a_station_on_what_the_origin_knew(providers, tmp_path):
    config, meteo = fetching(providers, tmp_path, temperature={"files": ["station.csv"]})
    meteo.fetch_earlier(YEARS, up_to_now=True)
    archive = providers.data["temperature"]
    station = archive + np.where(archive.index.month == 7, 3, -1)
    origin = pd.Timestamp("2024-11-15", tz="Asia/Tokyo")
    readings = station.where(station.index < origin, 40)["2023-10-01":]
    history = History(providers.data["load"], readings)

    longer, notes = with_earlier_weather(history, config, origin)
    values = longer.temperature.iloc[:, 0]
    for days in (slice("2023-07-02", "2023-07-30"), slice("2023-01-02", "2023-06-29")):
        np.testing.assert_allclose(values[days], station[days], atol=0.15)
    np.testing.assert_array_equal(values["2023-10-01":], readings)
    assert "shifted" in notes[0]

    unchanged, notes = with_earlier_weather(history, config, origin - pd.Timedelta(days=150))
    assert unchanged.temperature.index[0] == readings.index[0]
    assert "not used" in notes[0]


def test_a_plan_without_the_archive_is_asked_once_and_named(providers, tmp_path, monkeypatch):
    monkeypatch.setenv("KEY", "standard")
    monkeypatch.setattr(providers, "standard_key", "standard")
    _, meteo = fetching(providers, tmp_path, {"api_key_env": "KEY"})
    (warning,) = meteo.fetch_earlier(YEARS, up_to_now=False)
    assert "Professional plan" in warning
    assert years_asked(providers) == ["2024"]
