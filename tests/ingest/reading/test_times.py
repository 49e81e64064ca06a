import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ridgecast.errors import InputError
from tests.support.reading import assert_series, lines, read_text

BERLIN = "Europe/Berlin"
CHANGE_DAYS = {"2024-03-31": 23, "2024-10-27": 25}


def hours_of(day, step="1h"):
    end = pd.Timestamp(day) + pd.Timedelta(days=1)
    return pd.date_range(day, end, freq=step, tz=BERLIN, inclusive="left")


def assert_whole_day(reading, day, step="1h"):
    hours = hours_of(day, step)
    start = hours[0].tz_convert(None)
    assert_series(reading, start, range(1, len(hours) + 1), step)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M", "%d %B %Y %H:%M", "%b %d, %Y %I %p",
        "%a, %d %b %Y %H:%M:%S +0000", "%Y%m%d%H%M", "%Y%m%d%H", "%Y%m%dT%H%M%SZ",
        "%Y年%m月%d日 %H時%M分", "%Y-%m-%d %H:%M:%S.000 UTC", "%d/%m/%y %H:%M", "%Y-%m-%d %Hh%M",
        "%Y-%m-%d\t%H:%M", "%Y-%m-%d\t%H", "%Y%m%d\t%H%M", "%d. Jan. %Y %H.%M",
    ],
)  # fmt: skip
def test_dates_are_read_however_they_are_spelled(tmp_path, spelling):
    times = pd.date_range("2024-01-13 11:00", periods=15, freq="h")
    header = "date\ttime\tload" if "\t" in spelling else "time\tload"
    text = lines(header, *(f"{time.strftime(spelling)}\t{n}" for n, time in enumerate(times)))
    assert_series(read_text(tmp_path, text, timezone="UTC"), times[0], range(15))


@pytest.mark.parametrize(
    "stamps",
    [
        ["1705104000", "1705107600"],
        ["1705104000000", "1705107600000"],
        ["45304", "45304.0416666667"],
        ["2024-01-13 10:00 AEST", "2024-01-13 12:00 AEDT"],
        ["2024-01-12T19:00-05:00", "2024-01-13T06:30+05:30"],
        ["2024-01-13 00:00:00.003", "2024-01-13 00:59:59.997"],
        ["2024-01-13", "2024-01-13 01:00"],
    ],
)
def test_epochs_offsets_and_near_misses_give_their_instants(tmp_path, stamps):
    text = lines("time,load", f"{stamps[0]},1", f"{stamps[1]},2")
    assert_series(read_text(tmp_path, text, timezone="UTC"), "2024-01-13", [1, 2])


def test_day_and_month_that_cannot_be_told_need_an_option(tmp_path):
    text = "time,load\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n"
    with pytest.raises(InputError, match=r"'01/02/2024' cannot be told.*--date-order"):
        read_text(tmp_path, text, timezone="UTC")
    for order, start in {"dmy": "2024-02-01", "mdy": "2024-01-02"}.items():
        assert_series(read_text(tmp_path, text, timezone="UTC", date_order=order), start, [1, 2])


@pytest.mark.parametrize(("spelling", "order"), [("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy")])
def test_a_run_of_days_tells_day_from_month_with_a_note(tmp_path, spelling, order):
    times = pd.date_range("2024-02-01", periods=72, freq="h")
    text = lines("time,load", *(f"{time.strftime(spelling)} {time:%H:%M},1" for time in times))
    reading = read_text(tmp_path, text, timezone="UTC")
    assert_series(reading, "2024-02-01", [1] * 72)
    assert any(f"read as {order}" in note for note in reading.notes)


def test_times_without_a_zone_need_one(tmp_path):
    text = "time,load\n2024-01-13 09:00,1\n2024-01-13 10:00,2\n"
    with pytest.raises(InputError, match="--timezone"):
        read_text(tmp_path, text)
    with pytest.raises(InputError, match="Did you mean 'Asia/Tokyo'"):
        read_text(tmp_path, text, timezone="Asia/Tokio")
    reading = read_text(tmp_path, text, default_timezone="Asia/Tokyo")
    assert_series(reading, "2024-01-13", [1, 2])
    assert any("Asia/Tokyo is assumed" in note for note in reading.notes)
    stated = read_text(tmp_path, text, timezone="UTC+9", default_timezone=BERLIN)
    assert_series(stated, "2024-01-13", [1, 2])


