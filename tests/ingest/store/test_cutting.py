"""The load depends on what was said, not on how it was cut into files or when those came."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ridgecast.config.sources import Source
from ridgecast.ingest.merging import merge
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store
from tests.support.reading import load_of, register_of

ZONE = "Europe/Berlin"
# It runs through a clock change, and has a water heater's hour that dwarfs the others.
LOAD = load_of(4, "30min", "2024-03-29", ZONE)
LOAD += 400 * (LOAD.index.hour == 4)
SUN = 0 * LOAD + 30.0 * (LOAD.index.hour == 12)
BY_DAY = LOAD.index.hour >= 7
NET = {"where": {"channel": "Offtake* - Injection"}}


def rows_of(column, **channels):
    table = pd.concat(channels, names=["channel", "time"]).rename(column).reset_index()
    table = table.sort_values("time", kind="stable", ignore_index=True)
    return table if len(channels) > 1 else table.drop(columns="channel")


def tariffs(day, night, export):
    return {"Offtake T1": day, "Offtake T2": night, "Injection": export}


# By name: the rows, the options that read them, and the load in kW.
METERS = {
    "power": (rows_of("kW", a=LOAD), {}, LOAD),
    "energy by its end": (rows_of("kWh", a=LOAD.shift(freq="30min") / 2), {"stamps": "end"}, LOAD),
    "register": (rows_of("kWh", a=register_of(LOAD)), {}, LOAD),
    "channels": (rows_of("kW", **tariffs(LOAD, LOAD / 3, SUN)), NET, LOAD * 4 / 3 - SUN),
    "turns": (rows_of("kW", **tariffs(LOAD[BY_DAY], LOAD[~BY_DAY], SUN)), NET, LOAD - SUN),
    "registers as channels": (
        rows_of("kWh", **tariffs(*map(register_of, (LOAD * BY_DAY, LOAD * ~BY_DAY, SUN)))),
        NET,
        LOAD - SUN,
    ),
}


@st.composite
def deliveries(draw, count):
    """Pieces that cover all the rows, each with its overlap, its file's name and its batch."""
    cuts = [0, *sorted(draw(st.sets(st.integers(1, count - 1), max_size=6))), count]
    pieces = [
        (
            slice(max(first - draw(st.sampled_from([0, 0, 1, 40])), 0), stop),
            draw(st.sampled_from(["a.csv", "b.csv", f"{first}.csv"])),
            draw(st.booleans()),
        )
        for first, stop in pairwise(cuts)
    ]
    return draw(st.permutations(pieces))


@pytest.mark.parametrize("meter", METERS)
@settings(max_examples=12)
@given(data=st.data())
def test_any_cut_overlap_overwriting_and_order_give_the_same_load(tmp_path_factory, meter, data):
    rows, options, expected = METERS[meter]
    folder = tmp_path_factory.mktemp("cut")
    store, feeds = (
        Store(folder / "store"),
        [Feed("load", Source(files="*.csv", **options), folder, ZONE)],
    )
    # A sum that names a channel which no file has had is refused, so all of them come once first.
    rows[:3].to_csv(folder / "first.csv", index=False)
    waiting = set()
    for piece, name, is_ingested_at_once in data.draw(deliveries(len(rows))):
        if name in waiting:
            store.ingest(feeds)
        rows[piece].to_csv(folder / name, index=False)
        waiting.add(name)
        if is_ingested_at_once:
            store.ingest(feeds)
    store.ingest(feeds)

    stored = store.values(feeds, "")
    found, _ = merge(stored.rows)
    assert stored.faults == []
    assert list(found["time"]) == list(expected.index)
    assert set(found["step_seconds"]) == {1800}
    np.testing.assert_allclose(1000 * found["value"], expected, atol=1e-5)
