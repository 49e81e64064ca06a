import logging
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.errors import RidgecastError
from ridgecast.flows.ingest import ingest_flow
from ridgecast.operations.dataset import load_dataset
from tests.support.providers import DAY, cut_off, echo_request, serving, status
from tests.support.source_files import write_config, write_csv

pytestmark = pytest.mark.usefixtures("prefect_server")

TOKYO_CONFIG = Path(__file__).parents[2] / "configs" / "tokyo.toml"


@pytest.fixture
def providers():
    with serving(pd.Timestamp.now("UTC"), days=3) as server:
        yield server


def fetching(providers, **sources):
    """A `[fetch]` section that asks the local server alone, and does not wait."""
    since = (providers.now - 2 * DAY).date()
    sources = {name: keys | {"base_url": providers.url} for name, keys in sources.items()}
    return {"since": since, "retries": 2, "retry_delay": "0s", "max_age": "0s", **sources}


def asked_for_today(providers):
    return providers.requests.count("/juyo-d1-j.csv")


def test_passing_failures_are_retried_and_lasting_ones_become_a_warning(providers, tmp_path):
    config = write_config(tmp_path, load={}, fetch=fetching(providers, tepco={}))
    providers.faults = {"juyo-d1": [status(429), cut_off]}
    assert ingest_flow(config, fetch=False).warnings == []
    assert asked_for_today(providers) == 3
    stored = load_dataset(config).fingerprint

    ingest_flow(config, fetch=False)
    assert asked_for_today(providers) == 3

    providers.faults = {"juyo-d1": [status(403)] * 3}
    assert re.match("Warning: .*TEPCO failed.*403.*what is stored", ingest_flow(config).lines()[0])
    assert asked_for_today(providers) == 4
    assert load_dataset(config).fingerprint == stored


def test_a_failed_download_with_nothing_stored_is_an_error(providers, tmp_path):
    config = write_config(tmp_path, load={}, fetch=fetching(providers, tepco={}))
    providers.faults = {"juyo-d1": [status(503)] * 3}
    with pytest.raises(RidgecastError, match=r"HTTP 503.*No load is stored"):
        ingest_flow(config)


def test_a_command_that_has_load_files_does_not_download_unasked(providers, tmp_path):
    write_csv(tmp_path / "load.csv", providers.data["load"])
    config = write_config(tmp_path, fetch=fetching(providers, tepco={}))
    assert ingest_flow(config, fetch=False).changes[-1].read == ["load.csv"]
    assert providers.requests == []


def test_a_stations_readings_stay_unmixed_and_the_key_stays_secret(
    providers, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("METEO_KEY", "s3cret")
    station = providers.data[: providers.now - DAY]
    write_csv(tmp_path / "load.csv", station)
    place = {"latitude": 35.69, "longitude": 139.75, "api_key_env": "METEO_KEY"}
    config = write_config(
        tmp_path, temperature={"files": ["load.csv"]}, fetch=fetching(providers, open_meteo=place)
    )
    providers.faults = {"previous_day": [echo_request]}
    summary = ingest_flow(config)

    history = load_dataset(config).histories["grid"]
    assert history.temperature["temperature"].equals(station["temperature"])
    assert history.temperature_forecast["time"].max() > providers.now + 7 * DAY
    assert all("apikey=s3cret" in request for request in providers.requests)
    assert "apikey=***" in summary.warnings[0]
    assert "s3cret" not in caplog.text + str(summary)
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_the_tokyo_config_goes_from_nothing_to_tomorrows_forecast(cli, tmp_path):
    config = tmp_path / "tokyo.toml"
    config.write_text(TOKYO_CONFIG.read_text(encoding="utf-8"), encoding="utf-8")
    with serving(pd.Timestamp.now("UTC"), days=63) as providers:
        sources = tomllib.loads(config.read_text(encoding="utf-8"))["fetch"]
        overrides = [f"--set=fetch.{name}.base_url={providers.url}" for name in sources]
        overrides.append(f"--set=fetch.since={(providers.now - 62 * DAY).date()}")
        result = cli("run", config, "--out", tmp_path / "forecast.csv", *overrides)
    assert result.returncode == 0, result.stderr
    table = pd.read_csv(tmp_path / "forecast.csv", parse_dates=["origin", "time"])
    tomorrow = (table["origin"][0] + DAY).date().isoformat()
    assert table["origin"][0] > providers.now - DAY
    assert set(table["weather"]) == {"forecast"}
    truth = providers.data["load"].loc[tomorrow]
    assert (table["mean"] / truth.to_numpy() - 1).abs().mean() < 0.1


def test_the_tokyo_config_names_files_by_hand_once_uncommented(tmp_path):
    text = re.sub(r"(?m)^# (?=\[|files)", "", TOKYO_CONFIG.read_text(encoding="utf-8"))
    (tmp_path / "tokyo.toml").write_text(text, encoding="utf-8")
    assert list(load_config(tmp_path / "tokyo.toml").sources) == ["load", "temperature"]


def test_open_meteo_supplies_each_variable_that_it_has(providers, tmp_path):
    write_csv(tmp_path / "load.csv", providers.data["load"][: providers.now])
    place = {"latitude": 35.69, "longitude": 139.75}
    config = write_config(tmp_path, fetch=fetching(providers, open_meteo=place))
    providers.lacking = {"dew_point"}
    assert ingest_flow(config).warnings == []

    history = load_dataset(config).histories["grid"]
    assert history.dew_point is None
    for name in ("irradiance", "cloud_cover", "humidity", "wind_speed"):
        readings = getattr(history, name)[name].dropna()
        assert readings.tolist() == providers.data[name][readings.index].tolist()
        assert getattr(history, f"{name}_forecast")["time"].max() > providers.now + 7 * DAY
