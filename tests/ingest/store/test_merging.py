import numpy as np
import pandas as pd
import pytest

from ridgecast.ingest.quality.series import screened_load
from ridgecast.origins import Judges
from tests.support.source_files import TOKYO, hourly

HOUR = pd.Timedelta(hours=1)


def rows(values, file=0, published=None, provisional=False, step=HOUR, edition=0):
    """The store's rows for a Series, or for a list of values that begins on one midnight."""
    values = values if isinstance(values, pd.Series) else hourly("2024-01-01", values, step)
    table = pd.DataFrame({"time": values.index.tz_convert("UTC"), "value": values.to_numpy()})
    stamps = {"issued": None, "published": published}
    return table.assign(
        **{name: pd.to_datetime([stamp] * len(table), utc=True) for name, stamp in stamps.items()},
        provisional=provisional,
        step_seconds=int(step.total_seconds()),
        file=file,
        row=table.index,
        edition=edition,
        unit_stated=False,
        arrival=0,
    )


def merged(*files, step=HOUR, timezone=TOKYO):
    values, faults, _ = screened_load(
        pd.concat(files, ignore_index=True), Judges(timezone, 600), step
    )
    return values.dropna().tolist(), {fault.fault: fault.size for fault in faults}


def test_equal_values_of_two_files_count_once_and_are_no_fault():
    assert merged(rows([1, 2]), rows([1, 2, 3], file=1)) == ([1, 2, 3], {})


@pytest.mark.parametrize(
    ("winner", "loser", "faults"),
    [
        ({"published": "2024-01-01"}, {"file": 1, "published": "2024-02-01", "provisional": True},
         {"revision": 1}),
        ({"published": "2024-02-01"}, {"file": 1, "published": "2024-01-01"}, {"conflict": 1}),
        ({"published": "2024-02-01"}, {"published": "2024-01-01"}, {"conflict": 1}),
        ({"file": 1}, {"published": "2024-02-01"}, {"conflict": 1}),
        ({"file": 1, "published": "2024-02-01"}, {}, {"conflict": 1}),
        ({"file": 1}, {}, {"conflict": 1}),
    ],
)  # fmt: skip
def test_the_revision_rule_holds_in_either_order_of_arrival(winner, loser, faults):
    files = rows([1, 20], **winner), rows([1, 2], **loser)
    assert merged(*files) == merged(*files[::-1]) == ([1, 20], faults)


def test_a_blank_or_a_placeholder_never_replaces_a_value():
    assert merged(rows([1, 2]), rows([np.nan, -9999], file=1)) == ([1, 2], {})


def test_repeated_rows_of_a_file_count_once_unless_they_contradict_each_other():
    first, again = hourly("2024-01-01", [100, 200, 300]), hourly("2024-01-01", [100, 201, 450])
    values, faults = merged(rows(pd.concat([first, again]).sort_index(kind="stable")))
    assert values == [100, 201]
    assert faults == {"duplicate": 2, "conflict": 1, "contradiction": 1}


def test_unsorted_rows_are_sorted_and_reported():
    shuffled = hourly("2024-01-01", [1, 2, 3, 4]).iloc[[0, 3, 1, 2]]
    assert merged(rows(shuffled)) == ([1, 2, 3, 4], {"unsorted": 1})


def test_a_stamp_between_the_regular_ones_is_left_out():
    load = pd.concat([hourly("2024-01-01", [1, 2]), hourly("2024-01-01 01:07", [9])])
    assert merged(rows(load)) == ([1, 2], {"off_step": 1})


def test_files_of_different_steps_meet_at_the_forecasts_step():
    finer = hourly("2024-01-01 02:00", [10, 20, 30, -9999, 50], "30min")
    files = rows([1, 2]), rows(finer, file=1, step=HOUR / 2)
    assert merged(*files) == ([1, 2, 15], {"step_change": 5, "placeholder": 1})
    assert merged(*files, step=HOUR / 4)[0] == [1, 1, 2, 2, 10, 20, 30, 50]


def test_means_follow_the_hours_of_a_clock_that_is_half_an_hour_off():
    def indian(*args):
        return hourly(*args).tz_localize(None).tz_localize("Asia/Kolkata")

    finer = rows(indian("2024-01-01 01:00", [10, 20, 30, 40], "30min"), file=1, step=HOUR / 2)
    values, _ = merged(rows(indian("2024-01-01", [1])), finer, timezone="Asia/Kolkata")
    assert values == [1, 15, 35]
