import pandas as pd
import pytest

from ridgecast.config.sources import Fetch, TepcoSource
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.tepco import Tepco
from ridgecast.ingest.reading import read_file
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import downloads_dir, ingest
from tests.support.providers import DAY, as_first_released, rewritten, serving, status, web_page
from tests.support.source_files import write_config

NOW = pd.Timestamp("2025-03-03 10:15+09:00")
TODAY, MARCH, FEBRUARY = "juyo-d1-j.csv", "202503_power_usage.zip", "202502_power_usage.zip"


@pytest.fixture
def providers():
    with serving(NOW, days=31) as server:
        yield server


def fetch(providers, root, now=NOW, since="2025-02-01"):
    """The names that were asked for."""
    providers.requests.clear()
    Tepco(TepcoSource(base_url=providers.url), Fetch(since=since), root, now).fetch()
    return [path.lstrip("/") for path in providers.requests]


def span(first, last):
    return pd.Timestamp(f"{first}+09:00"), pd.Timestamp(f"{last}+09:00")


def saved(root):
    return {path.name for path in (root / "tepco").glob("[j2]*")}


def test_the_default_addresses_cover_yearly_monthly_and_daily_files(tmp_path):
    now = pd.Timestamp("2022-06-01 00:30Z")
    plan = Tepco(TepcoSource(), Fetch(since="2010-01-01"), tmp_path, now).plan()
    names = [TODAY, "202205_power_usage.zip", "202204_power_usage.zip"]
    names += [f"juyo-{year}.csv" for year in range(2022, 2015, -1)]
    base = "https://www.tepco.co.jp/forecast/html/images"
    assert [download.url for download in plan] == [f"{base}/{name}" for name in names]


def test_only_what_can_have_changed_is_asked_for_again(providers, tmp_path):
    assert fetch(providers, tmp_path) == [TODAY, MARCH, FEBRUARY]
    assert fetch(providers, tmp_path, NOW + pd.Timedelta("1min")) == []
    assert fetch(providers, tmp_path, NOW + pd.Timedelta("1h")) == [TODAY, MARCH]
    (tmp_path / "tepco" / FEBRUARY).unlink()
    assert fetch(providers, tmp_path, NOW + pd.Timedelta("1h")) == [FEBRUARY]
    (tmp_path / "tepco" / "cache.json").write_text("{")
    assert fetch(providers, tmp_path) == [TODAY, MARCH, FEBRUARY]


def test_a_month_is_not_final_while_its_last_day_may_be_revised(providers, tmp_path):
    fetch(providers, tmp_path, NOW - pd.Timedelta("2D"))
    assert FEBRUARY in fetch(providers, tmp_path)


def test_the_running_month_may_be_absent(providers, tmp_path):
    providers.faults = {MARCH: [status(404)]}
    fetch(providers, tmp_path)
    assert saved(tmp_path) == {TODAY, FEBRUARY}


@pytest.mark.parametrize(
    ("name", "fault", "message"),
    [
        (FEBRUARY, status(404), "HTTP 404"),
        (FEBRUARY, web_page, "a web page"),
        (MARCH, rewritten(lambda body: body[:-50]), "not a sound zip"),
        (TODAY, status(200, b"Please try later."), "not a load file"),
        (TODAY, rewritten(lambda body: body[: body.index(b",9:00,") + 8]), "incomplete"),
        (TODAY, rewritten(lambda body: body.replace(b"2025/03/03", b"2023/03/03")), "stale"),
    ],
)
def test_a_bad_answer_is_not_saved_and_a_retry_asks_for_it_alone(
    providers, tmp_path, name, fault, message
):
    providers.faults = {name: [fault]}
    with pytest.raises(DownloadError, match=f"{name}: .*{message}"):
        fetch(providers, tmp_path)
    assert saved(tmp_path) == {TODAY, MARCH, FEBRUARY} - {name}
    assert fetch(providers, tmp_path) == [name]


def test_a_file_of_another_month_is_refused(providers, tmp_path):
    providers.faults = {MARCH: [status(200, providers.answer(f"/{FEBRUARY}", {}))]}
    with pytest.raises(DownloadError, match="does not hold the load of 2025-03"):
        fetch(providers, tmp_path)


def test_a_server_that_turns_us_away_is_not_asked_for_more(providers, tmp_path):
    providers.faults = {TODAY: [status(403)]}
    with pytest.raises(DownloadError, match="HTTP 403"):
        fetch(providers, tmp_path)
    assert len(providers.requests) == 1


def test_one_failing_file_costs_no_other_but_a_failing_server_is_left_alone(providers, tmp_path):
    providers.faults = {MARCH: [status(500)]}
    with pytest.raises(DownloadError, match="HTTP 500"):
        fetch(providers, tmp_path / "one")
    assert saved(tmp_path / "one") == {TODAY, FEBRUARY}

    providers.faults = {"/": [status(503)] * 3}
    with pytest.raises(DownloadError, match="HTTP 503"):
        fetch(providers, tmp_path / "all")
    assert len(providers.requests) == 2


