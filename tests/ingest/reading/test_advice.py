"""Every option that a refusal offers leads on, and the first leads to the right reading."""

import re
import shlex

import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading.options import picked_rows
from tests.support.reading import assert_load, csv_of, lines, load_of, read_text, register_of

ZONE = "America/New_York"
SPRING, AUTUMN = (load_of(4, "1h", start, ZONE) for start in ("2024-03-08", "2024-11-01"))
LOAD = load_of(4, "1h", "2024-06-03", ZONE)
OTHER = load_of(4, "1h", "2024-06-03", ZONE, seed=1) / 3
TWO_DAYS = pd.concat([LOAD[:24], load_of(1, "1h", "2024-06-08", ZONE)])


def long(names, **channels):
    return pd.concat(channels, names=[*names, "time"]).rename("kW").to_csv()


def by_hour_ending(load):
    ends = load.index.tz_localize(None) + pd.Timedelta("1h")
    return csv_of({"kW": load.set_axis(ends)})


def offered(message):
    """The options of each flag in it, as a user would copy them."""
    advice = message.partition("Settle it with")[2].partition("in a config)")[0]
    flags = re.findall(r"--([a-z-]+) ('[^']*'|[^ ,]+)", advice)
    return [(flag.replace("-", "_"), *shlex.split(value)) for flag, value in flags]


def readings(folder, text, options, steps=3):
    """Where each chain of advice ends, the likeliest first."""
    try:
        return [read_text(folder, text, **options)]
    except InputError as error:
        message = str(error)
    assert steps
    assert offered(message), message
    found = []
    for option, value in offered(message):
        given = options.get("where", {}) | picked_rows([value]) if option == "where" else value
        found += readings(folder, text, options | {option: given}, steps - 1)
    return found


CASES = {
    "standard time": (csv_of({"kW": SPRING.tz_convert("Etc/GMT+5")}), SPRING),
    "UTC": (csv_of({"kW": SPRING.tz_convert("UTC")}), SPRING),
    "a flag before the values": (csv_of({"x": 1, "z": LOAD.index.hour % 2, "v": LOAD / 1e3}), LOAD),
    "one name twice": (csv_of({"kW": LOAD, "b": OTHER}).replace(",b", ",kW"), LOAD),
    "two tariffs": (csv_of({"Usage HT kWh": LOAD - OTHER, "Usage NT kWh": OTHER}), LOAD),
    "channels in rows": (long(["kind"], A=LOAD, B=OTHER[:60]), LOAD),
    "two columns of channels": (
        long(["kind", "phase"], A=pd.concat({"x": LOAD, "y": OTHER}), B=pd.concat({"x": OTHER})),
        LOAD,
    ),
    "two units in rows": (
        long(["type"], **{"Import (kW)": LOAD, "Energy (Wh)": OTHER}).replace(",kW\n", ",value\n"),
        LOAD,
    ),
    "a register without a unit": (csv_of({"reading": register_of(LOAD)}), LOAD),
    "a register in kW": (csv_of({"kW": register_of(LOAD)}), LOAD),
    "apparent power": (csv_of({"Load (kVA)": LOAD}), LOAD),
    "day or month": (csv_of({"kW": TWO_DAYS}, "%m/%d/%Y %H:%M"), TWO_DAYS),
    "decimal or thousands": (
        (LOAD + 0.001).rename("kW").to_csv(sep="\t", decimal=",", float_format="%.3f"),
        LOAD + 0.001,
    ),
}


@pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)
def test_following_the_advice_ends_in_a_reading(tmp_path, text, expected):
    with pytest.raises(InputError):
        read_text(tmp_path, text, timezone=ZONE)
    likeliest, *_ = readings(tmp_path, text, {"timezone": ZONE})

    assert_load(likeliest, expected)


@pytest.mark.parametrize("load", [SPRING, AUTUMN])
def test_a_clock_change_that_proves_interval_ends_is_followed(tmp_path, load):
    reading = read_text(tmp_path, by_hour_ending(load), timezone=ZONE)

    assert_load(reading, load)
    assert reading.proved == {"stamps": "end"}


def advice(folder, text, **options):
    with pytest.raises(InputError) as refusal:
        read_text(folder, text, **{"timezone": ZONE} | options)
    return offered(str(refusal.value)), str(refusal.value)


def test_only_clocks_that_fit_are_offered(tmp_path):
    standard, ends_there = CASES["standard time"][0], by_hour_ending(SPRING[:50])
    year = csv_of({"kW": load_of(300, "1h", "2024-03-01", ZONE)})
    choices, message = advice(
        tmp_path, year.replace("2024-03-10 03", "2024-03-10 02:00,5\n2024-03-10 03")
    )

    assert advice(tmp_path, standard)[0] == [("timezone", "Etc/GMT+5")]
    assert advice(tmp_path, ends_there)[0] == [("stamps", "end"), ("timezone", "Etc/GMT+5")]
    assert (choices, "delete it" in message) == ([], True)


def test_no_zone_is_made_up(tmp_path):
    choices, message = advice(tmp_path, csv_of({"kW": LOAD}), timezone=None)

    assert (choices, "--timezone ZONE" in message) == ([], True)


def test_a_meters_number_and_a_quality_code_are_no_candidates(tmp_path):
    text = csv_of({"Meter": 10000000042, "Quality code": 1, "Read": LOAD / 1e3})

    assert_load(read_text(tmp_path, text, timezone=ZONE), LOAD)


def test_columns_of_one_name_are_told_apart_by_their_place(tmp_path):
    text = CASES["one name twice"][0]

    assert advice(tmp_path, text, column="kW")[0] == [("column", "kW #1"), ("column", "kW #2")]
    assert_load(read_text(tmp_path, text, timezone=ZONE, column="kW #2"), OTHER)
    both = read_text(tmp_path, text, timezone=ZONE, column="*")
    assert set(both.table["series"]) == {"kW #1", "kW #2"}


def test_if_no_choice_works_the_obstacle_is_named(tmp_path):
    text = lines("time,a,b", *(f"2024-06-{day},{day}.5,{day % 3}.5" for day in range(10, 20)))
    choices, message = advice(tmp_path, text)

    assert (choices, "not hourly readings" in message) == ([], True)
