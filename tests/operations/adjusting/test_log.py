"""The log of adjustments: what it refuses, and what it never loses."""

import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.sources import ingest
from tests.support.portfolios import site
from tests.support.project import Project

ODD = 'a/b <i>&"é'
GOOD = {"series": "north", "start": "2023-08-02T16:00", "end": "2023-08-02", "scale": 0.7}


def berlin(time):
    return pd.Timestamp(time, tz="Europe/Berlin")


def stored(folder):
    loads = {"north": site(0)["2023-07-20":], ODD: site(1)["2023-07-20":"2023-07-29"]}
    project = Project.create(folder, loads)
    text = project.config.read_text().replace("Asia/Tokyo", "Europe/Berlin")
    project.config.write_text(text + 'totals.all = "*"\n')
    ingest(config := load_config(project.config))
    return config


@pytest.fixture(scope="module")
def unwritten(tmp_path_factory):
    return AdjustmentLog(stored(tmp_path_factory.mktemp("drafts")))


@pytest.fixture
def config(tmp_path):
    return stored(tmp_path)


def draft(log, **changes):
    return log.draft(**GOOD | {"why": "Line 2 is down", "author": "operations"} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"series": "nroth"}, "Did you mean 'north'"),
        ({"start": "2/8/2023"}, "not a time or a day"),
        ({"start": "now"}, "not a time or a day"),
        ({"start": "2023-03-26T02:30"}, "skips or repeats"),
        ({"end": "2023-10-29T02:00"}, "skips or repeats"),
        ({"end": "2023-08-02T16:00"}, "not after the start"),
        ({"end": "2032-08-02"}, "up to 366 days"),
        ({"end": "2023-08-02T17:00:30"}, "whole minutes"),
        ({"scale": None}, "exactly one"),
        ({"add": 0}, "exactly one"),
        ({"scale": -0.3}, "For 30% less, give 0.7"),
        ({"scale": float("nan")}, "factor from 0"),
        ({"scale": None, "to": float("inf")}, "number of MW"),
        ({"scale": None, "add": 10**400}, "number of MW"),
        ({"why": " \n"}, "reason is empty"),
        ({"why": "x" * 501}, "Keep it to 500"),
        ({"why": "caf\udce9"}, "no text"),
        ({"author": "\x1b[2J"}, "no text"),
    ],
)
def test_a_bad_draft_is_refused(unwritten, changes, message):
    with pytest.raises(InputError, match=message):
        draft(unwritten, **changes)


def test_a_draft_reads_the_local_clock_and_stores_nothing(unwritten):
    why = " Two\nlines\u202e "
    made = draft(unwritten, start="2023-10-29T02:00+01:00", end="2023-10-29", why=why)

    assert (made.end - made.start, made.end) == (pd.Timedelta(hours=22), berlin("2023-10-30"))
    assert made.why == "Two lines"
    assert unwritten.all() == []


def test_a_withdrawn_adjustment_stays_and_each_entry_knows_where_the_load_ended(config):
    log = AdjustmentLog(config)
    first, second = log.add(draft(log, series=ODD)), log.add(draft(log, series="all"))
    stamp = log.stamp()
    withdrawn = log.withdraw(1, "Running again", "trading")

    assert (first.known_until, second.known_until) == (berlin("2023-07-30"), berlin("2023-08-01"))
    assert withdrawn.withdrawn.known_until == berlin("2023-07-30")
    assert AdjustmentLog(config).all() == [withdrawn, second]
    assert log.stamp() != stamp
    for id, message in ((1, "already been withdrawn, by trading"), (0, "The last is 2")):
        with pytest.raises(InputError, match=message):
            log.withdraw(id, "Again", "trading")


def test_writers_at_the_same_time_lose_nothing(config):
    log = AdjustmentLog(config)
    drafts = [draft(log, why=f"Reason {n}", known_until=berlin("2023-08-01")) for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda each: AdjustmentLog(config).add(each), drafts))

    assert sorted(made, key=lambda each: each.id) == log.all()
    assert len({each.why for each in log.all()}) == 8


def test_an_adjustment_follows_a_rename(config):
    log = AdjustmentLog(config)
    log.add(draft(log))
    renamed = AdjustmentLog(load_config(config.path, ["series.harbour.formerly=north"]))

    assert [each.series for each in renamed.all()] == ["harbour"]
    with pytest.raises(InputError, match="now called 'harbour'"):
        draft(renamed)


def test_a_damaged_log_is_an_error_and_is_never_written_over(config):
    log = AdjustmentLog(config)
    another = log.add(draft(log))
    log.add(another)
    text = log.path.read_text()
    without_first = json.loads(text) | {"entries": json.loads(text)["entries"][1:]}
    for content, message in [
        ("", "damaged"),
        (text[:-40], "damaged"),
        ("[]", "damaged"),
        (text.replace("0.7", '"low"'), "damaged .*value"),
        (json.dumps(without_first), "an entry is missing"),
        (text.replace('"format": 1', '"format": 2'), "Upgrade Ridgecast"),
    ]:
        log.path.write_text(content)
        for use in (log.all, lambda: log.add(another)):
            with pytest.raises(InputError, match=message):
                use()
        assert log.path.read_text() == content
