"""The chances of peak days in the library's forecasts and backtests."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Portfolio, Settings, backtest
from ridgecast.evaluation.report import backtest_page, forecast_page
from ridgecast.models.outlook.peak_chances import among
from ridgecast.models.outlook.total_history import total_history
from tests.support.histories import ZONE, at, data, history

MANUAL = (Path(__file__).parents[2] / "docs" / "peaks.md").read_text(encoding="utf-8")
MARKETS = tomllib.loads(re.search(r"(?s)```toml\n(.*?)```", MANUAL)[1])["peaks"]
COLUMNS = ["peak_day_ercot", "peak_day_pjm", "peak_day_ontario"]
# The model is quick to fit, and keeps only a part of the history.
QUICK = {"timezone": ZONE, "holidays": "DE", "model": {"blend": False, "window_days": 60}}
ORIGIN = "2023-07-09 10:00"


def years():
    return data("2022-01-01", "2023-10-05")


def peaks(daily):
    return daily[daily["quantity"] == "peak"].reset_index(drop=True)


@pytest.fixture(scope="module")
def tested():
    return backtest(history(years()), Settings(**QUICK, peaks=MARKETS), "2023-06-21", "2023-07-31")


@pytest.fixture(scope="module")
def fitted():
    return Forecaster(Settings(**QUICK, peaks=MARKETS)).fit(history(years()), "2023-06-20 10:00")


def test_a_backtest_scores_the_manuals_rules_on_whole_periods(tested):
    daily, scores = tested.daily(), tested.peak_scores().set_index("rule")
    assert list(daily.columns[-4:]) == [*COLUMNS, "actual"]
    assert daily.loc[daily["quantity"] == "energy", COLUMNS].isna().all(axis=None)
    daily, highs = peaks(daily), years()["load"].resample("D").max()
    monthly = [highs["2023-06"].idxmax(), highs["2023-07"].idxmax()]
    of_summer = highs["2023-06":"2023-09"].nlargest(5).index
    for rule, days in {"ercot": monthly, "pjm": of_summer}.items():
        chance, was = daily[f"peak_day_{rule}"], daily["day"].isin([day.date() for day in days])
        own = scores.loc[rule]
        assert (own["days"], own["peak_days"]) == (41, was.sum())
        assert (own["called"], own["caught"]) == ((chance > 0.1).sum(), (chance[was] > 0.1).sum())
        assert own["brier"] == pytest.approx(((chance - was) ** 2).mean())
    assert scores.loc["ercot", "caught"] > 0
    assert list(scores.loc["ontario", ["days", "periods_left_out"]]) == [0, 1]
    page = backtest_page(tested, title="t")
    assert "peaks.ontario: 1 period left out" in page
    assert "Above 30%" in page


def test_a_saved_forecaster_keeps_its_rules_and_agrees_with_the_backtest(tested, fitted, tmp_path):
    fitted.save(tmp_path / "model.npz")
    loaded, daily = Forecaster.load(tmp_path / "model.npz"), peaks(tested.daily())
    likely = daily[daily["day"] < at("2023-07-18").date()].nlargest(1, "peak_day_ercot")
    origin, known = likely["origin"].iloc[0], years()
    known.loc[origin:, "load"] = np.nan
    forecast = loaded.forecast(history(known), origin)
    live = peaks(forecast.daily())
    assert list(live.columns[-3:]) == COLUMNS
    assert live["peak_day_ercot"][0] > 0.1
    np.testing.assert_allclose(live[COLUMNS], likely[COLUMNS], atol=0.002)
    since_the_fit = loaded.forecast(history(known["2023-06-15":]), origin)
    assert peaks(since_the_fit.daily())[COLUMNS].notna().all(axis=None)
    assert "called, above 10%" in forecast_page([forecast], {}, title="t")


def test_a_forecast_outlives_the_want_of_a_chance(fitted, monkeypatch):
    short = history(years()["2023-04-01":])
    recent = Forecaster(fitted.settings).fit(short, ORIGIN).forecast(short, ORIGIN)
    assert peaks(recent.daily())[COLUMNS].isna().all(axis=None)
    assert "a year of load" in recent.notes[-1]

    monkeypatch.setattr("ridgecast.models.outlook.peak_chances.peak_day_chances", lambda *_: 1 / 0)
    broken = fitted.forecast(history(years()), ORIGIN, strict=True)
    assert broken.table["mean"].notna().all()
    assert peaks(broken.daily())[COLUMNS].isna().all(axis=None)
    assert "ZeroDivisionError" in broken.notes[-1]


def test_a_portfolio_gives_its_rules_to_totals_and_older_models_but_not_to_borrowers(fitted):
    settings = Settings(
        **QUICK,
        forecast={"unit": "kW"},
        totals={"all": ["load", "new"]},
        series={"new": {"like": "load"}, "other": {"like": "load"}},
        peaks={
            "most": {"count": 6, "series": ["all", "load", "new", "lod"]},
            "winter": {"months": [1], "series": "all"},
        },
    )
    forecast = Portfolio(settings, {"load": fitted}).forecast({"load": history(years())}, ORIGIN)
    chances = peaks(forecast.daily()).set_index("series").filter(like="peak_day_")
    assert list(chances) == ["peak_day_most", "peak_day_winter"]
    # With the site that borrows, the total would be twice as high as on any past day.
    assert 0 < chances.loc["load", "peak_day_most"] < 0.9
    assert list(chances.loc["all"]) == [pytest.approx(chances.loc["load"].iloc[0], abs=0.05), 0]
    assert chances.loc[["new", "other"]].isna().all(axis=None)
    notes = "\n".join(forecast.notes)
    assert "new: A borrowed forecast has no chance" in notes
    assert "all: The chances of peak days leave out the parts that borrow" in notes
    assert "names 'lod', which matches no series. Did you mean 'load'?" in notes


def test_a_totals_past_counts_each_part_only_while_its_forecast_would(tested):
    def steady(size, first, last, step="1h"):
        return pd.Series(float(size), pd.date_range(first, f"{last} 23:45", freq=step, tz=ZONE))

    loads = {
        "joins": steady(1, "2023-03-01", "2023-07-31", "15min"),
        "leaves": steady(10, "2023-01-01", "2023-04-30"),
        "by day": steady(100, "2023-01-01", "2023-07-31").between_time("08:00", "18:00"),
        "late": steady(1000, "2023-02-01", "2023-07-20"),
    }
    settings = Settings(timezone=ZONE, membership={"leaves": {"last_day": "2023-03-31"}})
    histories = among({name: History(load, name=name) for name, load in loads.items()})
    load = total_history(tested._days, [*loads, "announced"], histories, settings).load
    times = ["01-15 12:00", "03-15 12:00", "03-15 03:00", "04-15 12:00", "07-15 12:00"]
    assert [load[at(f"2023-{time}")] for time in times] == [110, 1111, 1011, 1101, 1101]
    assert load.last_valid_index() == at("2023-07-20 23:00")
