"""The configs for whole grids, against a local server in place of their providers."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.ingest.fetching.grids import grid_at
from ridgecast.ingest.fetching.open_meteo import USUAL_MODEL, OpenMeteo
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import downloads_dir, ingest
from tests.support.grids import KEY
from tests.support.providers import DAY, serving

CONFIGS = Path(__file__).parents[1] / "configs"
GRIDS = [
    ("germany", "entsoe"),
    ("texas", "eia"),
    ("new-south-wales", "aemo"),
    ("great-britain", "elexon"),
]


@pytest.mark.parametrize(("name", "grid"), GRIDS)
def test_an_origin_has_the_load_that_its_delay_expects_and_the_weather_of_each_point(
    tmp_path, monkeypatch, name, grid
):
    path = Path(shutil.copy(CONFIGS / f"{name}.toml", tmp_path))
    origin = pd.Timestamp("2025-01-20 10:00", tz=load_config(path).timezone)
    with serving(origin, days=4) as providers:
        providers.lacking = {"irradiance", "cloud_cover", "humidity", "dew_point", "wind_speed"}
        overrides = [f"fetch.{each}.base_url={providers.url}" for each in (grid, "open_meteo")]
        config = load_config(path, [*overrides, f"fetch.since={(origin - 3 * DAY).date()}"])
        fetch, root = config.fetch, downloads_dir(config)
        monkeypatch.setenv(getattr(fetch.grid, "api_key_env", "UNUSED"), KEY)
        OpenMeteo(fetch.open_meteo, USUAL_MODEL, fetch, root, origin).fetch([], observed=False)
        assert grid_at(fetch, root, origin).fetch() == []
    ingest(config)
    history = load_dataset(config).histories[name]
    due = origin - config.forecast.load_delay - pd.Timedelta(config.forecast.step)
    assert history.load.last_valid_index() >= due
    assert set(history.temperature_forecast["station"]) == set(fetch.open_meteo.points)
    assert len(fetch.open_meteo.points) > 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "grid"), GRIDS)
def test_one_command_forecasts_the_grid(tmp_path, monkeypatch, cli, prefect_server, name, grid):
    path, out = Path(shutil.copy(CONFIGS / f"{name}.toml", tmp_path)), tmp_path / "out.csv"
    monkeypatch.setenv(getattr(load_config(path).fetch.grid, "api_key_env", "UNUSED"), KEY)
    now = pd.Timestamp.now("UTC")
    with serving(now, days=16) as providers:
        providers.lacking = {"irradiance", "cloud_cover", "humidity", "dew_point", "wind_speed"}
        overrides = [f"fetch.{each}.base_url={providers.url}" for each in (grid, "open_meteo")]
        overrides.append(f"fetch.since={(now - 15 * DAY).date()}")
        done = cli("run", path, "--out", out, *(f"--set={each}" for each in overrides))
        assert done.returncode == 0, done.stderr
        table = pd.read_csv(out)
        truth = providers.grids.truth(pd.DatetimeIndex(pd.to_datetime(table["time"], utc=True)))

    assert table["mean"].mean() == pytest.approx(truth.mean(), rel=0.15)
