from pathlib import Path

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.reading import csv_of, lines, load_of, register_of


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_table(name, zone, start="2024-04-05", **columns):
    times = pd.date_range(start, periods=96, freq="h", tz=zone, name="time")
    pd.DataFrame(columns, index=times).to_csv(name)


def test_a_folder_of_japanese_files_gives_a_config_that_loads_them(cli, tmp_path):
    (data := tmp_path / "data").mkdir()
    for year in (2023, 2024):
        load = (f"{year}/1/1,{hour}:00,{3000 + hour}" for hour in range(24))
        (data / f"juyo-{year}.csv").write_text(lines("DATE,TIME,実績(万kW)", *load), "cp932")
    weather = (f"2024/1/1 {hour}:00,{hour / 4}" for hour in range(24))
    (data / "jma.csv").write_text(lines("年月日時,気温(℃)", *weather), "cp932")
    (data / "notes.txt").write_text("Downloaded by hand")

    done = cli("init", "data")
    config = load_config("ridgecast.toml")
    assert (config.timezone, config.holidays) == ("Asia/Tokyo", "JP")
    assert config.load.files == ("data/juyo-*.csv",)
    assert config.temperature.files == ("data/jma.csv",)
    assert "notes.txt" in done.stderr
    ingest(config)
    history = load_dataset(config).histories["juyo"]
    assert history.load.max() == 30230
    assert history.temperature.squeeze().max() == 5.75


def test_one_file_may_hold_everything_and_its_offsets_tell_the_zone(cli):
    write_table("all.csv", "Australia/Melbourne", load=5, temperature=20, temperature_forecast=21)
    done = cli("init", "all.csv")
    config = load_config("ridgecast.toml")
    assert set(config.sources) == {"load", "temperature", "temperature_forecast"}
    assert (config.timezone, config.holidays) == ("Australia/Sydney", "AU")
    assert "UTC offsets fit it, and equally Australia/Hobart, Australia/Melbourne" in done.stderr


def test_the_holiday_region_narrows_the_zones_that_fit(cli):
    write_table("load.csv", "Europe/Amsterdam", "2024-03-30", load=5)
    assert "country cannot be told" in cli("init", "load.csv").stderr
    assert load_config("ridgecast.toml").holidays is None
    cli("init", "load.csv", "--holidays", "NL", "--force")
    assert load_config("ridgecast.toml").timezone == "Europe/Amsterdam"


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_the_zone_is_asked_for_where_the_stamps_leave_it_open(cli, tmp_path, zone):
    write_table("load.csv", zone, "2024-01-13", load=5)
    done = cli("init", "load.csv")
    assert done.returncode == 2
    assert "--timezone" in done.stderr
    assert not (tmp_path / "ridgecast.toml").exists()


def test_options_and_a_series_column_reach_the_config(cli, tmp_path):
    rows = (f"2024-01-13 0{hour}:00,{zone},{zone}{hour},5" for hour in range(4) for zone in "12")
    (tmp_path / 'my "load" [1].csv').write_text(lines("time,zone,x,y", *rows))
    write_table("weather.csv", None, value=70)
    flags = "--timezone America/Chicago --column x --unit kWh --unit F --out etc/texas.toml"
    cli("init", 'my "load" [1].csv', "weather.csv", *flags.split())
    config = load_config("etc/texas.toml")
    load = config.load
    assert (load.column, load.series_column, load.unit) == (("x",), "zone", "kWh")
    assert config.resolve(load.files[0]).is_file()
    assert (config.temperature.files, config.temperature.unit) == (("../weather.csv",), "F")


def test_a_config_is_never_replaced_unasked_or_by_a_broken_one(cli, tmp_path):
    write_table("load.csv", "Australia/Sydney", load=5)
    write_table("weather.csv", "Australia/Sydney", temperature=5)
    (tmp_path / "ridgecast.toml").write_text("mine")
    for arguments, message in {
        "load.csv": "--force",
        "load.csv --force --holidays AU-VIK": "Did you mean 'AU-VIC'",
        "load.csv --force --holidays Oz": "unknown holiday region",
        "weather.csv --force": "None of the files holds load",
    }.items():
        done = cli("init", *arguments.split())
        assert done.returncode == 2
        assert message in done.stderr
    assert (tmp_path / "ridgecast.toml").read_text() == "mine"


@pytest.fixture
def init_site(cli, tmp_path):
    """Runs `init` on SITE/load.csv, and gives the name it chose and what it said."""

    def run(site, out="ridgecast.toml", stored=False):
        (tmp_path / site).mkdir(parents=True, exist_ok=True)
        write_table(f"{site}/load.csv", "Australia/Sydney", load=5)
        done = cli("init", f"{site}/load.csv", "--out", out, "--force")
        config = load_config(out)
        if stored:
            ingest(config)
        return config.name, done.stderr

    return run


def test_configs_of_one_workspace_get_names_of_their_own_and_keep_them(init_site, tmp_path):
    name, said = init_site("north", "north.toml")
    assert name == "load"
    assert "Name:" not in said
    name, said = init_site("south", "coast.toml")
    assert name == "coast"
    assert '"coast", not "load", as north.toml uses' in said
    assert init_site("east/data")[0] == "east"
    assert init_site(".", "config.toml")[0] == "load-2"
    assert init_site("north", "north.toml")[0] == "load"
    (tmp_path / "north.toml").unlink()
    assert init_site("south", "coast.toml")[0] == "coast"


