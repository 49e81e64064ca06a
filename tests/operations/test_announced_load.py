import numpy as np
import pandas as pd
import pytest

from ridgecast.errors import InputError
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.source_files import write_config, write_csv

LOAD = generate("2024-05-01", "2024-07-20")["load"]
NOISE = pd.Series(np.random.default_rng(0).normal(size=len(LOAD)), LOAD.index)


def screened(folder, load, values, as_of=None, **options):
    write_csv(folder / "load.csv", load)
    write_csv(folder / "event.csv", values.rename("event"))
    config = write_config(folder, inputs={"event": {"files": ["event.csv"], **options}})
    ingest(config)
    return load_dataset(config, as_of=as_of)


def during(start, hours):
    first = LOAD.index.get_loc(start)
    return pd.Series(np.isin(np.arange(len(LOAD)), range(first, first + hours)), LOAD.index)


@pytest.mark.parametrize(
    ("factor", "hours", "announce"),
    [
        (3, 1, lambda event: 1.0 * event),
        (10, 5, lambda event: 1.0 * event.resample("D").max()),
        (0, 6, lambda event: (80 + 3 * NOISE).mask(event, 0)),
        (0, 20 * 24, lambda event: 1.0 * event),
    ],
    ids=["flag", "daily flag", "plan", "long outage"],
)
def test_announced_load_is_kept_the_first_time_and_faults_are_not(
    tmp_path, factor, hours, announce
):
    event, fault = during("2024-06-20 13:00", hours), during("2024-06-10 13:00", 2)
    load = LOAD.mask(event | fault, factor * LOAD)
    found = screened(tmp_path, load, announce(event))
    np.testing.assert_allclose(found.histories["grid"].load, load.mask(fault))
    assert found.faults.query("fault == 'announced'")["count"].sum() == hours


def test_a_dear_price_announces_only_once_the_load_has_answered_one(tmp_path):
    first, second = during("2024-06-10 13:00", 2), during("2024-06-20 13:00", 2)
    load, price = LOAD.mask(first | second, LOAD / 2), 50 + 5 * NOISE + 300 * (first | second)
    found = screened(tmp_path, load, price).histories["grid"].load
    np.testing.assert_allclose(found, load.mask(first))


def test_zeros_on_a_run_of_dear_days_do_not_vouch_for_themselves(tmp_path):
    fault, price = during("2024-06-20 03:00", 31), 50 + 5 * NOISE
    price += 120 * during("2024-06-20 00:00", 48)
    found = screened(tmp_path, LOAD.mask(fault, 0), price).histories["grid"].load
    assert found.isna().tolist() == fault.tolist()


def test_a_flag_that_has_come_with_ordinary_load_stops_announcing(tmp_path):
    fault, flag = during("2024-07-08 13:00", 2), NOISE * 0 + (LOAD.index.day_of_year % 19 == 0)
    assert flag[fault].all()
    found = screened(tmp_path, LOAD.mask(fault, 0), flag).histories["grid"].load
    assert found.isna().tolist() == fault.tolist()


@pytest.mark.parametrize("days_apart", [2, 5, 8, 11])
def test_events_are_kept_however_often_they_come(tmp_path, days_apart):
    event = (LOAD.index.day_of_year % days_apart == 0) & (LOAD.index.hour == 13)
    load, flag = LOAD.mask(event, 2 * LOAD), pd.Series(1.0 * event, LOAD.index)
    assert screened(tmp_path, load, flag).histories["grid"].load.notna().all()


@pytest.mark.parametrize(
    "values",
    [0.30 + 0.03 * during("2024-07-09 00:00", 999), NOISE * 0 + LOAD.index.day_of_week],
    ids=["new tariff", "weekday"],
)
def test_an_ordinary_input_excuses_no_fault(tmp_path, values):
    fault = during("2024-07-10 13:00", 3)
    found = screened(tmp_path, LOAD.mask(fault, 0), values, categories=bool(values.max() > 1))
    assert found.histories["grid"].load.isna().tolist() == fault.tolist()


def test_an_origin_within_an_event_judges_it_as_a_backtest_does(tmp_path):
    event = during("2024-06-20 09:00", 2)
    load = LOAD.mask(event, 3 * LOAD)
    live = screened(tmp_path, load, 1.0 * event, "2024-06-20").histories["grid"].load
    np.testing.assert_allclose(live, load[:"2024-06-20 09:00"])


@pytest.mark.parametrize(
    ("options", "columns", "hints"),
    [
        ({}, ["event"], 1),
        ({"categories": False}, ["event"], 0),
        ({"categories": True}, ["event=0", "event=1", "event=2"], 0),
    ],
)
def test_codes_in_a_file_are_categories_if_declared_and_else_get_a_hint(
    tmp_path, options, columns, hints
):
    found = screened(tmp_path, LOAD, NOISE * 0 + LOAD.index.day % 3, **options)
    assert list(found.histories["grid"].inputs) == columns
    assert found.faults["fault"].tolist() == ["possible_categories"] * hints


@pytest.mark.parametrize("options", [{}, {"column": "event"}])
def test_words_in_an_inputs_file_are_refused_with_the_remedy(tmp_path, options):
    words = pd.Series(np.where(NOISE > 0, "open", "shut"), LOAD.index)
    with pytest.raises(InputError, match="number them and set `categories = true`"):
        screened(tmp_path, LOAD, words, categories=True, **options)
