"""What was archived comes back, whatever has happened to the config and the files since."""

import json
import os
import tarfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Settings
from ridgecast.config import load_config
from ridgecast.models.forecasts.forecast import forecast_in
from ridgecast.operations.archive import (
    Archive,
    Details,
    Facts,
    RecentFault,
    archive_forecast,
    read_archive,
    writing,
)
from ridgecast.operations.archive.details import Account
from ridgecast.operations.forgetting import Selection, forget
from ridgecast.operations.workspace import Workspace
from tests.support import histories
from tests.support.archives import ODD, ORIGINS, issue, storing, table_of
from tests.support.source_files import TOKYO, write_config


def first_means(table):
    return table.groupby("series", sort=False)["mean"].first().to_dict()


@cache
def sunny_forecast():
    data = histories.sunny(end="2023-06-01")
    history = History(data["load"], data["temperature"], irradiance=data["irradiance"], name=ODD)
    settings = Settings(timezone=TOKYO, holidays="JP", forecast={"days": [0, 1]})
    return Forecaster(settings).fit(history, "2023-05-28").forecast(history, "2023-05-28")


def test_a_forecast_in_kilowatts_comes_back_in_megawatts_on_the_present_clock(tmp_path):
    forecast, config = sunny_forecast(), write_config(tmp_path)
    given, origin = forecast_in(forecast, "kW"), forecast.table["origin"][0]
    spike = RecentFault("load", "spike", origin, origin, 1)
    gap = RecentFault("temperature", "gap", origin, origin, 3, shared=True)
    facts = Facts(["A note."], ["late-load"], ["a sign"], "A streak.", [spike], 7.5)
    account = Account(["A notice."], {}, {"b": "why"}, ["A setback."], {ODD: facts}, [gap])
    archive_forecast(
        config, given.table, {ODD: 4}, {}, {}, lambda: Details(account, given.daily(), {ODD: given})
    )

    found = Archive(config).issue(origin)
    pd.testing.assert_frame_equal(found.table[forecast.table.columns], forecast.table)
    pd.testing.assert_frame_equal(found.daily, forecast.daily())
    explained = found.explained(ODD)
    for part in ("explanation", "uncertainty", "weights", "weather"):
        pd.testing.assert_frame_equal(getattr(explained, part), getattr(forecast, part))
    pd.testing.assert_series_equal(explained.sun, forecast.sun)
    pd.testing.assert_frame_equal(explained.peak_times, forecast.peak_times())
    assert found.facts(ODD) == replace(facts, faults=[spike, gap])
    assert (found.notices, found.setbacks) == (["A notice."], ["A setback."])
    assert (found.failures, found.explained("b")) == ({"b": "why"}, None)

    moved = Archive(write_config(tmp_path, timezone="UTC")).issue(origin)
    times = moved.origin, moved.table["time"][0], moved.daily["peak_time"][0]
    times += moved.facts(ODD).faults[0].start, moved.explained(ODD).weather.index[0]
    assert {str(time.tz) for time in times} == {"UTC"}
    assert (moved.table["time"] == forecast.table["time"]).all()


