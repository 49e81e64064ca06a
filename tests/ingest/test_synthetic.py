import numpy as np
import pandas as pd
import pytest

from ridgecast.demo import write_demo
from ridgecast.errors import InputError
from ridgecast.ingest.synthetic import generate


def test_a_later_end_only_adds_rows():
    short, long = generate("2024-01-01", "2024-01-10"), generate("2024-01-01", "2024-03-01")
    pd.testing.assert_frame_equal(short, long[: len(short)])
    assert not short.equals(generate("2024-01-01", "2024-01-10", seed=1))


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_days_follow_the_local_clock(day, hours):
    assert len(generate(day, day, "America/New_York", "US", "15min")) == 4 * hours


def test_load_answers_to_heat_and_holidays():
    noon = generate("2023-01-01", "2024-12-31").at_time("14:00")
    summer = noon[noon.index.month.isin([6, 7, 8]) & (noon.index.day_of_week < 5)]
    assert np.corrcoef(summer["load"], summer["temperature"])[0, 1] > 0.7
    assert noon["load"]["2024-11-04"].item() < 0.92 * noon["load"]["2024-11-05"].item()


def test_the_demo_keeps_its_own_config_and_refuses_another(tmp_path):
    config = write_demo(tmp_path)
    edited = config.read_text() + "# mine\n"
    config.write_text(edited)
    assert write_demo(tmp_path).read_text() == edited
    config.write_text('name = "precious"')
    with pytest.raises(InputError, match="not the demo's"):
        write_demo(tmp_path)
    assert config.read_text() == 'name = "precious"'
