"""The `[peaks.NAME]` and `[outlook]` sections."""

from datetime import date

import pytest

from ridgecast import Settings
from ridgecast.config import load_config
from ridgecast.config.peaks import PeakSettings
from ridgecast.errors import ConfigError
from ridgecast.local_time import day_date, day_number
from ridgecast.operations.workspace import settings_digest

MAY_TO_APRIL = {"per": "season", "months": [5, 6, 7, 8, 9, 10, 11, 12, 1, 2, 3, 4]}


def period(rule, day):
    found = PeakSettings(**rule).period_of(day_number(date.fromisoformat(day)))
    return found and tuple(str(day_date(each)) for each in found)


@pytest.mark.parametrize(
    ("rule", "day", "expected"),
    [
        ({}, "2024-02-29", ("2024-02-01", "2024-03-01")),
        ({}, "2024-12-01", ("2024-12-01", "2025-01-01")),
        ({"months": [6, 9]}, "2024-07-01", None),
        ({"per": "season"}, "2024-12-31", ("2024-01-01", "2025-01-01")),
        ({"per": "season", "months": [6, 7, 8, 9]}, "2024-08-15", ("2024-06-01", "2024-10-01")),
        (MAY_TO_APRIL, "2024-04-30", ("2023-05-01", "2024-05-01")),
        (MAY_TO_APRIL, "2024-05-01", ("2024-05-01", "2025-05-01")),
    ],
)
def test_the_period_of_a_day(rule, day, expected):
    assert period(rule, day) == expected


@pytest.mark.parametrize(
    ("peaks", "cause"),
    [
        ({"a": {"per": "season", "months": [1, 2, 12]}}, "12 does not follow 2"),
        ({"a": {"months": [6, 6]}}, "none twice"),
        ({"a": {"months": []}}, "at least one month"),
        ({"a": {"months": [13]}}, "peaks.a.months"),
        ({"a": {"count": 29}}, "only 28 days"),
        ({"a": {"per": "season", "months": [6, 7], "count": 62}}, "only 61 days"),
        ({"a": {"threshold": 10}}, "peaks.a.threshold"),
        ({"per": "month"}, r"under \[peaks.monthly\]"),
        ({"a/b": {}}, "letters, digits"),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(peaks, cause):
    with pytest.raises(ConfigError, match=cause):
        Settings(timezone="UTC", peaks=peaks)


def test_a_series_gets_the_rules_that_fit_any_of_its_names_and_its_own_growth():
    settings = Settings(
        timezone="UTC",
        totals={"all": "*"},
        outlook={"growth": 2, "weather_years": 5},
        series={"north": {"formerly": "old-1", "growth": 0}},
        peaks={"any": {}, "old": {"series": "old-*"}, "sum": {"series": ["all"]}},
    )
    north, south, total = map(settings.for_series, ("north", "south", "all"))
    assert [[*each.peaks] for each in (north, south, total)] == [
        ["any", "old"], ["any"], ["any", "sum"],
    ]  # fmt: skip
    assert north.for_series("another") == north
    assert (north.outlook.growth, north.outlook.weather_years, south.outlook.growth) == (0, 5, 2)


def test_no_key_changes_the_settings_digest(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('name = "a"\ntimezone = "UTC"\nload.files = ["a.csv"]\n')
    plain = load_config(path)
    more = load_config(path, ["peaks.m.count=2", "outlook.growth=3", "series.a.growth=4"])
    for series in (None, "a"):
        assert settings_digest(more, series) == settings_digest(plain, series)