def test_an_archive_of_an_earlier_release_opens_without_details(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "fixtures/workspace-1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    archive = Archive(load_config(tmp_path / "config.toml"))
    found, issued = archive.issue(*archive.origins()), pd.read_parquet(tmp_path / "out.parquet")

    pd.testing.assert_frame_equal(found.table[issued.columns], issued)
    pd.testing.assert_frame_equal(archive.rows("town", archive.origins()), found.table)
    assert (found.daily, found.explained("town"), found.facts("town")) == (None, None, Facts())
    assert (archive.damaged, archive.failure(), len(archive.decisions())) == ([], None, 0)


def test_an_empty_workspace_is_read_and_not_begun(tmp_path):
    archive = Archive(write_config(tmp_path))

    assert (archive.origins(), archive.outlook("a"), len(archive.rows("a", ORIGINS))) == (
        [],
        None,
        0,
    )
    with pytest.raises(KeyError):
        archive.issue(ORIGINS[0])
    assert read_archive(tmp_path / "config.toml").empty
    assert not (tmp_path / "workspace").exists()


def test_one_series_of_many_equals_its_rows_of_the_whole_tables(tmp_path):
    config, means = write_config(tmp_path), {f"site {number}": number for number in range(150)}
    issue(config, ORIGINS[0], means)
    path = issue(config, ORIGINS[1], means, quantiles=("q0.05", "q0.9"))
    # Another program has rewritten this one, by time and with categories.
    shuffled = pd.read_parquet(path).sort_values("time", kind="stable")
    shuffled.astype({"series": "category"}).to_parquet(path, row_group_size=500)
    archive = Archive(config)

    for name in ("site 0", "site 41", "site 149"):  # the second lies in two row groups
        rows = archive.rows(name, ORIGINS)
        whole = [each.table[each.places[name]] for each in archive.issues(ORIGINS)]
        pd.testing.assert_frame_equal(rows, pd.concat(whole, ignore_index=True)[rows.columns])
        assert rows["mean"].tolist() == 2 * [means[name] + hour / 100 for hour in range(24)]
    assert rows.filter(like="q0").count().to_dict() == {"q0.05": 24, "q0.1": 24, "q0.9": 48}


def test_of_two_issues_from_an_origin_each_series_has_its_last(tmp_path):
    config, origin = storing(tmp_path, ["a", "b", "c"], totals={"all": ["*"]}), ORIGINS[0]
    account = Account(totals={"all": ["a", "b", "c"]}, facts={"b": Facts(["Of the first."])})
    issue(config, origin, {"all": 6, "a": 1, "b": 2, "c": 3}, account)
    archive = Archive(config)
    assert archive.issue(origin).totals == account.totals
    issue(config, origin, {"all": 10, "a": 10}, replace(account, facts={}, failures={"b": "why"}))
    forget(config, Selection(series="c"))
    found = archive.issue(origin)

    assert archive.origins() == [origin]
    assert list(first_means(found.table).items()) == [("all", 10), ("a", 10), ("b", 2)]
    assert first_means(found.daily) == first_means(found.table)
    assert [archive.rows(name, [origin])["mean"][:1].sum() for name in "abc"] == [10, 2, 0]
    assert "b" not in found.totals["all"]
    assert "A later issue from the same origin has none" in found.facts("b").notes[0]
    assert (found.facts("b").notes[1:], found.failures) == (["Of the first."], {"b": "why"})


def test_a_renamed_series_has_its_past_under_the_new_name(tmp_path):
    totals = {"all": ["*"]}
    config = storing(tmp_path, ["old", "b"], totals=totals)
    issue(config, ORIGINS[0], {"all": 3, "b": 2, "old": 1})
    facts = {"old": Facts(["Stale."]), "new": Facts(["Live."])}
    account = Account(totals={"all": ["b", "new", "old"]}, facts=facts)
    issue(config, ORIGINS[1], {"all": 14, "b": 2, "new": 5, "old": 7}, account)
    config = storing(tmp_path, ["new", "b"], totals=totals, series={"new": {"formerly": ["old"]}})
    archive = Archive(config)
    before, both = archive.issues(ORIGINS)

    assert first_means(before.table) == {"all": 3, "b": 2, "new": 1}
    assert first_means(both.table) == first_means(both.daily) == {"all": 14, "b": 2, "new": 5}
    assert before.totals == both.totals == {"all": ["b", "new"]}
    assert both.facts("new").notes == ["Live."]
    rows = archive.rows("new", ORIGINS)
    assert (set(rows["series"]), rows["mean"][::24].tolist()) == ({"new"}, [1, 5])
    with pytest.raises(InputError, match="now called 'new'"):
        read_archive(config, "old")


def flip_a_bit_of_a_mean(path):
    content = bytearray(path.read_bytes())
    content[content.index(np.float64(1.23).tobytes()[:5]) + 1] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_bytes(path.read_bytes()[:-20]),
        lambda path: pd.DataFrame({"series": ["a"], "mean": [1.0]}).to_parquet(path),
        flip_a_bit_of_a_mean,
    ],
    ids=["cut off", "foreign", "one bit"],
)
def test_a_damaged_table_is_passed_over_until_it_is_restored(tmp_path, spoil):
    config = write_config(tmp_path)
    *_, path = (issue(config, origin, {"a": 1}) for origin in ORIGINS[1:])
    sound, archive = path.read_bytes(), Archive(config)
    spoil(path)

    assert archive.origins() == ORIGINS[1:2]
    issue(config, ORIGINS[0], {"a": 1})  # any new file gives the damaged one another chance
    assert archive.origins() == ORIGINS[:2]
    assert len(Archive(config).rows("a", ORIGINS)) == 48
    [message], stamp = archive.damaged, archive.stamp()
    assert message.startswith(f"{path}: damaged")
    path.unlink()
    path.write_bytes(sound)
    assert (archive.origins(), archive.damaged) == (ORIGINS, [])
    assert len(archive.issue(ORIGINS[2]).table) == 24
    assert archive.stamp() != stamp


