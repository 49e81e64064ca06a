"""The checks of load follow the user's calendar."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.ingest.synthetic import generate
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.histories import within
from tests.support.source_files import write_config, write_csv

LOAD = generate("2024-05-01", "2024-08-10")["load"]
SHUTDOWN = ["2024-06-08", "2024-07-15"]  # from a Saturday to a public holiday
WEEKDAYS = [f"{day:%Y-%m-%d}" for day in pd.bdate_range("2024-06-10", "2024-07-12")]


def screened(folder, load, **calendar):
    write_csv(folder / "load.csv", load)
    config = write_config(folder, calendar=calendar)
    ingest(config)
    return load_dataset(config).histories["grid"].load


def test_declaring_the_days_later_brings_their_zeros_back_but_no_other(tmp_path):
    load = LOAD.mask(within(LOAD, SHUTDOWN), 0)
    load["2024-07-24 03:00"] = 0
    assert screened(tmp_path, load)["2024-06-12"].isna().all()
    kept = screened(tmp_path, load, days_off=WEEKDAYS)
    assert list(kept.index[kept.isna()].strftime("%m-%d %H")) == ["07-24 03"]


@pytest.mark.parametrize("factor", [0, 0.001, 0.1, 3])
@pytest.mark.parametrize("calendar", [{"periods": {"works": [SHUTDOWN]}}, {"ignore": [SHUTDOWN]}])
def test_the_ends_of_a_period_are_no_fault(tmp_path, factor, calendar):
    load = LOAD.mask(within(LOAD, SHUTDOWN), factor * LOAD)
    np.testing.assert_allclose(screened(tmp_path, load, **calendar), load)


def test_a_spike_within_a_period_is_still_found(tmp_path):
    load = LOAD.copy()
    load["2024-07-03 03:00"] *= 3
    assert screened(tmp_path, load, periods={"term": [SHUTDOWN]}).isna().sum() == 1
