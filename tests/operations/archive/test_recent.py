from datetime import timedelta

import pandas as pd

from ridgecast.operations.archive import archive_forecast, recent_forecasts
from tests.support.source_files import write_config


def test_forecasts_under_other_settings_are_counted_unless_issued_again(tmp_path):
    old, new = write_config(tmp_path), write_config(tmp_path, forecast={"ceiling": 99})
    origins = pd.date_range("2024-06-01 10:00", periods=4, tz="UTC")
    for config, own in ((old, origins[:3]), (new, origins[2:3])):
        for origin in own:
            row = {"series": "grid", "origin": origin, "time": origin + timedelta(1), "mean": 1.0}
            archive_forecast(config, pd.DataFrame([row | {"model": "", "weather": ""}]), {}, {}, {})
    table, [warning] = recent_forecasts(new, origins[-1], timedelta(14))

    assert table["origin"].tolist() == [origins[2]]
    assert "2 forecasts of grid, made with other settings" in warning
