import json
import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast.config.sources import ForecastSource, Source
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.store import new_rows
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store
from tests.support.source_files import TOKYO, hourly, snapshot, write_csv


def feed(folder, *files, **options):
    return [Feed("load", Source(files=files or "*.csv", **options), folder, TOKYO)]


def stored(folder, *files, series="", **options):
    rows = Store(folder / "store").rows(feed(folder, *files, **options), series)
    return rows.sort_values("time")["value"].tolist()


def ingest(folder, *files, **options):
    return Store(folder / "store").ingest(feed(folder, *files, **options))[0]


@pytest.fixture
def folder(tmp_path):
    """A folder whose store holds the values 1, 2 and 3 of a.csv."""
    write_csv(tmp_path / "a.csv", hourly("2024-01-01", [1, 2, 3]))
    ingest(tmp_path)
    return tmp_path


def export(folder, day, **columns):
    times = pd.date_range(f"2024-01-{day}", periods=3, freq="h")
    pd.DataFrame(columns, times).rename_axis("time").to_csv(folder / f"{day}.csv")


@pytest.mark.parametrize("added", ["peak_demand_kw", "max_demand", "load_factor"])
def test_a_column_that_later_exports_gain_does_not_become_the_load(tmp_path, added):
    export(tmp_path, 11, kw=[1000, 2000, 3000])
    ingest(tmp_path)
    for day in (12, 13):
        export(tmp_path, day, kw=[4000, 5000, 6000], **{added: [7, 8, 9]})
        assert any("still read from 'kw'" in note for note in ingest(tmp_path).notes)
    assert stored(tmp_path) == [1, 2, 3, 4, 5, 6, 4, 5, 6]


def test_two_kinds_of_export_go_on_as_they_began(tmp_path):
    both = {"Energy (kWh)": 1000, "Demand (kW)": 2000}
    for day, columns in enumerate([both, {"Energy (kWh)": 3000}, both], 11):
        export(tmp_path, day, **columns)
        ingest(tmp_path)
    assert stored(tmp_path)[::3] == [2, 3, 2]


@pytest.mark.parametrize(
    "exports",
    [
        [{"value": 1}, {"value": 1, "load": 2}],
        [{"contract_power_kw": 1}, {"contract_power_kw": 1, "site_load_kw": 2}],
        [{"kw": 1}, {"kW": None, "peak_demand_kw": 2}],
        [{"kw": 1}, {"kw": 0, "Load (kW)": 2}],
    ],
    ids=["a vague name", "another quantity's", "left blank", "a plainer one"],
)
def test_any_other_change_of_column_is_asked_about(tmp_path, exports):
    for day, columns in enumerate(exports[:-1], 11):
        export(tmp_path, day, **columns)
        ingest(tmp_path)
    export(tmp_path, 20, **exports[-1])
    with pytest.raises(InputError, match=r"before, but could be in .* Settle it with --column"):
        ingest(tmp_path)


def test_ingesting_twice_writes_nothing(folder):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in (folder / "store").iterdir()}

    before = stamps()
    (folder / "a.csv").touch()
    change = ingest(folder)
    assert (change.read, change.unchanged, stamps()) == ([], 1, before)


def test_raw_values_are_kept(folder):
    write_csv(folder / "b.csv", hourly("2024-01-01 02:00", [4, -9999, 0]))
    ingest(folder)
    assert sorted(stored(folder)) == [-9999, 0, 1, 2, 3, 4]


def test_a_changed_file_replaces_what_it_restates_and_keeps_the_rest(folder):
    write_csv(folder / "a.csv", hourly("2024-01-01 01:00", [2, 30, 4]))
    change = ingest(folder)
    assert stored(folder) == [1, 2, 30, 4]
    assert (change.revised, change.outlived) == (1, 1)
    assert len(list((folder / "store").glob("*.parquet"))) == 1


def test_a_file_that_shrinks_or_goes_loses_nothing(folder):
    write_csv(folder / "a.csv", hourly("2024-01-01", [1, 2]))
    assert ingest(folder).outlived == 1
    (folder / "a.csv").unlink()
    write_csv(folder / "b.csv", hourly("2024-01-01 03:00", [4, 5]))
    assert ingest(folder).gone == ["a.csv"]
    assert stored(folder) == [1, 2, 3, 4, 5]


def test_files_that_the_config_no_longer_names_are_not_used(folder):
    write_csv(folder / "other" / "b.csv", hourly("2024-02-01", [7, 8]))
    ingest(folder, "other/*.csv")
    assert stored(folder, "other/*.csv") == [7, 8]
    assert stored(folder) == [1, 2, 3]


