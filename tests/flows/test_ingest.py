import logging
import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ridgecast import Forecaster
from ridgecast.config import load_config
from ridgecast.errors import RidgecastError
from ridgecast.flows.daily import scheduled_forecast
from ridgecast.flows.ingest import ingest_flow
from ridgecast.flows.screen import screen_flow
from ridgecast.ingest.fetching.open_meteo import USUAL_MODEL, OpenMeteo
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import downloads_dir, weather_model
from ridgecast.origins import DailyOrigins
from tests.support.providers import DAY, MODEL_OFFSETS, cut_off, echo_request, serving, status
from tests.support.source_files import write_config, write_csv

pytestmark = pytest.mark.usefixtures("prefect_server")

TOKYO_CONFIG = Path(__file__).parents[2] / "configs" / "tokyo.toml"
PLACE = {"latitude": 35.69, "longitude": 139.75}
ALL_BUT_TEMPERATURE = {"irradiance", "cloud_cover", "humidity", "dew_point", "wind_speed"}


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
    providers.faults = {"juyo-d1": [status(503), cut_off]}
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
    providers.faults = {"/": [status(503)] * 6}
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
    place = PLACE | {"api_key_env": "METEO_KEY"}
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


@pytest.mark.parametrize(
    ("limit", "ends", "pauses"),
    [("Minutely", True, [60]), ("Minutely", False, [60, 60]), ("Hourly", False, [])],
)
def test_a_minutes_limit_is_waited_out_and_a_longer_one_is_not(
    providers, tmp_path, monkeypatch, limit, ends, pauses
):
    write_csv(tmp_path / "load.csv", providers.data["load"])
    config = write_config(tmp_path, fetch=fetching(providers, open_meteo=PLACE))
    providers.lacking = ALL_BUT_TEMPERATURE
    providers.limit, made = limit, []

    def sleep(seconds):
        made.append(seconds)
        providers.limit = None if ends else limit

    monkeypatch.setattr("ridgecast.flows.ingest.sleep", sleep)
    warnings = ingest_flow(config).warnings
    assert made == pauses
    assert [f"{limit} API request limit" in each for each in warnings] == [True] * (not ends)


def test_a_workspace_keeps_its_weather_model_until_the_config_names_another(providers, tmp_path):
    write_csv(tmp_path / "load.csv", providers.data["load"][: providers.now])
    providers.lacking = ALL_BUT_TEMPERATURE

    def ingested(**keys):
        """The warnings, and how much too warm the stored forecasts are."""
        config = write_config(tmp_path, fetch=fetching(providers, open_meteo=PLACE | keys))
        warnings = ingest_flow(config).warnings
        rows = load_dataset(config).histories["grid"].temperature_forecast
        truth = providers.data["temperature"].reindex(rows["time"]).to_numpy()
        return warnings, set((rows["value"] - truth).round(1))

    old = write_config(tmp_path, fetch=fetching(providers, open_meteo=PLACE))
    root = downloads_dir(old)
    OpenMeteo(old.fetch.open_meteo, None, old.fetch, root, providers.now).fetch([1], observed=False)
    (warning,), offsets = ingested()
    assert f'model = "{USUAL_MODEL}"' in warning
    assert offsets == {MODEL_OFFSETS["jma_seamless"], MODEL_OFFSETS["gfs_seamless"]}

    files = {path: path.read_bytes() for path in root.glob("*/[fp]*.csv")}
    assert ingested(model=USUAL_MODEL) == ([], {MODEL_OFFSETS[USUAL_MODEL]})
    assert all(path.read_bytes() == content for path, content in files.items())

    shutil.rmtree(root)
    assert weather_model(old, old.fetch.open_meteo) is None