@pytest.mark.parametrize(
    ("last", "released"), [("2025-02-10 00:00", False), ("2025-02-10 23:00", True)]
)
def test_a_month_with_a_hole_is_asked_for_until_it_is_whole(providers, tmp_path, last, released):
    providers.holes = [span("2025-02-10 00:00", last)]
    fetch(providers, tmp_path)
    if released:
        as_first_released(tmp_path / "tepco", final=FEBRUARY)
    providers.holes = []
    assert FEBRUARY in fetch(providers, tmp_path, NOW + pd.Timedelta("1h"))
    assert FEBRUARY not in fetch(providers, tmp_path, NOW + pd.Timedelta("2h"))


def test_a_whole_month_of_the_first_releases_is_not_downloaded_again(providers, tmp_path):
    fetch(providers, tmp_path)
    as_first_released(tmp_path / "tepco", final=FEBRUARY)
    assert fetch(providers, tmp_path, NOW + pd.Timedelta("1h")) == [TODAY, MARCH]


def test_answers_with_holes_leave_the_saved_files(providers, tmp_path):
    fetch(providers, tmp_path)
    before = {name: (tmp_path / "tepco" / name).read_bytes() for name in (TODAY, MARCH)}
    providers.holes = [span(f"2025-03-0{day} 03:00", f"2025-03-0{day} 05:00") for day in (1, 3)]
    assert fetch(providers, tmp_path, NOW + pd.Timedelta("10min")) == [TODAY, MARCH]
    assert before == {name: (tmp_path / "tepco" / name).read_bytes() for name in before}


@pytest.mark.parametrize(
    ("hole", "stored_between"),
    [
        (("01 00:00", "01 23:00"), False),
        (("01 03:00", "01 05:00"), False),
        (("03 03:00", "03 05:00"), True),
    ],
    ids=["a day", "some hours", "some that only today's file had"],
)
def test_an_answer_that_gains_some_hours_and_loses_others_costs_none(
    providers, tmp_path, hole, stored_between
):
    config = write_config(tmp_path, load={}, fetch={"tepco": {"base_url": providers.url}})
    fetch(providers, downloads_dir(config), since="2025-03-01")
    if stored_between:
        ingest(config)
    providers.now, providers.holes = NOW + DAY, [span(*(f"2025-03-{time}" for time in hole))]
    fetch(providers, downloads_dir(config), NOW + DAY, since="2025-03-01")
    ingest(config)
    load = load_dataset(config).histories["grid"].load
    assert load.count() == 3 * 24 + 10
    assert (load - providers.data["load"][load.index]).abs().max() <= 10


def test_a_past_year_that_was_cut_short_is_refused(tmp_path):
    now = pd.Timestamp("2020-01-05 10:05+09:00")
    with serving(now, days=8) as providers:
        providers.faults = {"2019": [rewritten(lambda body: body[: body.index(b"2019/12/31")])]}
        with pytest.raises(DownloadError, match=r"juyo-2019\.csv: the file is incomplete"):
            fetch(providers, tmp_path, now, since="2019-01-01")


def test_tepcos_own_files_pass_the_checks(real_data, providers, tmp_path):
    folder = real_data / "formats" / "tepco_daily"
    providers.faults = {
        name: [status(200, (folder / name).read_bytes())]
        for name in (TODAY, "202310_power_usage.zip")
    }
    fetch(providers, tmp_path, pd.Timestamp("2023-10-07 15:00+09:00"), since="2023-10-01")
    assert saved(tmp_path) == set(providers.faults)
    today = read_file(tmp_path / "tepco" / TODAY, kind="load").table.dropna(subset="value")
    assert today["time"].max() + pd.Timedelta("1h") <= today["published"].max()  # no part-hour


def test_tepcos_own_files_count_as_whole(real_data, tmp_path):
    (tmp_path / "tepco").mkdir()
    whole = {"juyo-2016.csv", "juyo-2018.csv", "202302_power_usage.zip"}
    for name in whole:
        folder = "tokyo" if name.endswith("csv") else "formats/tepco_daily"
        (tmp_path / "tepco" / name).write_bytes((real_data / folder / name).read_bytes())
    plan = Tepco(TepcoSource(), Fetch(since="2016-01-01"), tmp_path, NOW).plan()
    assert {each.name for each in plan if each.is_whole and each.is_whole()} == whole


def test_a_revision_with_a_hole_is_reported_and_asked_for_again(providers, tmp_path):
    config = write_config(tmp_path, load={}, fetch={"tepco": {"base_url": providers.url}})
    fetch(providers, downloads_dir(config), NOW - 2 * DAY)
    providers.data.loc["2025-02-28", "load"] += 1000
    providers.holes = [span("2025-02-26 05:00", "2025-02-26 05:00")]
    with pytest.raises(DownloadError, match="the revised file lacks hours"):
        fetch(providers, downloads_dir(config))
    providers.holes = []
    fetch(providers, downloads_dir(config), NOW + DAY / 24)
    ingest(config)
    load = load_dataset(config).histories["grid"].load[:"2025-03-02"]
    assert (load - providers.data["load"][load.index]).abs().max(skipna=False) <= 10
