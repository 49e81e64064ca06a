"""A day's run judges only the last months again, and finds just what a whole screening finds."""

import json
import shutil
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from ridgecast.ingest.quality import checkpoints
from ridgecast.ingest.store import store
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.forgetting import Selection, forget
from ridgecast.operations.sources import checkpoint_path, ingest
from tests.support.source_files import TOKYO, write_config

DATA = generate("2023-01-01", "2024-06-30").round(2)
FIRST_ORIGIN = pd.Timestamp("2024-03-01 10:00", tz=TOKYO)
DAY = pd.Timedelta(days=1)
SECTIONS = {"load": {"files": ["load*.parquet"]}, "temperature": {"files": ["air.parquet"]}}
# What may happen to a stretch of values, and for how many hours at most.
FAULTS = [
    (lambda values: values * 3, 4),
    (lambda values: values * 0, 100),
    (lambda values: values[0], 60),
    (lambda values: np.nan, 400),
    (lambda values: 9999, 3),
    (lambda values: values * 2.5, 600),
]


def with_faults(values, random, count):
    changed = values.to_numpy(copy=True)
    for kind in random.integers(len(FAULTS), size=count):
        change, longest = FAULTS[kind]
        start = random.integers(len(values))
        stretch = slice(start, start + random.integers(1, longest))
        changed[stretch] = change(changed[stretch])
    return pd.Series(changed, values.index, name=values.name)


class Site:
    """A project whose one file of load grows, and whose weather is known ahead."""

    def __init__(self, folder, load=DATA["load"], air=DATA["temperature"]):
        self.folder, self.load, self.origin = folder, load.copy(), FIRST_ORIGIN
        self.configure()
        self.write("air", air)

    def configure(self, **sections):
        self.config = write_config(self.folder, **SECTIONS | sections)

    def write(self, name, values):
        values.dropna().rename_axis("time").reset_index().to_parquet(
            self.folder / f"{name}.parquet"
        )

    def run(self, days_later=0):
        self.origin += days_later * DAY
        self.write("load", self.load[: self.origin - pd.Timedelta(minutes=1)])
        ingest(self.config)
        return load_dataset(self.config, as_of=self.origin)

    def screened_whole(self):
        folder = checkpoint_path(self.config, "load", "").parent
        aside = folder.rename(folder.with_name("aside"))
        whole = load_dataset(self.config, as_of=self.origin)
        shutil.rmtree(folder, ignore_errors=True)
        aside.rename(folder)
        return whole

    def scale(self, days_back, factor, days=1):
        start = self.origin - days_back * DAY
        self.load[start : start + days * DAY] *= factor


def assert_same(one, other):
    assert one.fingerprint == other.fingerprint
    pd.testing.assert_frame_equal(one.faults, other.faults)
    for name, history in one.histories.items():
        for field in fields(history):
            own, others = (getattr(each, field.name) for each in (history, other.histories[name]))
            is_plain = field.name in ("name", "load_forecasts")
            assert own is others or (own == others if is_plain else own.equals(others))


@pytest.fixture
def days_judged(monkeypatch):
    """The days' worth of hourly values in each call of the checks."""
    found, verdicts_on = [], checkpoints.verdicts_on

    def counting(line, *rest):
        found.append(len(line) / 24)
        return verdicts_on(line, *rest)

    monkeypatch.setattr(checkpoints, "verdicts_on", counting)
    return found


def with_finer_step(site):
    later = site.load[site.origin :].resample("30min").interpolate()
    site.load = pd.concat([site.load[: site.origin - pd.Timedelta(minutes=1)], later])


EVENTS = [
    lambda site: site.scale(2, 1.01, days=2),
    lambda site: site.scale(20, 0),
    lambda site: site.scale(300, 4),
    lambda site: site.scale(-1, 1000, days=999),
    lambda site: site.write("load-mended", DATA["load"]["2023-07-01":"2023-07-02"] * 5),
    lambda site: forget(site.config, Selection(start="2023-12-01", end="2024-01-20")),
    lambda site: site.configure(quality={"off": ["stuck", "dropout"]}),
    lambda site: site.configure(forecast={"issue_time": "06:00"}),
    lambda site: site.configure(calendar={"periods": {"shut": [["2023-08-01", "2023-09-20"]]}}),
    lambda site: setattr(site, "origin", site.origin - 40 * DAY),
    with_finer_step,
]


