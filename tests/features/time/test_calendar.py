from datetime import date

import numpy as np
import pandas as pd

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
