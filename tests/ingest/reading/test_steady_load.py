"""A data centre's load moves as little as a day of a net register, and is still load."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import InputError, read
from tests.support.reading import csv_of, zipped


def steady(hours, seed=0):
    times = pd.date_range("2024-03-01", periods=hours, freq="h", name="time", tz="UTC")
    return pd.Series(2000 * np.random.default_rng(seed).normal(1, 0.0008, hours), times).round(1)


def saved(folder, columns):
    (folder / "meter.csv").write_text(csv_of(columns, clock=None), encoding="utf-8")
    return folder / "meter.csv"


@pytest.mark.parametrize("hours", [24, 240])
@pytest.mark.parametrize("name", ["Energy (kWh)", "Kumulierter Verbrauch kWh", "積算電力量(kWh)"])
def test_whatever_its_column_is_called(tmp_path, name, hours):
    load = steady(hours)
    np.testing.assert_allclose(1000 * read(saved(tmp_path, {name: load})), load)


@pytest.mark.parametrize("hours", [24, 240])
def test_it_is_not_summed_with_a_register(tmp_path, hours):
    path = saved(tmp_path, {"a kWh": steady(hours), "b kWh": 5e6 + steady(hours, 1).cumsum()})
    with pytest.raises(InputError, match="rises and falls"):
        read(path, column="a kWh + b kWh")


def test_days_of_it_are_refused_as_a_register(tmp_path):
    with pytest.raises(InputError, match="no cumulative register"):
        read(saved(tmp_path, {"kWh": steady(240)}), cumulative=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_register_does_not_go_on_from_it(tmp_path, seed):
    load = steady(192, seed)
    register = load[96:].cumsum().shift()[1:]
    days = {"a.csv": load[72:96], "b.csv": register}
    files = {name: values.rename("Energy (kWh)").to_csv() for name, values in days.items()}
    (tmp_path / "meter.zip").write_bytes(zipped(**files))

    np.testing.assert_allclose(read(tmp_path / "meter.zip"), 2, rtol=0.01)


@pytest.mark.parametrize("sun", [2.4, 3.2, 4.2], ids=["imports more", "even", "exports more"])
def test_weeks_of_a_register_whose_export_cancels_its_import_are_not_taken_for_it(tmp_path, sun):
    times = steady(500).index
    sunshine = np.maximum(np.sin((times.hour - 6) / 12 * np.pi), 0)
    net = pd.Series(np.random.default_rng(0).normal(1, 0.2, len(times)) - sun * sunshine, times)
    path = saved(tmp_path, {"kWh": 50_000 + net.cumsum()})

    assert any("cumulative = true" in note for note in read(path).attrs["notes"])
    np.testing.assert_allclose(1000 * read(path, cumulative=True), net[1:], atol=1e-5)


def test_one_day_of_rising_in_many_does_not_make_it_a_register(tmp_path):
    hours = np.arange(2400)
    load = 0 * steady(2400) + 2000 + np.sin(hours * np.pi / 12).round(2)
    load.iloc[500:536] += (np.arange(36) ** 2 / 50).round(2) - load.iloc[500:536] + 2000

    np.testing.assert_allclose(1000 * read(saved(tmp_path, {"kWh": load})), load)


def test_days_that_were_filled_in_a_rounded_line_are_still_load(tmp_path):
    load = steady(480) - 1990
    load.iloc[100:200] = np.linspace(5, 7, 100).round(1)

    np.testing.assert_allclose(1000 * read(saved(tmp_path, {"kWh": load})), load)
