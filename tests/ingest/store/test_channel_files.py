"""A sum of channels whose files come and go."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from ridgecast.errors import InputError
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.reading import load_of, register_of
from tests.support.source_files import TOKYO, write_config, write_csv

T1 = load_of(24, "1h", "2024-01-01", TOKYO)
T2 = load_of(24, "1h", "2024-01-01", TOKYO, seed=1) / 2
SUN = 0 * T1 + 9.0 * (T1.index.hour == 12)
BOTH = {"Import T1": T1, "Import T2": T2}
# By name: whether the channels are rows, and the options that add them up.
FORMS = {
    "a pattern": (True, {"where": {"Register": "Import*"}}),
    "named rows": (True, {"where": {"Register": "Import T1 + Import T2"}}),
    "named columns": (False, {"column": "Import T1 + Import T2"}),
    "rows beside an export": (True, {}),
    "columns beside an export": (False, {}),
}


def export(folder, name, channels, hours, form="a pattern", unit="MW", **sections):
    """Write and ingest some hours of the channels. Returns the load and the faults."""
    are_rows, options = FORMS[form]
    channels = channels | ({"Export": SUN} if not options and len(channels) > 1 else {})
    table = pd.DataFrame(channels).loc[T1.index[hours][0] : T1.index[hours][-1]]
    if are_rows:
        table = table.rename_axis(columns="Register").stack().dropna().rename(unit).reset_index(1)
    write_csv(folder / name, table if are_rows else table.add_suffix(f" ({unit})"))
    config = write_config(folder, load={"files": ["*.csv"], **options}, **sections)
    ingest(config)
    found = load_dataset(config)
    return found.histories["grid"].load.dropna(), found.faults


def assert_same(found, expected):
    assert found.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "start"), [("a.csv", 0), ("b.csv", 96)])
def test_a_sum_is_missing_and_says_why_until_the_channel_comes(tmp_path, form, name, start):
    export(tmp_path, "a.csv", BOTH, slice(96), form)
    load, faults = export(tmp_path, name, {"Import T1": T1}, slice(start, 120), form)

    assert_same(load, (T1 + T2)[:96])
    assert list(faults["fault"]) == ["missing_channel"]
    assert faults["detail"][0].startswith("'Import T2' has no value")
    load, faults = export(tmp_path, "c.csv", {"Import T2": T2}, slice(96, 120), form)
    assert_same(load, (T1 + T2)[:120])
    assert faults.empty


@pytest.mark.parametrize("form", ["named rows", "named columns"])
def test_a_channel_that_no_file_has_is_refused(tmp_path, form):
    write_csv(tmp_path / "0.csv", T1[:9].to_frame("Import T1 (MW)").assign(Register="Import T1"))
    with pytest.raises(InputError, match="Import T2"):
        export(tmp_path, "a.csv", {"Import T1": T1}, slice(96), form)


@pytest.mark.parametrize("form", ["rows beside an export", "columns beside an export"])
def test_a_file_of_the_export_alone_is_not_the_load(tmp_path, form):
    export(tmp_path, "a.csv", BOTH, slice(96), form)

    assert_same(export(tmp_path, "b.csv", {"Export": SUN}, slice(120), form)[0], (T1 + T2)[:96])


def test_a_register_that_a_file_lacks_leaves_the_sum_missing(tmp_path):
    registers = {name: register_of(load) for name, load in BOTH.items()}
    export(tmp_path, "a.csv", registers, slice(97), unit="MWh")
    load, _ = export(
        tmp_path, "a.csv", {"Import T1": registers["Import T1"]}, slice(120), unit="MWh"
    )

    assert_same(load, (T1 + T2)[:96])


def test_a_retired_channel_is_needed_until_its_last_day(tmp_path):
    series = {"*": {"retired_channels": {"import t2": date(2024, 1, 5)}}}
    export(tmp_path, "a.csv", BOTH, slice(96))
    load, _ = export(tmp_path, "b.csv", {"Import T1": T1}, slice(96, 144), series=series)

    assert_same(load, pd.concat([(T1 + T2)[:96], T1[120:144]]))


def test_a_late_channel_counts_as_nothing_before_only_if_the_sum_does_not_step_up(tmp_path):
    is_late = np.arange(len(T1)) >= 240
    split = {"Import T1": T1 + T2 * ~is_late, "Import T2": T2[is_late]}
    load, faults = export(tmp_path / "split", "a.csv", split, slice(None))

    assert_same(load, T1 + T2)
    assert list(faults["fault"]) == ["unused_channel"]
    load, _ = export(tmp_path / "lacked", "a.csv", BOTH | {"Import T2": T2[is_late]}, slice(None))
    assert_same(load, (T1 + T2)[is_late])


def test_a_renamed_channel_is_not_added_to_itself(tmp_path):
    export(tmp_path, "a.csv", BOTH, slice(96))
    load, _ = export(tmp_path, "a.csv", {"Import T1": T1, "Import night": T2}, slice(48, 120))

    assert_same(load, (T1 + T2)[:120])


def test_a_reading_is_not_added_to_the_estimate_that_it_replaces(tmp_path):
    for known in (72, 96):
        kinds = {"Import read": T1[:known], "Import estimated": 1.05 * T1[known:]}
        load, _ = export(tmp_path, "a.csv", kinds, slice(known + 24))

    assert_same(load, pd.concat([T1[:96], 1.05 * T1[96:120]]))


@pytest.mark.parametrize("form", ["a pattern", "named columns"])
def test_like_channels_are_still_added_when_one_is_corrected(tmp_path, form):
    export(tmp_path, "a.csv", {"Import T1": T1, "Import T2": 1.05 * T1}, slice(96), form)
    corrected = {"Import T1": T1, "Import T2": 1.07 * T1[:96]}

    assert_same(export(tmp_path, "a.csv", corrected, slice(120), form)[0], 2.07 * T1[:96])


@pytest.mark.parametrize(
    "later", [{"Import 1": T1.round(1), "Import 2": T2.round(1)}, {"Import total": T1 + T2}]
)
def test_a_set_of_channels_under_other_names_is_counted_once(tmp_path, later):
    export(tmp_path, "a.csv", BOTH, slice(96))
    load, faults = export(tmp_path, "b.csv", later, slice(48, 120))

    np.testing.assert_allclose(load, (T1 + T2)[:120], atol=0.11)
    assert "same_channel" in set(faults["fault"])


def test_channels_at_different_steps_are_added_at_the_longer(tmp_path):
    export(tmp_path, "a.csv", BOTH, slice(24))
    write_csv(tmp_path / "b.csv", T2[24:48].to_frame("MW").assign(Register="Import T2"))
    load, _ = export(tmp_path, "c.csv", {"Import T1": T1.resample("15min").ffill()}, slice(24, 49))

    assert_same(load, (T1 + T2)[:48])


def test_a_channel_that_stands_in_for_another_for_good_is_reported(tmp_path):
    _, faults = export(tmp_path, "a.csv", {"Import T1": T1[:48], "Import T2": T2[48:]}, slice(96))

    assert "handover" in set(faults["fault"])


def test_a_header_that_sounds_like_a_tariff_is_none_if_no_file_has_it_as_one(tmp_path):
    export(tmp_path, "a.csv", {"Peak demand": T1}, slice(96), "columns beside an export")
    load, _ = export(
        tmp_path, "b.csv", {"Load day": T1}, slice(48, 120), "columns beside an export"
    )

    assert_same(load, T1[:120])


def test_a_channel_that_takes_over_at_another_step_is_not_added_to_itself(tmp_path):
    export(tmp_path, "a.csv", {"Import a": T1}, slice(96))
    finer = {"Import z": 1.03 * T1.resample("15min").ffill()}
    load, _ = export(tmp_path, "b.csv", finer, slice(72, 121))

    assert_same(load, pd.concat([T1[:72], 1.03 * T1[72:120]]))


def test_a_coarse_day_of_one_channel_leaves_the_other_days_their_step(tmp_path):
    fine = {name: load.resample("15min").ffill() for name, load in BOTH.items()}
    export(tmp_path, "a.csv", fine, slice(97))
    load, _ = export(tmp_path, "b.csv", {"Import T2": T2 + 1}, slice(24, 48))

    corrected = (T1 + T2 + (T1.index.day == 2)).resample("15min").ffill()
    assert_same(load, corrected[:385])


def test_a_like_meter_is_still_added_while_the_first_ones_file_is_late(tmp_path):
    export(tmp_path, "a.csv", {"Import a": T1}, slice(-1))
    load, _ = export(tmp_path, "b.csv", {"Import b": 1.1 * T1}, slice(400, None))

    assert_same(load, 2.1 * T1[400:-1])


def test_many_meters_under_new_names_are_counted_once(tmp_path):
    for name in "ab":
        meters = {f"Import {name}{number}": T1 + number for number in range(15)}
        load, _ = export(tmp_path, f"{name}.csv", meters, slice(48))

    assert_same(load, 15 * T1[:48] + 105)
