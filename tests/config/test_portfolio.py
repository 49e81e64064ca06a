import pytest

from ridgecast import InputError, Settings
from ridgecast.config.portfolio import parts_of_totals, without_load

SERIES = ["1001", "north-1", "north-2", "south", "a[1]"]


def parts(totals, **others):
    settings = Settings(timezone="UTC", totals=totals, **others)
    return parts_of_totals(settings.totals, settings.membership, SERIES)


def test_a_total_takes_names_patterns_and_totals_and_counts_each_series_once():
    found = parts({"all": "*", "north": "north-*", "some": ["north", "north-1", 1001, "a[1]"]})

    assert found == {
        "all": sorted(SERIES),
        "north": ["north-1", "north-2"],
        "some": ["1001", "a[1]", "north-1", "north-2"],
    }


@pytest.mark.parametrize(
    ("totals", "membership", "message"),
    [
        ({"all": ["suoth"]}, {}, "totals.all: there is no series 'suoth'. Did you mean 'south'"),
        ({"all": "west-*"}, {}, "there is no series 'west-"),
        ({"south": "*"}, {}, "'south' is a series' name"),
        ({"x": ["y"], "y": ["x", "south"]}, {}, "a part of itself"),
        ({"all": []}, {}, 'write "\\*"'),
        ({"all": True}, {}, 'write "\\*"'),
        ({}, {"south": {"first_day": "2024-02-01", "last_day": "2024-01-01"}}, "Swap them"),
        ({}, {"south": {"last": "2024-01-01"}}, "Did you mean 'last_day'"),
    ],
)
def test_a_mistake_is_named(totals, membership, message):
    with pytest.raises(InputError, match=message):
        parts(totals, membership=membership)


def test_a_name_under_membership_alone_is_a_part_and_gets_a_note():
    membership = {"suoth": {"last_day": "2024-01-01"}}

    assert "suoth" in parts({"all": "*"}, membership=membership)["all"]
    assert without_load(membership, SERIES) == [
        "[membership] names 'suoth', which has no load. Did you mean 'south'?"
    ]
