"""Backtests and live forecasts on generated data, whose outputs are pinned in `fixtures/golden`.

Each case is a function that yields named results. It gets `kept`, which it applies to each fitted
forecaster, so that one case covers both a model in memory and one that was saved and loaded. A
backtest does not depend on that, so it is yielded as a call, which is made only once.

A change that is meant to move forecasts records them anew: python -m tests.support.golden
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast import Backtest, Forecast, Forecaster, History, Portfolio, Settings, backtest
from tests.support.histories import (
    EVENING,
    ZONE,
    data,
    forecasts_of,
    history,
    settings,
    sunny,
    weather_forecasts,
    with_weather,
    within,
)
from tests.support.portfolios import site

FOLDER = Path(__file__).parents[1] / "fixtures" / "golden"


def long_history(kept):
    """Over a clock change, Easter and a heat record, with more data than the window keeps."""
    frame, own = data("2020-10-01", "2023-05-20"), settings({"window_days": 400})
    frame.loc["2023-04-20", "temperature"] += 25
    past = history(frame)
    yield "backtest", partial(backtest, past, own, "2023-03-24", "2023-04-24")
    model = kept(Forecaster(own).fit(past, "2023-03-23"))
    for day in ("2023-03-23", "2023-03-25", "2023-04-06", "2023-04-19", "2023-05-10"):
        yield day, model.forecast(past, day)
    yield "replay", model.replay(past, "2023-04-18", "2023-04-23")
    yield "response", model.temperature_response().query("hour == 12")
    frame.loc["2023-03-10":"2023-03-24", "load"] *= 1.01
    yield "revised", model.forecast(history(frame["2023-03-01":]), "2023-03-27")


def forecast_weather(kept):
    frame = sunny("2023-03-01", "2023-06-20")
    names = "temperature", "irradiance", "humidity"
    issues = {f"{name}_forecast": forecasts_of(frame["2023-05-05":][name]) for name in names}
    past, own = with_weather(frame, *names, **issues), settings(days=[1, 2], issue_time="09:00")
    yield "backtest", partial(backtest, past, own, "2023-06-02", "2023-06-07")
    model = kept(Forecaster(own).fit(past, "2023-05-31"))
    yield "few forecasts", model.forecast(past, "2023-05-31")
    yield "after the issue time", model.forecast(past, "2023-06-12 13:30")


def later_hours(kept):
    frame = data("2023-01-01", "2023-05-10")
    frame.loc["2023-04-04 11:00":"2023-04-04 16:00", "load"] *= 1.4
    issues = pd.concat(weather_forecasts(frame["temperature"], hour=hour) for hour in (6, 13))
    past = history(frame, temperature_forecast=issues)
    own = settings(days=[0, 1], issue_time=["10:00", "15:00"])
    yield "backtest", partial(backtest, past, own, "2023-04-02", "2023-04-06")
    model = kept(Forecaster(own).fit(past, "2023-04-01"))
    for origin in ("2023-04-01 15:00", "2023-04-04 15:00", "2023-05-03 17:20"):
        yield origin, model.forecast(past, origin)


def periods_and_inputs(kept):
    frame = data("2023-01-01", "2023-06-10")
    shut, ignored = ["2023-02-06", "2023-02-19"], ["2023-05-08", "2023-05-11"]
    again, fair = ["2023-05-15", "2023-05-21"], ["2023-05-25", "2023-05-26"]
    event = pd.Series(1.0 * (frame.index.day % 9 == 0), frame.index)
    frame["load"] += 3000 * event
    frame.loc[within(frame, shut, again, ignored), "load"] *= 0.4
    calendar = {"periods": {"shut": [shut, again], "fair": [fair]}, "ignore": [ignored]}
    own = Settings(timezone=ZONE, holidays="DE", calendar=calendar)
    past = history(frame, inputs={"event": event[:"2023-06-01"]})
    yield "backtest", partial(backtest, past, own, "2023-05-06", "2023-05-27")
    model = kept(Forecaster(own).fit(past, "2023-05-05"))
    for day in ("2023-05-10", "2023-05-16", "2023-05-24", "2023-06-02"):
        yield day, model.forecast(past, day)


def fallbacks(kept):
    frame, own = data("2023-01-01", "2023-04-30"), settings(days=[0], issue_time="16:00", floor=0)
    frame.loc["2023-04-02 09:00", "load"] *= 40
    frame.loc["2023-04-04 12:00":"2023-04-05 03:00", "load"] = np.nan
    frame.loc["2023-04-12", "temperature"] = np.nan
    frame.loc["2023-04-18":, "load"] *= 8
    past = history(frame)
    yield "backtest", partial(backtest, past, own, "2023-04-01", "2023-04-22")
    model = kept(Forecaster(own).fit(past, "2023-04-01"))
    for origin in ("2023-04-03", "2023-04-04", "2023-04-12", "2023-04-14 13:00", "2023-04-21"):
        yield origin, model.forecast(past, origin)
    yield "other data", model.forecast(history(load=data()["load"] / 3), "2023-04-03")


def opening_hours(kept):
    load = data("2023-01-01", "2023-04-30", "30min")["load"]
    is_open = (load.index.hour >= 8) & (load.index.hour < 20) & (load.index.day_of_week < 6)
    past, own = History(load.where(is_open)), settings(step="30min", load_delay="1d")
    yield "backtest", partial(backtest, past, own, "2023-04-13", "2023-04-17")
    yield "live", kept(Forecaster(own).fit(past, "2023-04-12")).forecast(past, "2023-04-17")


def totals(kept):
    """Of two old sites, one whose load comes late, and one that is too new for a model."""
    loads = {name: site(seed, 0.3)["2023-04-15":] for seed, name in enumerate("abcd")}
    loads |= {"c": loads["c"][:"2023-07-11 04:00"], "d": loads["d"]["2023-07-04":]}
    own = Settings(timezone=ZONE, totals={"all": "*"}, forecast={"capacity": 240})
    yield "backtest", partial(backtest, loads, own, "2023-07-08", "2023-07-12")
    fitted = Portfolio(own).fit(loads, "2023-07-07").forecasters
    portfolio = Portfolio(own, {name: kept(model) for name, model in fitted.items()})
    forecast = portfolio.forecast(loads, "2023-07-11")
    yield "table", forecast.table
    yield "total", forecast.series["all"]


def other_models(kept):
    models = {
        "naive": {"name": "naive"},
        "vanilla": {"name": "vanilla"},
        "ridge": {"name": "ridge", "window": "expanding", "refit_days": 5},
        "single": {"blend": False, "calibration": "pooled"},
        "static": {"daily_update": False, "variance_model": False, "calibration": False},
        "no lags": {"features": ["calendar", "temperature"], "refit_days": 60},
    }
    for name, model in models.items():
        own = settings(model, **EVENING)
        yield f"{name} backtest", partial(backtest, history(), own, "2023-04-10", "2023-04-20")
        fitted = kept(Forecaster(own).fit(history(), "2023-04-10"))
        yield f"{name} live", fitted.forecast(history(), "2023-04-14")


def retraining(kept):
    """The second retraining drops a warm-up fit, so that the first weights change."""
    past, own, model = history(data("2022-06-01", "2023-06-30")), settings(**EVENING), None
    for day in ("2023-05-20", "2023-05-27", "2023-06-17"):
        model = Forecaster(own).fit(past, day, reuse=model)
        yield f"validation {day}", model.validation[::7]
        model = kept(model)
        yield day, model.forecast(past, day)


CASES = {
    case.__name__: case
    for case in (
        long_history,
        forecast_weather,
        later_hours,
        periods_and_inputs,
        fallbacks,
        opening_hours,
        totals,
        other_models,
        retraining,
    )
}

_BACKTESTS = {}


def outputs(case, kept=lambda model: model):
    """By name, each table of a case's results as one array of numbers and one of text."""
    arrays = {}
    for name, result in CASES[case](kept):
        if callable(result) and (case, name) not in _BACKTESTS:
            _BACKTESTS[case, name] = _tables(result())
        tables = _BACKTESTS[case, name] if callable(result) else _tables(result)
        for kind, table in tables.items():
            if table is not None:
                table = pd.DataFrame(table)
                numbers = table.select_dtypes("number")
                text = table.drop(columns=numbers.columns).map(str).to_numpy(str).ravel()
                arrays[f"{name}: {kind}: numbers"] = numbers.to_numpy(float)
                arrays[f"{name}: {kind}: text"] = np.array([*map(str, table.columns), *text])
    return arrays


def _tables(result):
    if isinstance(result, Backtest):
        return {"table": result.table, "daily": result.daily(), "notes": result.notes}
    if isinstance(result, Forecast):
        names = "table", "notes", "weather", "explanation", "uncertainty", "weights", "sun"
        tables = {name: getattr(result, name) for name in names}
        return tables | {"daily": result.daily(), "paths": result.paths(3)}
    return {"table": result}


if __name__ == "__main__":
    for each in sys.argv[1:] or CASES:
        np.savez_compressed(FOLDER / f"{each}.npz", **outputs(each))