@pytest.mark.parametrize("day", CHANGE_DAYS)
@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("time", lambda time, n: f"{time:%F %R}"),
        ("hour ending", lambda time, n: f"{time:%F} {time.hour + 1}:00"),
        ("period end", lambda time, n: f"{time + pd.Timedelta(hours=1):%F %R}"),
        ("date,hour ending", lambda time, n: f"{time:%F},{time.hour + 1}"),
        ("date,hour", lambda time, n: f"{time:%F},{n}"),
        ("date,period", lambda time, n: f"{time:%F},{n}"),
        ("date,time", lambda time, n: f"{time:%F},{time:%R}-{time.hour + 1:02}:00"),
        ("time,time zone", lambda time, n: f"{time:%F %R},{time:%Z}"),
    ],
)
def test_a_repeated_hour_stays_two_and_a_skipped_one_is_no_gap(tmp_path, day, header, label):
    rows = (f"{label(time, n)},{n}" for n, time in enumerate(hours_of(day), 1))
    assert_whole_day(read_text(tmp_path, lines(f"{header},load", *rows), timezone=BERLIN), day)


@settings(max_examples=10)
@given(
    zone=st.sampled_from(["America/New_York", "Australia/Lord_Howe", "America/Santiago"]),
    step=st.sampled_from(["10min", "30min"]),
    month=st.sampled_from([3, 4, 9, 10, 11]),
    newest_first=st.booleans(),
    stamps=st.sampled_from(["start", "end"]),
)
def test_local_times_of_several_series_come_back(
    tmp_path_factory, zone, step, month, newest_first, stamps
):
    times = pd.date_range(f"2024-{month}-01", f"2024-{month}-12", freq=step, tz="UTC")
    written = (times + pd.Timedelta(step) * int(stamps == "end")).tz_convert(zone).tz_localize(None)
    rows = [f"{time},{site},{n}" for n, time in enumerate(written) for site in "ab"]
    text = lines("time,site,load", *(rows[::-1] if newest_first else rows))
    folder = tmp_path_factory.mktemp("zones")
    table = read_text(folder, text, timezone=zone, stamps=stamps, series_column="site").table
    assert len(table) == len(rows)
    assert (table["time"] == times[table["value"].astype(int)]).all()


@pytest.mark.parametrize("filler", ["", "0"])
def test_a_row_kept_for_the_skipped_hour_is_dropped(tmp_path, filler):
    rows = ["2024-03-31 01:00,1", f"2024-03-31 02:00,{filler}", "2024-03-31 03:00,2"]
    reading = read_text(tmp_path, lines("time,load", *rows), timezone=BERLIN)
    assert list(reading.table["value"]) == [1, 2]


def test_a_value_in_the_skipped_hour_shows_the_zone_is_wrong(tmp_path):
    text = lines("time,load", *(f"2024-03-31 0{hour}:00,5" for hour in (1, 2, 3)))
    with pytest.raises(InputError, match=r"row 3: .* 2024-03-31 02:00.*--timezone"):
        read_text(tmp_path, text, timezone=BERLIN)


@pytest.mark.parametrize(
    ("labels", "step"),
    [
        ([str(hour) for hour in range(1, 25)], "1h"),
        ([f"h{hour}" for hour in range(24)], "1h"),
        ([f"HE{hour:02} (MW)" for hour in range(1, 25)], "1h"),
        ([f"{n // 2}:{n % 2 * 30:02}" for n in range(1, 49)], "30min"),
        (
            [f"{n // 2}:{n % 2 * 30:02}～{(n + 1) // 2}:{(n + 1) % 2 * 30:02}" for n in range(48)],
            "30min",
        ),
        ([f"P{n}" for n in range(1, 97)], "15min"),
    ],
)
def test_one_row_a_day_is_unfolded(tmp_path, labels, step):
    count = len(labels)
    days = (
        f"2024-01-{13 + day},{','.join(str(day * count + n) for n in range(count))},999"
        for day in range(2)
    )
    text = lines(f"date,{','.join(labels)},Total", *days)
    assert_series(read_text(tmp_path, text, timezone="UTC"), "2024-01-13", range(2 * count), step)