def test_changed_options_read_the_files_again(folder):
    assert ingest(folder, unit="GW").read == ["a.csv"]
    assert stored(folder, unit="GW") == [1000, 2000, 3000]


def test_a_series_renamed_in_its_file_leaves_no_ghost(tmp_path):
    for name in ("nroth", "north"):
        write_csv(tmp_path / "a.csv", hourly("2024-01-01", [1, 2]).to_frame().assign(zone=name))
        ingest(tmp_path, series_column="zone")
    assert Store(tmp_path / "store").series(feed(tmp_path, series_column="zone")) == ["north"]


def test_a_forecast_file_overwritten_daily_keeps_earlier_issues(tmp_path):
    source = ForecastSource(files="*.csv", issued_column="issued")
    feeds = [Feed("temperature_forecast", source, tmp_path, TOKYO)]
    for day in (1, 2):
        table = hourly("2024-01-03", [day, day]).to_frame("temperature")
        write_csv(tmp_path / "a.csv", table.assign(issued=f"2024-01-0{day}T06:00+09:00"))
        Store(tmp_path / "store").ingest(feeds)
    assert Store(tmp_path / "store").rows(feeds, "")["value"].tolist() == [1, 1, 2, 2]


def test_bad_files_are_named_and_nothing_of_the_batch_is_stored(folder):
    before = snapshot(folder / "store")
    write_csv(folder / "b.csv", hourly("2024-01-02", [4, 5]))
    (folder / "c.csv").write_text("<html>Not found</html>")
    (folder / "d.csv").write_text("")
    with pytest.raises(InputError, match=r"(?s)c\.csv.*d\.csv.*store is as it was"):
        ingest(folder)
    assert snapshot(folder / "store") == before


def test_a_bad_file_in_a_later_section_undoes_the_earlier_one(folder):
    write_csv(folder / "b.csv", hourly("2024-01-02", [4, 5]))
    before = snapshot(folder / "store")
    (folder / "weather.txt").write_text("no data")
    weather = Feed("temperature", Source(files="weather.txt"), folder, TOKYO)
    with pytest.raises(InputError, match=r"weather\.txt"):
        Store(folder / "store").ingest([*feed(folder), weather])
    assert snapshot(folder / "store") == before


def test_a_pattern_that_matches_nothing_is_refused(folder):
    with pytest.raises(InputError, match=r"no file matches .*typo-\*\.csv"):
        ingest(folder, "*.csv", "typo-*.csv")


def test_patterns_take_odd_names_and_skip_what_is_not_data(tmp_path):
    write_csv(tmp_path / "load [1].csv", hourly("2024-01-01", [1, 2]))
    for litter in (".hidden.csv", "~$open.csv"):
        (tmp_path / litter).write_text("litter")
    (tmp_path / "folder.csv").mkdir()
    for pattern in ("load [1].csv", "*.csv"):
        assert list(feed(tmp_path, pattern)[0].find()) == ["load [1].csv"]


def test_a_moved_folder_needs_no_new_ingest(folder, tmp_path_factory):
    moved = shutil.copytree(folder, tmp_path_factory.mktemp("moved") / "需要 予測 [新]")
    assert ingest(moved).read == []
    assert stored(moved) == [1, 2, 3]


@pytest.mark.parametrize("pattern", ["*.parquet", "manifest.json"])
def test_a_damaged_file_is_refused_by_name(folder, pattern):
    path = next((folder / "store").glob(pattern))
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match=f"{path.name}.*damaged"):
        stored(folder)


def test_a_newer_format_is_refused_and_left_alone(folder):
    (folder / "store" / "manifest.json").write_text(json.dumps({"format": 3}))
    before = snapshot(folder / "store")
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        ingest(folder)
    assert snapshot(folder / "store") == before


def test_a_file_in_the_place_of_the_workspace_is_refused(folder):
    with pytest.raises(InputError, match="Check `workspace`"):
        Store(folder / "a.csv" / "store")


def test_a_reader_outlives_a_commit_by_another_command(folder):
    reader = Store(folder / "store")
    write_csv(folder / "b.csv", hourly("2024-01-02", [4, 5]))
    ingest(folder)
    assert len(reader.rows(feed(folder), "")) == 5


