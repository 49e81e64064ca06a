"""The time of day in a column of its own is known by what it holds, under any name."""

import pandas as pd
import pytest

from ridgecast import InputError
from tests.support.reading import assert_load, lines, load_of, read_text

ZONE = "Europe/Warsaw"
MINUTE = pd.Timedelta(minutes=1)


def minutes(time):
    return time.hour * 60 + time.minute


def table_of(load, names, label):
    rows = (f"{time:%Y-%m-%d};{label(time)};{value}" for time, value in load.items())
    return lines(f"Kun;{names};kW", *rows)


SPELLINGS = {
    "from 0": ("1h", lambda t: t.hour),
    "from 1": ("1h", lambda t: t.hour + 1),
    "prefixed": ("1h", lambda t: f"H{t.hour + 1:02}"),
    "ranges": ("1h", lambda t: f"{t.hour:02}-{t.hour + 1:02}"),
    "points": ("1h", lambda t: f"{t.hour}点"),
    "ranges of points": ("1h", lambda t: f"{t.hour}点-{t.hour + 1}点"),
    "ordinals": ("1h", lambda t: f"{t.hour + 1}."),
    "after a T": ("1h", lambda t: f"T{t.hour + 1:02}"),
    "after a word": ("1h", lambda t: f"kl. {t.hour:02}"),
    "before a word": ("30min", lambda t: f"{t:%H:%M} hs"),
    "French ranges": ("30min", lambda t: f"{t:%Hh%M}-{t + 30 * MINUTE:%Hh%M}"),
    "digits": ("1h", lambda t: t.hour * 100),
    "half hours": ("30min", lambda t: minutes(t) // 30 + 1),
    "quarters from 0": ("15min", lambda t: minutes(t) // 15),
    "five minutes": ("5min", lambda t: minutes(t) // 5 + 1),
    "decimal halves": ("30min", lambda t: minutes(t) / 60),
    "decimal quarters": ("15min", lambda t: f"{minutes(t) / 60:.2f}".replace(".", ",")),
    "dotted": ("30min", lambda t: f"{t:%H.%M}"),
    "fractions of a day": ("1h", lambda t: f"{t.hour / 24:.8f}"),
    "minutes": ("15min", minutes),
}


@pytest.mark.parametrize("name", ["Soat", "Hour"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_name_and_any_way_to_count(tmp_path, name, spelling):
    step, label = SPELLINGS[spelling]
    load = load_of(2, step, zone=ZONE)

    assert_load(read_text(tmp_path, table_of(load, name, label), timezone=ZONE), load)


@pytest.mark.parametrize(
    ("names", "label"),
    [
        ("Soat;Daqiqa", lambda t: f"{t.hour};{t.minute}"),
        ("Soat;Daqiqa", lambda t: f"{t.hour + 1};{t.minute}"),
        ("Hour;Minute", lambda t: f"{t.hour + 1};{t.minute + 15}"),
        ("Delivery Hour;Delivery Interval", lambda t: f"{t.hour + 1};{t.minute // 15 + 1}"),
        ("Interval;Chorak", lambda t: f"15;{minutes(t) // 15 + 1}"),
    ],
)
def test_hours_and_their_quarters_in_two_columns(tmp_path, names, label):
    load = load_of(2, zone=ZONE)

    assert_load(read_text(tmp_path, table_of(load, names, label), timezone=ZONE), load)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26", "2024-06-03 10:00"])
@pytest.mark.parametrize("days", [1, 3])
def test_counted_hours_through_clock_changes_and_part_days(tmp_path, start, days):
    load = load_of(days, "1h", start, ZONE)
    text = table_of(load, "Soat", lambda t: int((t - t.normalize()).total_seconds() / 3600) + 1)
    reading = read_text(tmp_path, text, timezone=ZONE)

    assert_load(reading, load)
    assert "The column 'Soat' is read as the time of day." in reading.notes


def test_a_part_of_each_day_needs_a_column_that_is_named_as_the_hour(tmp_path):
    load = load_of(3, "1h", zone=ZONE).between_time("08:00", "17:00")
    text = table_of(load, "Soat", lambda t: t.hour)

    assert_load(read_text(tmp_path, text.replace("Soat", "Hour"), timezone=ZONE), load)
    with pytest.raises(InputError, match="Call that column `hour`"):
        read_text(tmp_path, text, timezone=ZONE)


def test_a_rows_number_does_not_beat_the_hour(tmp_path):
    load = load_of(1, "1h", zone=ZONE)
    text = table_of(load[::-1], "Soat;No", lambda t: f"{t.hour + 1};{24 - t.hour}")

    assert_load(read_text(tmp_path, text, timezone=ZONE), load)
    with pytest.raises(InputError, match="each count through the day, but disagree"):
        read_text(tmp_path, text.replace("No", "Tartib"), timezone=ZONE)


def test_a_stamp_that_a_days_rows_share_is_not_their_time(tmp_path):
    load = load_of(3, "1h", zone=ZONE)
    text = table_of(load, "Sent;From", lambda t: f"2024-06-{t.day + 1:02} 06:18:33;{t:%H:%M}")

    assert_load(read_text(tmp_path, text, timezone=ZONE), load)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        *((name, lambda t: t.hour + 1) for name in ("Site", "Building", "Flat no")),
        ("Transformer", lambda t: f"T{t.hour + 1:02}"),
        ("Note", lambda t: ""),
    ],
)
def test_many_rows_a_day_without_an_hour_are_not_called_daily(tmp_path, name, label):
    text = table_of(load_of(2, "1h"), name, label)

    with pytest.raises(InputError, match="24 rows a day, but no column tells their time"):
        read_text(tmp_path, text, timezone=ZONE)


def test_a_tariffs_window_does_not_beat_the_hour(tmp_path):
    load = load_of(2, "1h", zone=ZONE)
    windows = {True: "07.00-22.00", False: "22.00-07.00"}
    text = table_of(load, "Hour;Tariff", lambda t: f"{t.hour};{windows[7 <= t.hour < 22]}")

    assert_load(read_text(tmp_path, text, timezone=ZONE), load)