@pytest.mark.parametrize(("day", "count"), CHANGE_DAYS.items())
def test_a_row_a_day_may_count_through_a_clock_change(tmp_path, day, count):
    cells = [str(n) if n <= count else "" for n in range(1, 26)]
    header = ",".join(f"H{n}" for n in range(1, 26))
    text = lines(f"year,month,day,{header}", f"{day.replace('-', ',')},{','.join(cells)}")
    assert_whole_day(read_text(tmp_path, text, timezone=BERLIN), day)


def test_a_date_written_once_serves_its_whole_day(tmp_path):
    rows = (f"{'' if n % 24 else f'2024-01-{13 + n // 24}'},{n % 24}:00,{n}" for n in range(48))
    reading = read_text(tmp_path, lines("date,time,load", *rows), timezone="UTC")
    assert_series(reading, "2024-01-13", range(48))


def test_temperatures_stay_as_stamped_when_load_moves(tmp_path):
    text = "date,hour,load,temp\n2024-01-13,23,1,5\n2024-01-13,24,2,6\n"
    assert_series(read_text(tmp_path, text, timezone="UTC"), "2024-01-13 22:00", [1, 2])
    weather = read_text(tmp_path, text, timezone="UTC", kind="temperature")
    assert_series(weather, "2024-01-13 23:00", [5, 6])


def test_a_change_of_step_is_noted_and_gives_energy_its_own_interval(tmp_path):
    hourly = pd.date_range("2024-01-13", periods=30, freq="h")
    times = hourly.union(pd.date_range(hourly[-1], periods=60, freq="15min"))
    text = lines("time,load", *(f"{time}Z,1" for time in times))
    assert "The step changes within the file: 15min, 1h." in read_text(tmp_path, text).notes
    assert list(read_text(tmp_path, text, unit="MWh").table["value"]) == [1] * 29 + [4] * 60


@pytest.mark.parametrize(
    ("year", "cause"),
    [("0224", "outside the years"), ("2094", "limit of 50 years"), ("2042", "days from any other")],
)
def test_a_mistyped_year_is_refused_with_its_row(tmp_path, year, cause):
    rows = [f"{year if hour == 5 else 2024}-01-13 {hour}:00Z,1" for hour in range(24)]
    with pytest.raises(InputError, match=f"row 7: {year}-01-13 .*{cause}"):
        read_text(tmp_path, lines("time,load", *rows))


@pytest.mark.parametrize("at", [0, 2, 5])
@pytest.mark.parametrize("stamp", ["2024-02-30 01:00Z", "2024-01-13 25:61Z", "2024-01-1x 01:00Z"])
def test_a_damaged_time_is_refused_wherever_it_stands(tmp_path, at, stamp):
    rows = [f"2024-01-13 0{hour}:00Z,1" for hour in range(5)]
    rows.insert(at, f"{stamp},1")
    with pytest.raises(InputError, match=f"row {at + 2}: '{stamp}"):
        read_text(tmp_path, lines("time,load", *rows))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("start", "step"),
    [("01:00", "15min"), ("01:45", "15min"), ("01:00", "1h"), ("00:45", "15min"), ("00:00", "1h")],
)
def test_a_file_may_start_in_either_of_the_repeated_hours(tmp_path, start, step, order):
    times = pd.date_range(f"2025-10-26 {start}Z", periods=12, freq=step)
    rows = [f"{time:%Y-%m-%d %H:%M},5" for time in times.tz_convert("Europe/Berlin")]

    reading = read_text(tmp_path, lines("time,MW", *rows[::order]), timezone="Europe/Berlin")

    assert sorted(reading.table["time"]) == list(times)