def test_only_configs_of_the_same_workspace_take_a_name(init_site, tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "broken.toml").write_text("name = ")
    (tmp_path / "etc/other.toml").write_text('name = "load"\nworkspace = "workspace"')
    assert init_site("north")[0] == "load"
    (tmp_path / "etc/other.toml").write_text('name = "load"\nworkspace = "../workspace"')
    assert init_site("north")[0] == "north"


def test_a_store_is_left_to_the_files_that_filled_it(init_site, tmp_path):
    init_site("north", stored=True)
    assert init_site("north")[0] == "load"
    name, said = init_site("south", stored=True)
    assert name == "south"
    assert "workspace holds another config's data" in said
    (tmp_path / "ridgecast.toml").unlink()
    assert init_site("south")[0] == "south"
    assert init_site("north")[0] == "load"


@pytest.mark.parametrize("left", ["champions/load", "champions/load.zone1", "forecasts/load"])
def test_models_and_forecasts_of_a_deleted_config_keep_its_name(init_site, tmp_path, left):
    (tmp_path / "workspace" / left).mkdir(parents=True)
    assert init_site("south")[0] == "south"


def test_the_other_weather_is_found_and_what_would_spoil_forecasts_is_commented_out(cli):
    weather = {"temperature": 20, "ghi": 300, "wind_speed": 4, "humidity": 60}
    forecasts = {f"{name}_forecast": weather[name] for name in ("temperature", "ghi", "wind_speed")}
    write_table("all.csv", "Australia/Melbourne", load=5, **weather, **forecasts)
    done = cli("init", "all.csv", "--unit", "m/s")
    config = load_config("ridgecast.toml")
    assert "[humidity] is commented out" in done.stderr
    ingest(config)
    history = load_dataset(config).histories["all"]
    assert history.humidity is None
    assert history.irradiance.iloc[0, 0] == history.irradiance_forecast["value"].iloc[0] == 300
    assert history.wind_speed_forecast["value"].iloc[0] == pytest.approx(14.4)


def test_an_unclear_variable_does_not_hold_up_the_config(cli):
    write_table("all.csv", "Australia/Melbourne", load=5, temperature=20, humidity=0.6)
    assert "Left out [humidity]" in cli("init", "all.csv").stderr
    assert set(load_config("ridgecast.toml").sources) == {"load", "temperature"}


def test_a_file_of_weather_alone_gives_no_load_and_keeps_its_own_units(cli):
    write_table("load.csv", "Australia/Melbourne", load=5)
    weather = {"ghi": 300, "sunshine": 0.5, "dew point (°C)": 4, "humidity": 77, "cloud cover": 0.5}
    write_table("sun.csv", "Australia/Melbourne", **weather)
    cli("init", "load.csv", "sun.csv", "--unit", "F", "--unit", "fraction")
    config = load_config("ridgecast.toml")
    assert config.load.files == ("load.csv",)
    units = [each.unit for each in (config.dew_point, config.humidity, config.cloud_cover)]
    assert units == [None, None, "fraction"]


@pytest.mark.usefixtures("prefect_server")
def test_a_meters_cumulative_export_gives_a_forecast_of_its_load(cli):
    load = load_of(70, zone="Europe/Amsterdam", start="2024-03-01")
    by_day = load.index.hour >= 7
    columns = {
        "Import T1 kWh": register_of(load * by_day),
        "Import T2 kWh": register_of(load * ~by_day, 5000),
        "Export T1 kWh": register_of(load * 0, 12.5),
    }
    Path("meter.csv").write_text(csv_of(columns))
    done = cli("init", "meter.csv", "--timezone", "Europe/Amsterdam")
    result = cli("run", "ridgecast.toml", "--as-of", "latest", "--out", "out.csv")

    assert load_config("ridgecast.toml").load.cumulative
    assert f"The load averages {load.mean():.0f}" in done.stderr
    assert " kW" in result.stdout
    usual = load.groupby(load.index.hour).mean().to_numpy()
    assert 1000 * pd.read_csv("out.csv")["mean"].to_numpy() == pytest.approx(usual, rel=0.05)


def test_advice_on_a_files_clock_keeps_the_places_zone(cli):
    load = load_of(4, "1h", "2024-03-08", "Etc/GMT+5")
    Path("load.csv").write_text(csv_of({"kW": load}))
    Path("air.csv").write_text(csv_of({"temperature": load / 5}))
    command = ["init", "load.csv", "air.csv", "--timezone", "America/New_York"]
    for flag in ("--load-timezone", "--weather-timezone"):
        assert f"{flag} Etc/GMT+5" in cli(*command).stderr
        command += [flag, "Etc/GMT+5"]

    assert cli(*command).returncode == 0
    config = load_config("ridgecast.toml")
    assert config.timezone == "America/New_York"
    assert config.load.timezone == config.temperature.timezone == "Etc/GMT+5"


def test_picked_rows_go_into_the_config(cli):
    load = load_of(2, "1h")
    pd.concat({"a": load, "b": 3 * load}, names=["the kind", "time"]).rename("kW").to_csv("m.csv")
    done = cli("init", "m.csv", "--timezone", "UTC", "--where", "the kind=b - a")
    config = load_config("ridgecast.toml")
    ingest(config)

    assert done.returncode == 0
    (history,) = load_dataset(config).histories.values()
    assert history.load.to_numpy() == pytest.approx(2 * load.to_numpy() / 1000)
