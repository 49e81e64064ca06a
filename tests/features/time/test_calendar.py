from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest

from ridgecast import Settings
from ridgecast.features.terms.calendar import calendar_columns
from ridgecast.features.time.calendar import Calendar
from ridgecast.local_time import day_number


def calendar_table(first, last, **keys):
    days = np.arange(day_number(first), day_number(last) + 1)
    settings = Settings(timezone="Asia/Tokyo", **keys)
    calendar, (columns, _) = Calendar(days, settings), calendar_columns(days, settings)
    named = {feature.name: values[:, 0] for feature, values in columns.items()}
    return pd.DataFrame(named | {"kind": calendar.kinds}, calendar.dates)


def test_own_days_override_the_public_calendar():
    own = {"days_off": ["2023-06-08"], "working_days": ["2023-07-17", "2023-07-15"]}
    table = calendar_table(date(2023, 6, 1), date(2023, 7, 31), holidays="JP", calendar=own)
    assert table.loc["2023-06-08", "kind"] == "holiday"
    assert table.loc["2023-06-09", "bridge day"] == 1
    assert list(table.loc["2023-07-15":"2023-07-17", "kind"]) == ["working", "weekend", "working"]


def test_the_weekend_is_the_regions_own():
    table = calendar_table(date(2023, 7, 3), date(2023, 7, 9), holidays="IL")
    assert list(table.index[table["kind"] == "weekend"].day_name()) == ["Friday", "Saturday"]


def test_holiday_names_do_not_follow_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "ja")
    table = calendar_table(date(2011, 7, 1), date(2011, 7, 31), holidays="JP")
    assert table["holiday: Marine Day"].sum() == 1


def test_japanese_holidays_are_the_cabinet_offices(real_data):
    listed = pd.read_csv(real_data / "formats/holidays/syukujitsu.csv", encoding="cp932")
    official = pd.DatetimeIndex(pd.to_datetime(listed.iloc[:, 0]))
    table = calendar_table(date(2010, 1, 1), date(2024, 12, 31), holidays="JP")
    np.testing.assert_array_equal(table["kind"] == "holiday", table.index.isin(official))


def terms_on(table, day):
    """The terms of a day, but for the smooth ones."""
    row = table.loc[day].drop("kind")
    return {name for name in row.index[row != 0] if not name.startswith(("season", "clock"))}


def years(first, last, region, **own):
    return calendar_table(date(first, 1, 1), date(last, 12, 31), holidays=region, calendar=own)


@pytest.mark.parametrize(
    ("region", "day", "like"),
    [
        ("CN", "2024-02-04", "Monday"),
        ("CN", "2024-10-12", "Friday"),
        ("TW", "2023-03-25", "Friday"),
        ("HU", "2024-08-03", "Friday"),
        ("RU", "2024-04-27", "Friday"),
        ("VN", "2024-05-04", "Friday"),
    ],
)
def test_a_worked_weekend_day_stands_in_for_a_working_day(region, day, like):
    table = years(2023, 2024, region)
    assert table.loc[day, "kind"] == "working"
    assert terms_on(table, day) - {"day before a holiday"} == {like, "worked weekend day"}


def test_an_own_day_off_wins_over_a_worked_weekend_day():
    terms = terms_on(years(2024, 2024, "CN", days_off=["2024-10-12"]), "2024-10-12")
    assert terms == {"Saturday", "day off", "holiday on a Saturday"}


@pytest.mark.parametrize(
    ("region", "before", "after"),
    [("SA", "2013-03-07", "2014-03-07"), ("AE", "2021-03-05", "2022-03-05")],
)
def test_a_weekend_that_has_moved_keeps_its_terms(region, before, after):
    table = years(int(before[:4]), int(after[:4]), region)
    for step in pd.to_timedelta(range(7), "D"):
        old, new = (terms_on(table, pd.Timestamp(day) + step) for day in (before, after))
        assert old == new
    assert table.loc[before, "kind"] == "weekend"


@pytest.mark.parametrize(("region", "year"), [("CN", 2011), ("CN", 2018), ("AE", 2021)])
def test_a_day_does_not_depend_on_the_days_asked_for(region, year):
    whole = years(year - 1, year + 2, region)
    for day in pd.date_range(f"{year}-12-27", periods=10):
        alone = calendar_table(day.date(), day.date(), holidays=region)
        assert terms_on(alone, day) == terms_on(whole, day)
        assert alone.loc[day, "kind"] == whole.loc[day, "kind"]


def test_de_facto_holidays_are_days_off_and_half_days_are_not():
    sweden, turkey = years(2024, 2024, "SE"), years(2024, 2024, "TR")
    assert {"day off", "holiday: Midsummer Eve"} < terms_on(sweden, "2024-06-21")
    # A saved model that took Christmas Eve for a working day would now take it off twice.
    assert "24 December" not in sweden
    assert turkey.loc["2024-10-28", ["half day", "day off"]].tolist() == [1, 0]


@pytest.mark.parametrize("region", [None, "DE", "US", "ES", "GB-SCT", "AU-VIC", "BR"])
def test_firms_close_for_christmas(region):
    assert years(2022, 2022, region).loc["2022-12-28", "year end"] == 1


@pytest.mark.parametrize("region", ["CN", "SA", "IL", "TR", "TW", "IN", "KR", "RU"])
def test_firms_stay_open_where_that_is_not_the_custom(region):
    days = np.array([day_number(date(2025, 12, 29))])
    assert Calendar(days, Settings(timezone="UTC", holidays=region)).rest[0] == 0
    assert "year end" not in years(2025, 2025, region)


@pytest.mark.parametrize(
    ("region", "day"),
    [
        ("DE", "2024-12-25"),
        ("DE", "2024-12-31"),
        ("DE", "2024-05-10"),
        (None, "2024-01-02"),
        ("JP", "2024-08-14"),
        ("JP", "2024-05-01"),
        ("TR", "2024-04-09"),
    ],
)
def test_working_days_lift_every_closing(region, day):
    ordinary = {pd.Timestamp(day).day_name()}
    beside = {"day before a holiday", "day after a holiday"}
    assert terms_on(years(2024, 2024, region), day) - beside != ordinary
    assert terms_on(years(2024, 2024, region, working_days=[day]), day) - beside == ordinary


@pytest.mark.parametrize("region", ["CN", "TW", "SA", "AL", "KR", "TH", "ES-AN", "HU"])
def test_a_holiday_has_one_name_however_it_is_labelled(region):
    names = years(2020, 2032, region).filter(like="holiday: ").columns
    labels = r"observed|estimated|in lieu|Alternative|following|substituted from|;"
    assert list(names[names.str.contains(labels)]) == []


def test_a_substituted_day_off_belongs_to_its_holiday():
    terms = terms_on(years(2023, 2023, "CN"), "2023-10-06")
    assert {"holiday: National Day", "substituted day off"} < terms


def test_two_holidays_share_their_day():
    day = years(2020, 2020, "CN").loc["2020-10-01"]
    assert day[["holiday: Mid-Autumn Festival", "holiday: National Day"]].tolist() == [0.5, 0.5]


def test_a_country_without_english_names_ignores_the_locale_too(monkeypatch):
    monkeypatch.setattr(type(holidays.country_holidays("CH")), "supported_languages", ("de", "fr"))
    monkeypatch.setenv("LANGUAGE", "fr")
    assert "holiday: Neujahrstag" in years(2015, 2015, "CH")