@pytest.mark.parametrize("seed", [0, 2])
def test_day_after_day_the_result_is_that_of_a_whole_screening(tmp_path, seed):
    random = np.random.default_rng(seed)
    load, air = (with_faults(DATA[name], random, 20) for name in ("load", "temperature"))
    site = Site(tmp_path, load, air.clip(upper=50))
    found = set(site.run().faults["fault"])
    assert found >= {"spike", "stuck", "dropout", "level_shift", "gap"}
    for number in random.permutation(len(EVENTS)):
        EVENTS[number](site)
        assert_same(site.run(random.integers(1, 12)), site.screened_whole())


def test_an_ordinary_day_judges_no_more_however_long_ago_the_first_was(tmp_path, days_judged):
    site = Site(tmp_path)
    site.run()
    assert min(days_judged) > 400
    for days_later in (1, 20, 20, 20, 20):
        site.scale(2, 1.01, days=2)
        days_judged.clear()
        site.run(days_later)
        load_days, _ = days_judged
        assert load_days < 200


def test_revisions_in_daily_files_leave_the_checkpoint_in_use(tmp_path, days_judged):
    site = Site(tmp_path)
    site.run()
    for day in range(1, 4):
        site.origin += DAY
        site.write(f"load{day}", site.load[: site.origin][-73:-1] * (1 + day / 1000))
        ingest(site.config)
        days_judged.clear()
        found = load_dataset(site.config, as_of=site.origin)
        assert days_judged[0] < 200
        assert "conflict" in set(found.faults["fault"])
        assert_same(found, site.screened_whole())


def test_a_dropout_that_began_before_the_last_months_is_still_one(tmp_path):
    site = Site(tmp_path)
    site.scale(170, 0, days=999)
    site.run()
    assert site.run(1).histories["grid"].load[site.origin - 170 * DAY :].isna().all()


def with_another_verdict(path):
    content = json.loads(path.read_text())
    for entry in content["timelines"].values():
        entry["verdicts"][0], entry["lengths"][0] = 0, entry["lengths"][0] - 5
        entry["verdicts"].insert(0, 8)
        entry["lengths"].insert(0, 5)
    path.write_text(json.dumps(content))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_bytes(path.read_bytes()[:40] + b"\xff"),
        lambda path: path.write_text('{"format": 2, "timelines": {}}'),
        lambda path: (path.unlink(), path.mkdir()),
        lambda path: shutil.copy(next(path.parent.glob("temperature*")), path),
        with_another_verdict,
    ],
    ids=["cut", "newer", "unwritable", "foreign", "altered"],
)
def test_a_spoilt_checkpoint_means_a_whole_screening(tmp_path, days_judged, spoil):
    site = Site(tmp_path)
    expected = site.run()
    spoil(checkpoint_path(site.config, "load", ""))
    days_judged.clear()
    assert_same(load_dataset(site.config, as_of=site.origin), expected)
    assert days_judged[0] > 400


def test_a_batch_reads_the_manifest_and_screens_shared_weather_once(
    tmp_path, monkeypatch, days_judged
):
    site = Site(tmp_path)
    site.configure(load={"files": ["load.parquet"], "column": "*"})
    site.write("load", pd.DataFrame(dict.fromkeys("abc", DATA["load"])))
    ingest(site.config)
    reads, read_manifest = [], store.read_manifest
    monkeypatch.setattr(store, "read_manifest", lambda at: reads.append(at) or read_manifest(at))
    shared = {}
    found = [load_dataset(site.config, [name], site.origin, shared=shared) for name in "abc"]
    assert (len(reads), len(days_judged)) == (1, 4)
    assert found[0].histories["a"].temperature is found[1].histories["b"].temperature
    assert_same(found[-1], load_dataset(site.config, ["c"], site.origin))
