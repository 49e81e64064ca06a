"""No sequence of ingests loses a value that no later file restates."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ridgecast.errors import InputError
from ridgecast.ingest.reading.reader import read_record
from ridgecast.ingest.store import arrivals, feeds
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import feeds_of, ingest, store_of
from tests.support.source_files import hourly, write_config, write_csv

BLANKS = (np.nan, -9999, 99999)
LOAD = hourly("2024-01-01", 100 + np.arange(48))


def exported(folder, *editions, name="load.csv", **sections):
    """Ingest one file in each of its editions. Returns the dataset and the last summary."""
    config = write_config(folder, **sections)
    for edition in editions:
        write_csv(folder / name, edition)
        summary = "\n".join(ingest(config).lines())
    return load_dataset(config), summary


def load_of(dataset, name="grid"):
    return dataset.histories[name].load.to_dict()


@st.composite
def exports(draw):
    """A window of hours, some old hours before it, and what stands in place of some values."""
    start = draw(st.integers(0, 30))
    window = range(start, start + draw(st.integers(4, 12)))
    old = draw(st.sets(st.integers(0, 40).filter(lambda hour: hour not in window), max_size=1))
    blanks = draw(st.dictionaries(st.sampled_from(window[1:]), st.sampled_from(BLANKS), max_size=3))
    zones = draw(st.sampled_from([["north"], ["south"], ["north", "south"]]))
    return [*old, *window], blanks, zones, draw(st.sampled_from(["a.csv", "b.csv"]))


@settings(max_examples=15)
@given(st.lists(exports(), min_size=2, max_size=5))
def test_each_time_keeps_the_last_value_that_was_given_for_it(tmp_path_factory, sequence):
    folder = tmp_path_factory.mktemp("exports")
    config = write_config(folder, load={"files": ["*.csv"], "column": "*"})
    given_by = {"a.csv": {}, "b.csv": {}}
    write_csv(folder / "0.csv", pd.DataFrame({"north": LOAD[-4:], "south": LOAD[-4:]}))
    for number, (hours, blanks, zones, name) in enumerate(sequence):
        table = pd.DataFrame({zone: LOAD.iloc[hours] + number + ord(zone[0]) for zone in zones})
        for hour, blank in blanks.items():
            table.loc[LOAD.index[hour]] = blank
        write_csv(folder / name, table)
        ingest(config)
        stated = table.stack().loc[lambda values: values.between(0, 1000)]
        given_by[name] |= stated.to_dict()
    histories = load_dataset(config).histories
    assert list(histories) == ["north", "south"]
    for (time, zone), value in (given_by["a.csv"] | given_by["b.csv"]).items():
        assert histories[zone].load[time] == value


def test_a_rolling_export_with_a_corrected_old_row_is_no_fault(tmp_path):
    found, summary = exported(tmp_path, LOAD[:40], pd.concat([LOAD[3:4] + 1, LOAD[36:]]))
    assert load_of(found) == LOAD.to_dict() | {LOAD.index[3]: 104}
    assert found.faults.empty
    assert "changed: 1 value." in summary
    assert "no longer gives them: 35 values." in summary


def test_rows_of_two_editions_are_neither_unsorted_nor_duplicates(tmp_path):
    again = LOAD[:30].where(LOAD[:30].index.hour > 1, -9999)
    assert exported(tmp_path, LOAD[40:], again[2:24], LOAD, again)[0].faults.empty


def test_ingesting_the_same_blanks_again_does_not_grow_the_store(tmp_path):
    blanked = LOAD.where(LOAD.index.hour > 5)
    exported(tmp_path, LOAD[:40], blanked[:44], blanked[:46], blanked)
    config = write_config(tmp_path)
    assert len(store_of(config).rows(feeds_of(config), "")) == 48 + 12


@pytest.mark.parametrize(("old", "new"), [("15min", "1h"), ("1h", "15min"), ("10min", "15min")])
def test_a_file_exported_at_another_step_restates_what_it_covers(tmp_path, old, new):
    def flat(start, hours, value, step):
        return hourly(start, [value] * (pd.Timedelta(hours=hours) // pd.Timedelta(step)), step)

    found, _ = exported(tmp_path, flat("2024-01-01", 48, 1, old), flat("2024-01-02", 12, 2, new))
    means = found.histories["grid"].load.resample("1h").mean()
    np.testing.assert_allclose(means, [1] * 24 + [2] * 12 + [1] * 12)


def test_a_file_exported_at_another_phase_is_reported_and_not_mixed_with_its_old_rows(tmp_path):
    shifted = hourly("2024-01-01 11:30", [200] * 10)
    found, _ = exported(tmp_path, LOAD, shifted)
    assert load_of(found) == LOAD.to_dict() | dict.fromkeys(LOAD.index[12:21], 200)
    assert "1h shifted by 30min to 1h" in set(found.faults["detail"])


@pytest.mark.parametrize("corrected", [[8], [8, 12]])
def test_lone_corrections_take_the_step_of_the_series(tmp_path, corrected):
    fine = hourly("2024-01-01", 100 + np.arange(48), "15min")
    correction = fine.iloc[corrected] + 0.5
    found, _ = exported(tmp_path, fine, correction)
    assert load_of(found) == fine.to_dict() | correction.to_dict()


@pytest.mark.parametrize("corrected", [[8], [8, 12, 16], [8, 10, 12, 14, 16], [9, 70, 131]])
def test_scattered_corrections_are_read_at_the_step_of_the_series(tmp_path, corrected):
    power = hourly("2024-01-01", 100 + np.arange(144), "15min")
    energy = (250 * power).rename("energy (kWh)").shift(15, "min")
    source = {"files": ["load.csv"], "stamps": "end"}
    found, _ = exported(tmp_path, energy, energy.iloc[corrected] + 250, load=source)
    power.iloc[corrected] += 1
    assert load_of(found) == pytest.approx(power.to_dict())


@pytest.mark.parametrize(("step", "count"), [("1D", 3), ("MS", 3), ("3h", 8)])
def test_long_means_are_not_taken_for_corrections(tmp_path, step, count):
    with pytest.raises(InputError, match="long means"):
        exported(tmp_path, LOAD, hourly("2024-01-01", [100] * count, step))


@pytest.mark.parametrize("corrected", [slice(4, 9, 2), slice(0, None, 3), [3, 40]])
def test_corrected_readings_leave_those_between_them(tmp_path, corrected):
    write_csv(tmp_path / "load.csv", LOAD)
    air = (LOAD / 10).rename("temperature")
    source = {"files": ["air.csv"]}
    found, _ = exported(tmp_path, air, air.iloc[corrected] + 1, name="air.csv", temperature=source)
    air.iloc[corrected] += 1
    np.testing.assert_allclose(found.histories["grid"].temperature["temperature"], air)


def test_first_load_off_the_clock_does_not_take_later_load_off_it(tmp_path):
    found, _ = exported(tmp_path, LOAD[:12].shift(30, "min"), LOAD[13:])
    assert load_of(found).items() >= LOAD[13:].to_dict().items()


def test_a_new_read_option_says_what_it_leaves_behind(tmp_path):
    exported(tmp_path, LOAD[:40], LOAD[36:])
    _, summary = exported(tmp_path, LOAD[36:], load={"files": ["load*.csv"], "unit": "MW"})
    assert "other read options, and not used: values for 36 times" in summary
    assert load_of(exported(tmp_path, LOAD[36:])[0]) == LOAD.to_dict()


@pytest.mark.parametrize(("correction", "count"), [(0, 49), (2, 13)])
def test_readings_between_corrected_ones_are_stale(tmp_path, correction, count):
    write_csv(tmp_path / "load.csv", LOAD)
    fine = hourly("2024-01-01", np.linspace(0, 6, 49), "15min").rename("temperature")
    source = {"files": ["air.csv"]}
    found, _ = exported(tmp_path, fine, fine[::4] + correction, name="air.csv", temperature=source)
    readings = found.histories["grid"].temperature["temperature"]
    assert len(readings) == count
    np.testing.assert_allclose(readings, fine[readings.index] + correction)
    parts = store_of(write_config(tmp_path)).folder.glob("*.parquet")
    assert sorted(len(pd.read_parquet(part)) for part in parts) == [
        len(LOAD),
        len(fine) + 13 * bool(correction),
    ]


def test_a_lone_series_keeps_its_history_when_others_join_it(tmp_path):
    both = pd.DataFrame({"north": LOAD[24:], "south": LOAD[24:] / 2})
    source = {"files": ["load.csv"], "column": "*"}
    found, summary = exported(tmp_path, LOAD[:24].rename("north"), both, load=source)
    assert list(found.histories) == ["north", "south"]
    assert load_of(found, "north") == LOAD.to_dict()
    assert "The lone series goes on as 'north'" in summary


def test_a_lone_column_is_not_overwritten_by_another(tmp_path):
    editions = LOAD.rename("north"), LOAD.rename("south") / 2
    found, _ = exported(tmp_path, *editions, load={"files": ["load.csv"], "column": "*"})
    assert load_of(found, "north") == LOAD.to_dict()
    assert load_of(found, "south") == (LOAD / 2).to_dict()


def test_a_new_pattern_keeps_the_rows_of_deleted_files_that_it_names(tmp_path):
    exported(tmp_path, LOAD[:24], name="load-1.csv")
    (tmp_path / "load-1.csv").unlink()
    found, _ = exported(tmp_path, LOAD[24:], name="load-2.csv", load={"files": ["**/load-?.csv"]})
    assert load_of(found) == LOAD.to_dict()
    found, summary = exported(tmp_path, LOAD[24:], name="load-2.csv", load={"files": ["*2.csv"]})
    assert load_of(found) == LOAD[24:].to_dict()
    assert "not among this config's files: load-1.csv" in summary


def test_namesakes_in_two_folders_share_a_workspace_and_no_rows(tmp_path):
    shared = {"workspace": "../workspace"}
    exported(tmp_path / "north", LOAD[:24], **shared)
    south, _ = exported(tmp_path / "south", 2 * LOAD[12:36], **shared)
    north, _ = exported(tmp_path / "north", LOAD[24:], **shared)
    assert load_of(south) == (2 * LOAD[12:36]).to_dict()
    assert load_of(north) == LOAD.to_dict()


def test_a_config_in_another_folder_finds_the_rows_of_the_same_files(tmp_path):
    exported(tmp_path, LOAD[:24], LOAD[24:])
    config = write_config(tmp_path / "tuned", workspace="../workspace", load={"files": "../l*.csv"})
    assert ingest(config).changes[0].read == []
    assert load_of(load_dataset(config)) == LOAD.to_dict()


def test_a_folder_that_moves_away_from_its_workspace_keeps_its_rows(tmp_path):
    shared = {"workspace": str(tmp_path / "workspace")}
    exported(tmp_path / "here", LOAD[:24], **shared)
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert load_of(exported(tmp_path / "there", LOAD[24:], **shared)[0]) == LOAD.to_dict()


def test_a_new_release_takes_back_a_misread_value_but_not_one_that_its_file_blanked(
    tmp_path, monkeypatch
):
    def misreading(*arguments, **options):
        record = read_record(*arguments, **options)
        (block,) = record.blocks
        values = np.where(np.arange(len(LOAD)) == 5, -7, block.rows.value)
        record.blocks[0] = block._replace(rows=block.rows.assign(value=values))
        return record

    edition = LOAD.drop(LOAD.index[5]).reindex(LOAD.index)
    exported(tmp_path, edition)
    edition.iloc[9] = np.nan
    with monkeypatch.context() as old_release:
        old_release.setattr(arrivals, "read_record", misreading)
        exported(tmp_path, edition)
    monkeypatch.setattr(feeds, "_RELEASE", "99")
    config = write_config(tmp_path)
    ingest(config)

    rows = store_of(config).rows(feeds_of(config)[:1], "").dropna(subset="value")
    assert sorted(rows["value"]) == list(LOAD.drop(LOAD.index[5]))


def test_a_file_that_returns_to_an_earlier_step_or_header_has_the_last_word(tmp_path):
    fine = hourly("2024-01-01", 100 + np.arange(192) % 7, "15min")
    for between in (fine[::4] + 50, (fine + 50).rename("power (MW)")):
        found, _ = exported(tmp_path / str(len(between)), fine, between, fine)
        assert load_of(found) == fine.to_dict()


def test_load_off_the_clock_is_regular_though_its_file_grows_by_single_rows(tmp_path):
    shifted = LOAD.shift(30, "min")
    found, _ = exported(tmp_path, *(shifted[:count] for count in range(44, 49)))
    assert load_of(found) == shifted.to_dict()


def test_a_finer_export_with_a_hole_leaves_the_old_value_there(tmp_path):
    fine = (LOAD + 1).resample("15min").ffill()[:96]
    found, _ = exported(tmp_path, LOAD, fine.drop(fine.index[41]))
    assert found.histories["grid"].load[fine.index[40:43]].tolist() == [111, 110, 111]


def test_a_value_that_a_finer_export_contradicts_does_not_fill_its_holes(tmp_path):
    fine = LOAD.resample("15min").ffill()
    found, _ = exported(tmp_path, 2 * LOAD, fine.drop(fine.index[41]))
    assert load_of(found) == fine.drop(fine.index[41]).to_dict()