def test_details_that_are_damaged_or_newer_leave_the_table(tmp_path):
    config = write_config(tmp_path)
    issue(config, ORIGINS[0], {"a": 1}, Account(["A notice."]))
    daily, account = sorted(Workspace(config).details.iterdir())
    daily.write_text("cut off")
    account.write_text(json.dumps({"format": 2, "content": "unknown"}))
    (Workspace(config).forecasts / "20241399T000000Z-0.parquet").write_text("no such day")
    archive = Archive(config)
    found = archive.issue(*archive.origins())

    assert (len(found.table), found.daily, found.notices) == (24, None, [])
    assert ["format 2. Upgrade" in each for each in archive.damaged] == [False, True, False]


def test_the_stamp_sees_a_file_that_leaves_the_folders_time_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr("ridgecast.operations.archive.shelf.file_stamp", lambda path: "same")
    config = write_config(tmp_path)
    issue(config, ORIGINS[0], {"a": 1})
    archive = Archive(config)
    stamp = archive.stamp()
    issue(config, ORIGINS[1], {"a": 1})

    assert archive.origins() == ORIGINS[:2]
    assert stamp != (stamp := archive.stamp())
    os.utime(Workspace(config).forecasts, (0, 0))
    assert archive.stamp() == stamp


def test_readers_never_see_half_an_issue(tmp_path, monkeypatch):
    config, seen, write = write_config(tmp_path), [], writing.write_details
    archive = Archive(config)

    def write_and_look(*arguments):
        write(*arguments)
        seen.append(archive.origins())

    monkeypatch.setattr(writing, "write_details", write_and_look)
    issue(config, ORIGINS[0], {"a": 1}, Account(["A notice."]))
    with ThreadPoolExecutor(8) as threads:
        tables = list(threads.map(lambda _: archive.issue(ORIGINS[0]).table, range(16)))

    assert seen == [[]]
    assert all(table is tables[0] for table in tables)


def test_details_that_cannot_be_written_cost_no_forecast(tmp_path):
    config, table = write_config(tmp_path), table_of(ORIGINS[0], {"a": 1})
    (Workspace(config).root / "details").write_text("in the way")
    [warning] = archive_forecast(config, table, {}, {}, {}, lambda: Details(Account(), table, {}))

    assert "archived without its notes" in warning
    assert len(Archive(config).issue(ORIGINS[0]).table) == 24


def test_the_library_reads_target_days_in_the_configs_unit(tmp_path):
    config = write_config(tmp_path, forecast={"unit": "kW"})
    for number, origin in enumerate(ORIGINS):
        issue(config, origin, {"a": number, ODD: 10})
    one = read_archive(str(config.path), "a", "2024-06-03")

    assert one["mean"][::24].tolist() == [1000, 2000]
    assert (one["variance"][0], one["validation_mae"][0]) == (1e6, 2000)
    assert one.attrs == {"unit": "kW", "notes": []}
    whole = read_archive(config.path, end="2024-06-03")
    assert whole["series"][::24].tolist() == ["a", ODD, "a", ODD]
    pd.testing.assert_frame_equal(read_archive(config, ["a", ODD], end="2024-06-03"), whole)
    assert read_archive(config, "a", "2025-01-01").empty
    with pytest.raises(InputError, match="no series 'b'"):
        read_archive(config, "b")
    with pytest.raises(InputError, match="before the start"):
        read_archive(config, start="2024-06-03", end="2024-06-02")
