"""One meter that counts twice in a total, as it goes on under another name."""

import pytest

from ridgecast import InputError, Portfolio, Settings, backtest
from tests.support.histories import ZONE
from tests.support.portfolios import noise, site

ORIGIN = "2023-07-10T10:00"
NORTH, SOUTH = (site(seed, shared=0.5)["2023-05-01":] for seed in range(2))
STOPPED = {"north": NORTH, "south": SOUTH[:"2023-07-05"]}


def settings(totals=None, **others):
    return Settings(timezone=ZONE, totals=totals or {"all": "*"}, model={"name": "naive"}, **others)


def live(loads, strict=False, **others):
    return Portfolio(settings(**others)).fit(loads, ORIGIN).forecast(loads, ORIGIN, strict)


def on_twins(result):
    return [note for note in result.notes if "two names, it is counted twice" in note]


@pytest.mark.parametrize(
    "harbour",
    [
        pytest.param(SOUTH["2023-07-06":], id="at once"),
        pytest.param(SOUTH["2023-07-08":], id="after a gap, on a weekend"),
        pytest.param(SOUTH.where(SOUTH.index >= "2023-07-06", 0), id="after zeros"),
        pytest.param(1.1 * site(9)["2023-07-03":], id="a new meter beside the old one"),
        pytest.param((1.02 * SOUTH + 0.2 * noise(9, 0)).dropna(), id="with its own past"),
    ],
)
def test_a_part_that_stops_as_a_like_one_begins_gets_a_note(harbour):
    [note] = on_twins(live(STOPPED | {"harbour": harbour}))

    assert note.startswith("all: south has stopped, and its load seems to go on as harbour.")
    assert "formerly" in note
    assert "last_day" in note


@pytest.mark.parametrize(
    ("other", "said"),
    [
        pytest.param(3 * SOUTH["2023-07-06":], {}, id="of another size"),
        pytest.param(site(9, shared=0.5)["2023-06-20":], {}, id="begun weeks before"),
        pytest.param(site(9).shift(12)["2023-07-03":], {}, id="of another shape"),
        pytest.param(SOUTH, {"membership": {"south": {"last_day": "2023-07-05"}}}, id="said"),
        pytest.param(SOUTH, {"totals": {"all": ["north", "south"]}}, id="in no total"),
    ],
)
def test_a_late_part_among_other_sites_gets_none(other, said):
    assert on_twins(live(STOPPED | {"other": other}, **said)) == []


def test_sites_renamed_at_once_are_each_paired_with_their_own():
    loads = {"a": NORTH, "b": 1.2 * SOUTH, "c": 3 * site(2)["2023-05-01":]}
    old = {name: load[:"2023-06-30"] for name, load in loads.items()}
    new = {f"{name}2": load["2023-07-01":] for name, load in loads.items()}
    [note] = on_twins(live(old | new))

    for name in loads:
        assert f"{name} has stopped, and its load seems to go on as {name}2" in note


def test_strict_mode_issues_no_such_total_and_a_backtest_has_the_note():
    loads = STOPPED | {"harbour": SOUTH}
    said = settings(membership={"south": {"last_day": "2023-07-05"}})

    with pytest.raises(InputError, match="south"):
        live(loads, strict=True)
    loads["harbour"] = SOUTH["2023-07-06":]
    [note] = on_twins(backtest(loads, settings(), "2023-07-04", "2023-07-12"))
    assert "south has stopped, and its load seems to go on as harbour" in note
    assert on_twins(backtest(loads, said, "2023-07-04", "2023-07-12")) == []


def test_a_flat_load_is_recognised_under_a_new_meter():
    old, new = (50 + 0.3 * noise(seed, 0)["2023-05-01":] for seed in (3, 4))
    [note] = on_twins(live({"north": NORTH, "old": old[:"2023-07-05"], "new": new["2023-07-03":]}))

    assert "old has stopped, and its load seems to go on as new" in note
