import numpy as np
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.demo import write_demo
from ridgecast.errors import HistoryError, InputError
from ridgecast.ingest.faults import quality_lines, quality_metrics
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest, series_names
from tests.support.source_files import hourly, tepco_day, write_config, write_csv

DATA = generate("2024-06-01", "2024-06-20")
LOAD, TEMPERATURE = DATA["load"], DATA["temperature"]


def dataset(folder, **sections):
    config = write_config(folder, **sections)
    ingest(config)
    return load_dataset(config)


def long_table(values, names, key="zone"):
    return pd.concat((values + n).to_frame().assign(**{key: name}) for n, name in enumerate(names))


def test_the_demo_is_clean_and_has_tomorrows_temperature(tmp_path):
    config = load_config(write_demo(tmp_path))
    assert "load: read 4 files (31,378 rows)." in ingest(config).lines()
    found = load_dataset(config)
    history = found.histories["synthetic-demo"]
    assert history.load.index[-1] == pd.Timestamp("2025-07-31 09:00+09:00")
    assert history.temperature.index[-1] > pd.Timestamp("2025-08-08 00:00+09:00")
    assert quality_lines(found.faults) == ["Quality: no faults found."]
    assert quality_metrics(found.faults) == {"quality_faults": 0}


def test_the_unscreened_load_keeps_a_spike_and_corrects_a_unit(tmp_path):
    load = LOAD.copy()
    load.iloc[300] *= 3
    write_csv(tmp_path / "load-a.csv", load[:400])
    write_csv(tmp_path / "load-b.csv", 1000 * load[400:])
    found = dataset(tmp_path)
    screened, unscreened = found.histories["grid"].load, found.unscreened["grid"]
    assert np.flatnonzero(screened.isna()).tolist() == [300]
    assert unscreened.index.equals(screened.index)
    np.testing.assert_allclose(unscreened, load)


def test_whole_or_in_overlapping_pieces_gives_the_same_data(tmp_path):
    write_csv(tmp_path / "whole" / "load.csv", LOAD)
    whole = dataset(tmp_path / "whole")
    for start in (300, 0, 150):
        write_csv(tmp_path / "pieces" / f"load-{start}.csv", LOAD[start : start + 200])
        pieces = dataset(tmp_path / "pieces")
        assert (pieces.fingerprint == whole.fingerprint) == (start == 150)
    assert pieces.histories["grid"].load.equals(LOAD)
    assert pieces.faults.empty


def test_a_final_value_replaces_a_provisional_one_and_is_reported(tmp_path):
    day = hourly("2024-06-01", 30_000 + 100 * np.arange(24))
    (tmp_path / "load-a.csv").write_bytes(tepco_day(day, day.index[-1]))
    (tmp_path / "load-b.csv").write_bytes(tepco_day(day[:9] + 280, day.index[9]))
    found = dataset(tmp_path)
    assert found.histories["grid"].load.equals(day)
    assert quality_metrics(found.faults) == {"quality_faults": 9, "quality_load_revision": 9}
    assert quality_lines(found.faults) == [
        "Quality of load, revision: 9 values (the final value counts); "
        "in grid from 2024-06-01 00:00 to 2024-06-01 08:00."
    ]


def test_the_later_pattern_wins_a_conflict(tmp_path):
    write_csv(tmp_path / "load.csv", LOAD)
    write_csv(tmp_path / "corrections.csv", LOAD[100:102] + 50)
    found = dataset(tmp_path, load={"files": ["load.csv", "corrections.csv"]})
    assert (found.histories["grid"].load - LOAD).sum() == pytest.approx(100)
    assert found.faults[["fault", "count"]].to_numpy().tolist() == [["conflict", 2]]


def test_as_of_hides_the_load_that_had_not_arrived_but_not_the_weather(tmp_path):
    write_csv(tmp_path / "load.csv", DATA)
    config = write_config(
        tmp_path, temperature={"files": ["load.csv"]}, forecast={"load_delay": "2h"}
    )
    ingest(config)
    history = load_dataset(config, as_of="2024-06-10T10:30").histories["grid"]
    assert history.load.equals(LOAD[:"2024-06-10 07:00"])
    assert history.temperature["temperature"].equals(TEMPERATURE)
    with pytest.raises(HistoryError, match="no load before 2020-01-01"):
        load_dataset(config, as_of="2020-01-01T10:00")


