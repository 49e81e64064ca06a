"""What the files give for the times that an origin knew does not depend on later rows or files."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.source_files import TOKYO, write_config, write_csv

DATA = generate("2024-06-01", "2024-06-16", step="15min").resample("5min").interpolate()
DATA["load"] *= np.random.default_rng(0).normal(1, 0.002, len(DATA))
ISSUE_TIME = pd.Timestamp("2024-06-10 10:00", tz=TOKYO)
SECTIONS = {
    "temperature": {"files": ["air*.csv"], "series_column": "place", "unit": "C"},
    "inputs": {"price": {"files": ["price*.csv"], "column": "*"}},
}
STEPS = st.sampled_from(["5min", "15min", "30min", "1h"])
FAULTS = [lambda v: 0 * v, lambda v: 1.5 * v + 15, lambda v: v.iloc[0], lambda v: np.nan]


def write(folder, suffix, rows, stations):
    """Load, stations and inputs, a file each. The inputs are as many as the stations."""
    write_csv(folder / f"load{suffix}.csv", rows["load"].dropna())
    air = rows[["temperature"]].dropna()
    write_csv(folder / f"air{suffix}.csv", pd.concat(air.assign(place=each) for each in stations))
    write_csv(folder / f"price{suffix}.csv", pd.DataFrame(dict.fromkeys(stations, rows["price"])))


def assert_same_values(new, old):
    assert new.index.equals(old.index)
    np.testing.assert_allclose(new, old)


def assert_same_past(before, after, origin):
    assert_same_values(after.load[: before.load.index[-1]].dropna(), before.load.dropna())
    for name in ("temperature", "inputs"):
        old, new = (
            getattr(each, name)[:origin].dropna(axis=1, how="all") for each in (before, after)
        )
        assert list(new) == list(old)
        assert_same_values(new.dropna(), old.dropna())


@settings(max_examples=6)
@given(
    steps=st.tuples(STEPS, STEPS),
    change=st.sampled_from([-30, -3, 0, 2]),
    shift=st.sampled_from([0, 0, 2]),
    factor=st.sampled_from([1, 1000]),
    early=st.sampled_from([0, 4]),
    faults=st.lists(
        st.tuples(st.integers(-30, 1), st.integers(0, 30), st.sampled_from(FAULTS)), max_size=2
    ),
    new_file=st.booleans(),
)
@example(("5min", "1h"), 2, 0, 1, 0, [(-20, 0, FAULTS[0])], True)
@example(("1h", "15min"), -3, 0, 1, 0, [], False)
@example(("15min", "1h"), -3, 0, 1, 0, [], False)
@example(("1h", "1h"), 0, 0, 1, 4, [(-1, 8, FAULTS[1])], False)
@example(("1h", "5min"), 2, 2, 1000, 0, [], True)
def test_nothing_later_changes_what_an_origin_knew(
    tmp_path_factory, steps, change, shift, factor, early, faults, new_file
):
    """The step, phase and unit change `change` hours after the origin, and a station joins."""
    folder, hour = tmp_path_factory.mktemp("past"), pd.Timedelta(hours=1)
    origin, data = ISSUE_TIME - early * hour, DATA["2024-06-04":"2024-06-12"]
    data = data.assign(price=data["temperature"])
    for start, hours, fault in faults:
        span = (
            slice(origin + start * hour, origin + (start + hours) * hour),
            ["load", "temperature"],
        )
        data.loc[span] = data.loc[span].apply(
            lambda column, fault=fault: 0 * column + fault(column)
        )
    first = data[data.index < origin + change * hour].asfreq(steps[0])
    second = data[data.index >= origin + change * hour].asfreq(steps[1]).shift(shift, "min")
    rows = pd.concat([first, second.assign(load=factor * second["load"])])
    lengths = np.repeat(pd.to_timedelta(steps), [len(first), len(second)])
    known = rows.assign(load=rows["load"].where(rows.index + lengths <= origin))[:origin]
    config = write_config(folder, **SECTIONS)

    def history(**when):
        ingest(config)
        return load_dataset(config, **when).histories["grid"]

    write(folder, 1, known, ["hill"])
    live = history(as_of=origin)
    stop = origin + 24 * hour
    write(folder, 1, rows[:origin] if new_file else rows[:stop], ["hill"])
    write(folder, 2, rows[rows.index > (origin if new_file else stop)], ["hill", "port"])
    replayed = history(as_of=origin)
    assert replayed.load.equals(live.load)
    assert list(replayed.temperature) == ["hill"]
    assert_same_past(live, replayed, origin)
    if not early:
        backtested = history(first_target=date(2024, 6, 11))
        assert list(backtested.temperature) == ["hill"]
        assert_same_past(live, backtested, origin)


def test_a_value_is_judged_at_its_own_step(tmp_path):
    load = DATA["load"].copy()
    load["2024-06-15 09:20":"2024-06-15 09:20"] = 0
    write_csv(tmp_path / "load1.csv", load[:"2024-06-10"].resample("1h").mean())
    write_csv(tmp_path / "load2.csv", load["2024-06-11":])
    config = write_config(tmp_path)
    ingest(config)
    found = load_dataset(config)
    expected = load.resample("1h").mean()[:-1].drop(pd.Timestamp("2024-06-15 09:00", tz=TOKYO))
    np.testing.assert_allclose(found.histories["grid"].load.dropna(), expected)
    assert set(found.faults["fault"]) == {"step_change", "dropout"}


def test_coarser_values_are_not_stuck_for_being_repeated(tmp_path):
    write_csv(tmp_path / "load1.csv", DATA["load"][:"2024-06-10"])
    write_csv(tmp_path / "load2.csv", DATA["load"]["2024-06-11":].resample("1h").mean())
    config = write_config(tmp_path)
    ingest(config)
    found = load_dataset(config)
    assert found.histories["grid"].load.count() == 16 * 24 * 12
    assert set(found.faults["fault"]) == {"step_change"}


def test_a_later_station_of_a_series_own_does_not_take_the_shared_ones_away(tmp_path):
    hourly = DATA.asfreq("1h")
    write_csv(tmp_path / "load.csv", hourly[["load"]].assign(zone="north"))
    write_csv(tmp_path / "air1.csv", hourly[["temperature"]].assign(place="hill"))
    write_csv(tmp_path / "air2.csv", hourly[["temperature"]]["2024-06-15":].assign(place="north"))
    load = {"files": ["load.csv"], "series_column": "zone"}
    config = write_config(tmp_path, load=load, temperature=SECTIONS["temperature"])
    ingest(config)
    assert list(load_dataset(config, as_of=ISSUE_TIME).histories["north"].temperature) == ["hill"]


@pytest.mark.parametrize("header", ["load", "load (MW)"])
@pytest.mark.parametrize("more", [slice("2024-06-01", None), slice("2024-03-31")])
def test_longer_files_in_another_unit_never_change_the_unit_of_the_series(tmp_path, header, more):
    load = generate("2023-12-01", "2024-10-01")["load"].rename(header)
    config = write_config(tmp_path)
    write_csv(tmp_path / "load-first.csv", load["2024-04-01":"2024-05-31"])
    ingest(config)
    write_csv(tmp_path / "load-more.csv", 1000 * load[more])
    ingest(config)
    found = load_dataset(config)
    screened = found.histories["grid"].load
    np.testing.assert_allclose(screened, load[screened.index])
    assert found.faults[["fault", "count"]].to_numpy().tolist() == [
        ["unit_change", len(load[more])]
    ]
