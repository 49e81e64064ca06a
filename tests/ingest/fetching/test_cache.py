from datetime import timedelta

import pandas as pd

from ridgecast.ingest.fetching.cache import Cache


def test_a_hole_that_stays_is_asked_for_ever_more_seldom(tmp_path):
    (tmp_path / "year.csv").touch()
    asked = []
    for day, now in enumerate(pd.date_range("2025-01-01", periods=130, tz="UTC")):
        cache = Cache(tmp_path, now, timedelta(minutes=5))
        if not cache.holds("year", is_whole=lambda: False):
            cache.enter("year", "year.csv", is_whole=lambda: False)
            asked.append(day)
    assert asked == [0, 1, 2, 4, 8, 16, 32, 62, 92, 122]