def test_faults_beyond_the_target_days_are_not_reported(tmp_path):
    write_csv(tmp_path / "load.csv", DATA.drop(DATA["2024-06-15 03:00":"2024-06-15 05:00"].index))
    config = write_config(tmp_path, temperature={"files": ["load.csv"]})
    ingest(config)
    assert load_dataset(config, as_of="2024-06-10").faults.empty
    assert load_dataset(config, as_of="2024-06-14").faults["kind"].tolist() == ["temperature"]


def test_stations_forecasts_and_inputs_reach_the_history(tmp_path):
    weather = DATA.assign(coast=TEMPERATURE - 2, ahead=TEMPERATURE + 1, event=0)
    weather.loc["2024-06-05 12:00", ["coast", "ahead", "event"]] = -9999
    write_csv(tmp_path / "load.csv", weather.assign(made="2024-05-31T06:00+09:00"))
    files = {"files": ["load.csv"]}
    found = dataset(
        tmp_path,
        load=files | {"column": "load"},
        temperature=files | {"column": ["temperature", "coast"]},
        temperature_forecast=files | {"column": "ahead", "issued_column": "made"},
        inputs={"match": files | {"column": "event"}},
    )
    history = found.histories["grid"]
    assert history.temperature.count().to_dict() == {"coast": 479, "temperature": 480}
    assert history.inputs.count().to_dict() == {"match": 479}
    assert history.temperature_forecast["issued"].value_counts().to_dict() == {
        pd.Timestamp("2024-05-31 06:00+09:00"): 479
    }
    assert found.faults[["kind", "detail"]].to_numpy().tolist() == [
        ["inputs.match", ""],
        ["temperature", "coast"],
        ["temperature_forecast", ""],
    ]


ZONES = {"files": ["load.csv"], "series_column": "zone"}


@pytest.mark.parametrize(
    ("names", "options", "expected"),
    [
        (["north", "south"], {}, {"north": ["temperature"], "south": ["temperature"]}),
        (["north", "west"], {}, {"north": ["temperature"], "south": None}),
        (["hill", "port"], {}, {"north": ["hill", "port"], "south": ["hill", "port"]}),
        (
            ["north", "south"],
            {"column": ["temperature", "roof"]},
            {"north": ["roof", "temperature"], "south": ["roof", "temperature"]},
        ),
    ],
    ids=["own", "one-lacks-its-own", "shared-stations", "own-stations"],
)
def test_series_have_their_own_temperature_or_share_it(tmp_path, names, options, expected):
    write_csv(tmp_path / "load.csv", long_table(LOAD, ["north", "south"]))
    write_csv(tmp_path / "weather.csv", long_table(TEMPERATURE, names).eval("roof = temperature"))
    source = ZONES | {"files": ["weather.csv"], "column": "temperature"} | options
    found = dataset(tmp_path, load=ZONES, temperature=source)
    for name, history in found.histories.items():
        assert (None if history.temperature is None else list(history.temperature)) == expected[
            name
        ]
        if name in names:
            own = TEMPERATURE + names.index(name)
            np.testing.assert_allclose(history.temperature["temperature"], own)
    assert found.faults["fault"].tolist() == ["absent"] * (None in expected.values())


def test_a_station_without_one_usable_reading_is_left_out(tmp_path):
    write_csv(tmp_path / "load.csv", DATA.assign(blank=np.nan, broken=-9999))
    stations = {"files": ["load.csv"], "column": ["temperature", "blank", "broken"]}
    found = dataset(tmp_path, load={"files": ["load.csv"], "column": "load"}, temperature=stations)
    assert list(found.histories["grid"].temperature) == ["temperature"]
    assert sorted(found.faults[["fault", "detail"]].to_numpy().tolist()) == [
        ["absent", "blank has no usable value"],
        ["absent", "broken has no usable value"],
        ["placeholder", "broken"],
    ]