def test_writers_on_a_new_store_take_turns(tmp_path):
    names = [f"{day}.csv" for day in range(1, 5)]
    for day, name in enumerate(names, 1):
        write_csv(tmp_path / name, hourly(f"2024-01-0{day}", [day, day]))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: ingest(tmp_path, name), names))
    assert stored(tmp_path, *names) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_a_write_that_finds_no_room_leaves_the_store_as_it_was(folder):
    before = snapshot(folder / "store")
    write_csv(folder / "b.csv", hourly("2024-01-02", range(100)))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(RidgecastError, match="cannot write the store"):
            ingest(folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert snapshot(folder / "store") == before
    assert ingest(folder).read == ["b.csv"]


# Ingests in a child for each n, killing it at its nth file operation in the store.
_KILLED_INGESTS = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from ridgecast.config.sources import Source
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store

folder = Path(sys.argv[1])
for n in itertools.count():
    copy = shutil.copytree(folder / "store", folder / f"killed-{n}")
    if os.fork() == 0:
        operations = itertools.count()
        def kill(event, args):
            if event in ("open", "os.rename", "os.remove") and str(copy) in str(args[0]):
                if next(operations) == n:
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(kill)
        Store(copy).ingest([Feed("load", Source(files="*.csv"), folder, "Asia/Tokyo")])
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


def test_a_kill_at_any_step_leaves_the_old_store_or_the_new(folder):
    write_csv(folder / "b.csv", hourly("2024-01-02", [4, 5]))
    subprocess.run([sys.executable, "-c", _KILLED_INGESTS, folder], check=True, timeout=300)
    ingest(folder)
    sizes = set()
    for store in filter(Path.is_dir, folder.glob("killed-*")):
        sizes.add(len(Store(store).rows(feed(folder), "")))
        Store(store).ingest(feed(folder))
        assert snapshot(store) == snapshot(folder / "store")
    assert sizes == {3, 5}


def test_each_row_knows_its_step_where_a_file_changes_it(tmp_path):
    parts = [hourly("2024-01-01", range(48)), hourly("2024-01-03", range(192), "15min")]
    write_csv(tmp_path / "a.csv", pd.concat(parts))
    ingest(tmp_path)
    steps = Store(tmp_path / "store").rows(feed(tmp_path), "")["step_seconds"]
    assert steps.tolist() == [3600] * 48 + [900] * 192


def test_a_store_without_its_manifest_is_refused_and_left_alone(folder):
    (folder / "store/manifest.json").unlink()
    before = snapshot(folder / "store")
    with pytest.raises(InputError, match=r"manifest\.json.*missing"):
        ingest(folder)
    assert snapshot(folder / "store") == before


def test_no_file_is_deleted_that_the_manifest_has_not_given_up(folder):
    old_manifest = (folder / "store/manifest.json").read_bytes()
    old_parts = snapshot(folder / "store")
    write_csv(folder / "b.csv", hourly("2024-01-02", [4, 5]))
    ingest(folder)
    (newer,) = (folder / "store").glob("*.parquet")
    (folder / "b.csv").unlink()
    for name, content in (old_parts | {"manifest.json": old_manifest, "mine.parquet": b""}).items():
        (folder / "store" / name).write_bytes(content)
    write_csv(folder / "c.csv", hourly("2024-01-03", [6, 7]))
    ingest(folder)

    assert newer.exists()
    assert (folder / "store/mine.parquet").exists()


def test_a_days_ingest_neither_reads_nor_rewrites_the_history(tmp_path, monkeypatch):
    monkeypatch.setattr(new_rows, "_MOST_ROWS_IN_MEMORY", 50_000)
    sites = pd.DataFrame(
        {f"s{n}": hourly("2024-01-01", np.arange(2400) % 7 + n) for n in range(60)}
    )
    for month in range(3):
        write_csv(tmp_path / f"{month}.csv", sites[720 * month : 720 * (month + 1)])
    ingest(tmp_path, column="*", unit="MW")
    history = snapshot(tmp_path / "store")
    del history["manifest.json"]
    for name in history:
        (tmp_path / "store" / name).write_bytes(b"not to be read")
    for day in range(90, 100):
        write_csv(tmp_path / "today.csv", sites[max(24 * day - 24, 2160) : 24 * day + 24])
        ingest(tmp_path, column="*", unit="MW")

    assert len(snapshot(tmp_path / "store")) == len(history) + 2
    for name, content in history.items():
        (tmp_path / "store" / name).write_bytes(content)
    assert stored(tmp_path, series="s41", column="*", unit="MW") == list(sites["s41"])


def test_a_doubtful_last_line_counts_once_its_file_has_been_left_alone(tmp_path):
    path = write_csv(tmp_path / "a.csv", hourly("2024-01-01", [*np.arange(40) / 4 + 100, 101.5]))
    path.write_text(path.read_text().rstrip())
    ingest(tmp_path)
    assert len(stored(tmp_path)) == 40

    os.utime(path, (0, 0))
    assert [ingest(tmp_path).read, ingest(tmp_path).read] == [["a.csv"], []]
    assert stored(tmp_path)[-1] == 101.5
