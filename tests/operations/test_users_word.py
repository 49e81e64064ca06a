"""A stated unit stands, and a check that is off leaves the values as they were read."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.config.quality import CHECKS
from ridgecast.errors import ConfigError, InputError
from ridgecast.ingest.faults import TREATMENTS
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from ridgecast.operations.workspace import settings_digest
from tests.support.source_files import write_config, write_csv

DATA = generate("2024-05-01", "2024-06-20")
LOAD, TEMPERATURE = DATA["load"], DATA["temperature"]
LATER = LOAD.index >= "2024-06-10"


def screened(folder, **sections):
    config = write_config(folder, **sections)
    ingest(config)
    found = load_dataset(config)
    return found.histories["grid"], set(found.faults["fault"])


@pytest.mark.parametrize(
    ("header", "unit", "factor", "new_file", "converted"),
    [
        ("load", "MW", 1000, True, False),
        ("load", "MW", 9, False, False),
        ("load (MW)", None, 9, False, False),
        ("load (MW)", None, 10, True, False),
        ("load (MW)", None, 0.1, True, False),
        ("load (MW)", None, 300, True, False),
        ("load (MW)", None, 1000, False, False),
        ("load (MW)", None, 1000, True, True),
        ("load", None, 10, True, True),
    ],
)
def test_a_jump_is_converted_only_on_evidence_that_outweighs_the_stated_unit(
    tmp_path, header, unit, factor, new_file, converted
):
    load = LOAD.mask(LATER, factor * LOAD).rename(header)
    for number, part in load.groupby(LATER & new_file):
        write_csv(tmp_path / f"load{number}.csv", part)
    source = {"files": ["load*.csv"]} | ({"unit": unit} if unit else {})
    history, faults = screened(tmp_path, load=source)
    np.testing.assert_allclose(history.load[-200:], (LOAD if converted else load)[-200:])
    assert ("unit_change" if converted else "level_shift") in faults


def test_a_stated_unit_beats_an_assumed_one(tmp_path):
    write_csv(tmp_path / "load1.csv", 1000 * LOAD[~LATER])
    write_csv(tmp_path / "load2.csv", LOAD[LATER].rename("load (MW)"))
    history, faults = screened(tmp_path)
    np.testing.assert_allclose(history.load, LOAD)
    assert faults == {"unit_change"}


def test_a_rolling_export_whose_header_gains_a_unit_takes_that_unit(tmp_path):
    write_csv(tmp_path / "load.csv", 1000 * LOAD[~LATER])
    screened(tmp_path)
    write_csv(tmp_path / "load.csv", 1000 * LOAD[-300:].rename("load (kW)"))
    np.testing.assert_allclose(screened(tmp_path)[0].load, LOAD)


@pytest.mark.parametrize("columns", [["north"], ["north", "south"]])
def test_a_column_whose_unit_is_corrected_leaves_no_stale_series(tmp_path, columns):
    config = write_config(tmp_path, load={"files": ["load.csv"], "column": "*"})
    for unit in ("", " (GW)", "_kW"):
        write_csv(tmp_path / "load.csv", pd.DataFrame({each + unit: LOAD[:48] for each in columns}))
        ingest(config)
    means = [history.load.mean() for history in load_dataset(config).histories.values()]
    assert means == pytest.approx([LOAD[:48].mean() / 1000] * len(columns))


def test_a_wrong_header_stays_wrong_after_a_short_gap(tmp_path):
    cold = (TEMPERATURE - 20).rename("temperature (°C)")
    write_csv(tmp_path / "load.csv", LOAD[:48])
    write_csv(tmp_path / "air1.csv", cold[:500])
    write_csv(tmp_path / "air2.csv", 1.8 * cold[500:700] + 32)
    write_csv(tmp_path / "air3.csv", 1.8 * cold[702:] + 32)
    history, _ = screened(tmp_path, temperature={"files": ["air*.csv"]})
    np.testing.assert_allclose(history.temperature["temperature"][-200:], cold[-200:], atol=1e-9)


@pytest.mark.parametrize(
    ("header", "unit", "gap", "converted"),
    [
        ("temperature", "C", 0, False),
        ("temperature (°C)", None, 2, False),
        ("temperature (°C)", None, 0, True),
        ("temperature", None, 2, True),
    ],
)
def test_fahrenheit_needs_evidence_that_outweighs_the_stated_unit(
    tmp_path, header, unit, gap, converted
):
    cold = (TEMPERATURE - 25).rename(header)
    write_csv(tmp_path / "load.csv", LOAD)
    write_csv(tmp_path / "air1.csv", cold[~LATER])
    write_csv(tmp_path / "air2.csv", 1.8 * cold[LATER][gap:] + 32)
    source = {"files": ["air*.csv"]} | ({"unit": unit} if unit else {})
    history, faults = screened(tmp_path, temperature=source)
    expected = cold if converted else 1.8 * cold + 32
    np.testing.assert_allclose(
        history.temperature["temperature"][-200:], expected[-200:], atol=1e-9
    )
    assert ("unit_change" if converted else "level_shift") in faults


def faulty(values):
    """A series with a spike, a dropout, a stuck day, placeholders and a stray stamp."""
    values = values.copy()
    values.iloc[500] = 1.5 * values.iloc[500] + 12
    values.iloc[600:603] = 0
    values.iloc[700:724] = values.iloc[700]
    values.iloc[800] = -9999 if values.name == "load" else 65
    return pd.concat([values, values[900:901].shift(7, "min")]).sort_index()


def test_with_every_check_off_the_values_are_as_read(tmp_path):
    load, temperature = faulty(LOAD), faulty(TEMPERATURE)
    write_csv(tmp_path / "load1.csv", pd.concat([2 * load[5:6], load[:1000]]))
    write_csv(tmp_path / "load2.csv", 1000 * load[1000:])
    write_csv(tmp_path / "air.csv", temperature)
    sections = {"temperature": {"files": ["air.csv"]}}
    corrections = {fault for fault, done in TREATMENTS.items() if done in ("left out", "converted")}
    assert screened(tmp_path, **sections)[1] >= corrections
    history, faults = screened(tmp_path, **sections, quality={"off": list(TREATMENTS)})
    np.testing.assert_allclose(history.load, [*load[:1000], *(1000 * load[1000:])])
    np.testing.assert_allclose(history.temperature["temperature"], temperature)
    assert not faults


def test_a_check_is_turned_off_for_one_section_alone(tmp_path):
    write_csv(tmp_path / "load.csv", faulty(LOAD))
    write_csv(tmp_path / "air.csv", faulty(TEMPERATURE))
    air, off = {"files": ["air.csv"]}, ["load.spike", "inputs.a.placeholder"]
    write_csv(tmp_path / "input.csv", faulty(LOAD)[700:])
    inputs = {name: {"files": ["input.csv"]} for name in "ab"}
    history, _ = screened(tmp_path, temperature=air, inputs=inputs, quality={"off": off})
    assert history.load.isna().iloc[[500, 600]].tolist() == [False, True]
    assert history.temperature["temperature"].isna().iloc[500]
    assert history.inputs.iloc[100].isna().to_dict() == {"a": False, "b": True}


def test_a_temperature_that_no_check_removes_is_refused_by_name(tmp_path):
    write_csv(tmp_path / "load.csv", DATA.assign(temperature=TEMPERATURE.mask(LATER, -9999)))
    off = ["placeholder", "impossible", "stuck", "spike"]
    with pytest.raises(InputError, match="-9999, which is no temperature in °C"):
        screened(tmp_path, temperature={"files": ["load.csv"]}, quality={"off": off})


def test_a_load_that_would_overflow_is_refused_by_its_time(tmp_path):
    write_csv(tmp_path / "load.csv", LOAD.mask(LATER, 1e300))
    with pytest.raises(InputError, match=r"1e\+300 at 2024-06-10.*quality.off"):
        screened(tmp_path, quality={"off": "placeholder"})


def test_each_fault_names_a_check():
    assert set(CHECKS) == set(TREATMENTS)


@pytest.mark.parametrize(
    ("name", "hint"), [("spikes", "spike"), ("lod.spike", "load"), ("inputs.no.gap", "inputs")]
)
def test_an_unknown_check_gets_a_suggestion(tmp_path, name, hint):
    with pytest.raises(ConfigError, match=f"quality.off: unknown .* Did you mean '{hint}'"):
        write_config(tmp_path, quality={"off": name})


def test_only_checks_that_change_values_call_for_a_new_model(tmp_path):
    digests = [
        settings_digest(write_config(tmp_path, quality={"off": off}))
        for off in ([], ["gap"], ["spike"])
    ]
    assert digests[0] == digests[1] != digests[2]


def test_naming_a_weather_model_calls_for_a_new_model(tmp_path):
    place = {"latitude": 35.69, "longitude": 139.75}
    unnamed, named = (
        settings_digest(write_config(tmp_path, fetch={"open_meteo": place | model}))
        for model in ({}, {"model": "jma_seamless"})
    )
    assert unnamed != named