@pytest.mark.parametrize(
    ("event", "as_of"),
    [(-9999, None), (LOAD.where(LOAD.index > "2024-06-15"), "2024-06-10")],
    ids=["never", "not-yet"],
)
def test_an_input_without_a_usable_value_stays_and_is_reported(tmp_path, event, as_of):
    write_csv(tmp_path / "load.csv", LOAD)
    write_csv(tmp_path / "event.csv", LOAD.to_frame().assign(event=event)["event"])
    config = write_config(tmp_path, inputs={"match": {"files": ["event.csv"]}})
    ingest(config)
    found = load_dataset(config, as_of=as_of)
    assert found.histories["grid"].inputs[:"2024-06-12"].count().to_dict() == {"match": 0}
    assert "inputs.match, absent" in "".join(quality_lines(found.faults))


def test_a_series_without_its_own_input_keeps_an_empty_column(tmp_path):
    write_csv(tmp_path / "load.csv", long_table(LOAD, ["north", "south"]))
    write_csv(tmp_path / "price.csv", long_table(LOAD.rename("price"), ["north"]))
    found = dataset(tmp_path, load=ZONES, inputs={"price": ZONES | {"files": ["price.csv"]}})
    counts = {name: history.inputs["price"].count() for name, history in found.histories.items()}
    assert counts == {"north": len(LOAD), "south": 0}
    assert found.faults[["series", "fault"]].to_numpy().tolist() == [["south", "absent"]]


def test_a_batch_reads_only_its_own_parts(tmp_path):
    names = [f"../feeder {n}" for n in range(5)]
    write_csv(tmp_path / "load.csv", long_table(LOAD, names))
    config = write_config(tmp_path, load=ZONES)
    ingest(config)
    assert series_names(config) == names
    for part in (tmp_path / "workspace").rglob("*.parquet"):
        if pd.read_parquet(part)["value"][0] != LOAD.iloc[0]:
            part.unlink()
    assert load_dataset(config, names[:1]).histories[names[0]].load.equals(LOAD)
    with pytest.raises(InputError, match=r"no series 'feeder 1'.*Did you mean"):
        load_dataset(config, ["feeder 1"])


def test_configs_that_share_a_workspace_keep_their_data_apart(tmp_path):
    write_csv(tmp_path / "load.csv", LOAD)
    dataset(tmp_path)
    with pytest.raises(HistoryError, match="No load is stored"):
        load_dataset(write_config(tmp_path, name="other"))


def test_a_series_of_placeholders_alone_is_refused(tmp_path):
    write_csv(tmp_path / "load.csv", LOAD * 0 - 9999)
    with pytest.raises(HistoryError, match="placeholder"):
        dataset(tmp_path)


def test_tokyos_real_files_have_no_bad_values(real_data, tmp_path):
    files = {key: {"files": [str(real_data / "tokyo" / f"{name}-*.csv")]}
             for key, name in (("load", "juyo"), ("temperature", "temperature"))}  # fmt: skip
    found = dataset(tmp_path, **files)
    assert found.histories["grid"].load.count() == 32_880
    assert set(found.faults["fault"]) <= {"gap"}


def test_a_file_that_lacks_one_variable_still_gives_the_others(tmp_path):
    data = generate("2024-06-01", "2024-06-04", solar=0)
    write_csv(tmp_path / "load.csv", data["load"])
    write_csv(tmp_path / "weather-2.csv", data.loc["2024-06-04":, ["temperature"]])
    files = {"files": ["weather-*.csv"]}
    config = write_config(tmp_path, temperature=files, irradiance=files)
    with pytest.raises(InputError, match="no column looks like irradiance"):
        ingest(config)

    write_csv(tmp_path / "weather-1.csv", data.loc[:"2024-06-03", ["temperature", "irradiance"]])
    assert any("weather-2.csv: Passed over" in line for line in ingest(config).lines())
    history = load_dataset(config).histories["grid"]
    assert (len(history.temperature), len(history.irradiance)) == (96, 72)
