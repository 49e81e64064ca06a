import pandas as pd
import pytest

from ridgecast.operations.versions import Version, surplus

DECISIONS = {"p": "promoted", "a": "approved", "r": "rejected", "b": "rolled-back", "k": None}


def versions(history):
    """A letter for each week's decision; a capital for other settings."""
    weeks = pd.date_range("2024-01-01", periods=len(history), freq="7D", tz="UTC")
    return [
        Version(week, number, "town", "", str(letter.isupper()), DECISIONS[letter.lower()])
        for number, (week, letter) in enumerate(zip(weeks, history, strict=True), 1)
    ]


@pytest.mark.parametrize(
    ("history", "aliased", "keep", "going"),
    [
        ("ppppp", {5}, 3, [1, 2]),
        ("ppppp", {5}, 1, [1, 2, 3]),
        ("ppppp", {5}, 9, []),
        ("pprprrr", {4}, 1, [1, 3, 5, 6]),
        ("pppbr", {3}, 1, [1, 4]),
        ("pppppp", {2, 6}, 1, [3, 4]),
        ("pppPPP", {6}, 1, [1, 2, 4]),
        ("ppPa", {3}, 1, [1]),
        ("ppAkpA", {5}, 1, [1, 4]),
    ],
)
def test_the_champion_its_rollback_and_each_settings_model_stay(history, aliased, keep, going):
    assert [each.number for each in surplus(versions(history), aliased, keep)] == going