def test_a_standard_key_goes_from_nothing_to_a_forecast_with_weather(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("METEO_KEY", "s3cret")
    with serving(pd.Timestamp.now("UTC"), days=63) as providers:
        providers.standard_key = "s3cret"
        write_csv(tmp_path / "load.csv", providers.data["load"][: providers.now])
        fetch = fetching(providers, open_meteo=PLACE | {"api_key_env": "METEO_KEY"})
        config = write_config(tmp_path, fetch=fetch | {"since": (providers.now - 62 * DAY).date()})
        result = cli("run", config.path, "--out", tmp_path / "forecast.csv")
    assert result.returncode == 0, result.stderr
    assert "refuses its archive" in result.stderr
    table = pd.read_csv(tmp_path / "forecast.csv", parse_dates=["time"])
    assert set(table["weather"]) == {"forecast"}
    truth = providers.data["load"][table["time"]]
    assert (table["mean"] / truth.to_numpy() - 1).abs().mean() < 0.1


def test_the_tokyo_config_on_schedule_gets_the_load_that_comes_ten_minutes_late(
    tmp_path, monkeypatch
):
    origin = DailyOrigins("Asia/Tokyo", 600).last_by(pd.Timestamp.now("UTC") - pd.Timedelta("1h"))
    config = Path(shutil.copy(TOKYO_CONFIG, tmp_path))
    with serving(origin, days=63) as providers:
        sources = tomllib.loads(config.read_text(encoding="utf-8"))["fetch"]
        overrides = [f"fetch.{name}.base_url={providers.url}" for name in sources]
        overrides.append(f"fetch.since={(origin - 62 * DAY).date()}")
        loaded, before = load_config(config, overrides), origin - pd.Timedelta("10min")
        place, root = loaded.fetch.open_meteo, downloads_dir(loaded)
        OpenMeteo(place, USUAL_MODEL, loaded.fetch, root, before).fetch([1], observed=False)
        providers.data.loc[origin + pd.Timedelta("2h") :, "temperature"] += 5  # news since then

        def sleep(seconds):
            providers.now += pd.Timedelta(seconds=seconds)

        monkeypatch.setattr("ridgecast.operations.arrival.sleep", sleep)
        monkeypatch.setattr("ridgecast.operations.arrival._now", lambda: providers.now)
        monkeypatch.setattr("ridgecast.flows.daily._scheduled_time", lambda: origin)
        scheduled_forecast(str(config), overrides)

    assert providers.now == origin + pd.Timedelta("10min")
    assert asked_for_today(providers) <= 7
    table = pd.read_parquet(next(tmp_path.glob("workspace/forecasts/*/*.parquet")))
    assert table[["origin", "model", "weather"]].drop_duplicates().to_numpy().tolist() == [
        [origin, "adaptive-ridge", "forecast"]
    ]
    history = load_dataset(loaded, as_of=origin).histories["tokyo"]
    last = history.load.dropna().tail(1)
    assert last.index[0] == origin - pd.Timedelta("1h")
    assert last.iloc[0] == pytest.approx(providers.data["load"][last.index[0]], abs=5)

    issues = history.temperature_forecast
    assert issues["issued"].max() > origin
    known = replace(history, temperature_forecast=issues[issues["issued"] <= origin])
    model = Forecaster.load(next(tmp_path.glob("workspace/artifacts/**/forecaster.npz")))
    assert table["mean"].tolist() == pytest.approx(model.forecast(known, origin).table["mean"])


def test_the_tokyo_config_names_files_by_hand_once_uncommented(tmp_path):
    text = re.sub(r"(?m)^# (?=\[|files)", "", TOKYO_CONFIG.read_text(encoding="utf-8"))
    (tmp_path / "tokyo.toml").write_text(text, encoding="utf-8")
    assert list(load_config(tmp_path / "tokyo.toml").sources) == ["load", "temperature"]


def test_open_meteo_supplies_each_variable_that_it_has(providers, tmp_path):
    write_csv(tmp_path / "load.csv", providers.data["load"][: providers.now])
    config = write_config(tmp_path, fetch=fetching(providers, open_meteo=PLACE))
    providers.lacking = {"dew_point"}
    assert ingest_flow(config).warnings == []

    history = load_dataset(config).histories["grid"]
    assert history.dew_point is None
    for name in ("irradiance", "cloud_cover", "humidity", "wind_speed"):
        readings = getattr(history, name)[name].dropna()
        assert readings.tolist() == providers.data[name][readings.index].tolist()
        assert getattr(history, f"{name}_forecast")["time"].max() > providers.now + 7 * DAY


def test_a_days_ingest_checks_its_own_rows_and_one_without_any_the_whole_history(tmp_path):
    load = generate("2024-01-01", "2024-05-01")["load"].copy()
    load.iloc[[500, -5]] = -9999
    config = write_config(tmp_path)
    write_csv(tmp_path / "load-1.csv", load[:-24])
    ingest_flow(config)
    write_csv(tmp_path / "load-2.csv", load[-24:])
    recent, whole = (" ".join(screen_flow(config, ingest_flow(config))[0]) for _ in range(2))

    assert re.search("placeholder: 1 value.*Checked from 2024-04-2", recent)
    assert "placeholder: 2 values" in whole


def test_earlier_years_come_with_peak_rules_and_their_failure_is_a_warning(providers, tmp_path):
    write_csv(tmp_path / "load.csv", providers.data["load"])
    sections = {"fetch": fetching(providers, open_meteo=PLACE), "outlook": {"weather_years": 1}}
    providers.faults = {"/v1/archive": [status(403)]}
    config = write_config(tmp_path, **sections, peaks={"monthly": {"per": "month"}})
    (warning,) = ingest_flow(config).warnings
    assert re.search("earlier years failed.*403", warning)
