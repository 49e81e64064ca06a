# /// script
# requires-python = ">=3.11"
# dependencies = [
#     "lightgbm>=4.6,<5",
#     "mlforecast>=1.1,<1.2",
#     "pandas<3",
#     "pyarrow",
#     "scikit-learn",
# ]
# ///
"""The peers, in an environment of their own because mlforecast needs pandas below 3.

Usage: peers.py PEER HOURLY.parquet START END ISSUE_HOUR OUT.parquet

The input has a row for each hour of each `series`: `time`, `clock` (local time), `load`, `holiday`,
`temperature` and any other weather. Each peer issues for tomorrow, trains on up to three years, and
takes its quantiles from each hour's last 180 days of errors, so it starts that much earlier.
"""

import json
import os
import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean, SeasonalRollingMean

REFIT_DAYS = 28
WINDOW_DAYS = 1095
CALIBRATION_DAYS = 180
LEVELS = np.arange(1, 20) / 20
DAY = pd.Timedelta(days=1)
# Sites are many, and their errors have long tails.
FOR_SITES = {"n_estimators": 300, "learning_rate": 0.05, "objective": "l1"}

Series = dict[str, pd.DataFrame]
Means = dict[str, pd.Series]


def booster(**changes: Any) -> LGBMRegressor:
    return LGBMRegressor(
        n_estimators=600,
        learning_rate=0.04,
        num_leaves=63,
        extra_trees=True,
        colsample_bytree=0.7,
        subsample=0.8,
        subsample_freq=1,
        random_state=0,
        n_jobs=int(os.environ.get("OMP_NUM_THREADS", 1)),
        verbose=-1,
    ).set_params(**changes)


def known_ahead(hours: pd.DataFrame) -> pd.DataFrame:
    """Calendar and weather features, which both peers get."""
    clock, temperature = hours.index, hours["temperature"]
    by_day = temperature.groupby(clock.normalize())
    day_off = (hours["holiday"].astype(bool) | (clock.day_of_week >= 5)).astype(float)
    columns = {
        "hour": clock.hour,
        "weekday": clock.day_of_week,
        "day_of_year": clock.dayofyear,
        "holiday": hours["holiday"].astype(float),
        "day_off": day_off,
        "day_off_next": day_off.shift(-24).fillna(0),
        "temperature": temperature,
        "temperature_max": by_day.transform("max"),
        "temperature_mean": by_day.transform("mean"),
        "temperature_range": by_day.transform("max") - by_day.transform("min"),
    }
    for half_life in (2, 6, 24, 96):
        columns[f"temperature_ewm{half_life}"] = temperature.ewm(halflife=half_life).mean()
    for days in (1, 2, 7):
        columns[f"day_off_{days}d"] = day_off.shift(24 * days).bfill()
        columns[f"temperature_{days}d"] = temperature.shift(24 * days).bfill()
    for name, values in hours.drop(columns=["load", "read", "holiday", "temperature"]).items():
        columns[name] = values
        columns[f"{name}_next"] = values.shift(-1).ffill()
        columns[f"{name}_ewm3"] = values.ewm(halflife=3).mean()
        columns[f"{name}_mean"] = values.groupby(clock.normalize()).transform("mean")
        for days in (1, 2, 7):
            columns[f"{name}_{days}d"] = values.shift(24 * days).bfill()
    return pd.DataFrame(columns, index=clock)


def recursive(series: Series, days: pd.DatetimeIndex, issue_hour: int) -> Means:
    """mlforecast's own rolling-origin validation of a recursive LightGBM."""
    [(name, hours)] = series.items()
    frame = known_ahead(hours).assign(unique_id="load", ds=hours.index, y=hours["load"])
    forecaster = MLForecast(
        models={"mean": booster()},
        freq="h",
        lags=[1, 2, 3, 24, 25, 48, 168, 336],
        lag_transforms={
            24: [RollingMean(24), RollingMean(168), SeasonalRollingMean(24, 7)],
            168: [SeasonalRollingMean(168, 4)],
        },
    )
    result = forecaster.cross_validation(
        frame[frame["ds"] < days[-1] + DAY].reset_index(drop=True),
        n_windows=len(days),
        h=48 - issue_hour,
        step_size=24,
        refit=REFIT_DAYS,
        input_size=24 * WINDOW_DAYS,
        static_features=[],
        as_numpy=True,
    )
    tomorrow = result["ds"].dt.normalize() > result["cutoff"]
    return {name: result[tomorrow].set_index("ds")["mean"]}


def direct_features(hours: pd.DataFrame, issue_hour: int) -> tuple[pd.DataFrame, pd.Series]:
    """The features, with lags relative to last week's level, and that level."""
    load, features = hours["load"], known_ahead(hours)
    issued = hours.index.normalize() - DAY + pd.Timedelta(hours=issue_hour)

    def at_origin(values: pd.Series, hours_back: int = 1) -> np.ndarray:
        return values.reindex(issued - pd.Timedelta(hours=hours_back)).to_numpy()

    level = at_origin(load.rolling(168).mean())
    same_hour = load.shift(24).where(hours.index.hour < issue_hour, load.shift(48))
    lags = {
        "same_hour": same_hour,
        "same_hour_week": sum(load.shift(24 * back) for back in range(2, 9)) / 7,
        "last_day": at_origin(load.rolling(24).mean()),
        "last_month": at_origin(load.rolling(672, min_periods=168).mean()),
        **{f"load_{back}d": load.shift(24 * back) for back in (2, 7, 14)},
        **{f"load_{back}h": at_origin(load, back) for back in (1, 2, 6)},
    }
    # The latest whole day that is off if the target is, and working if it is not.
    like_day = features[["temperature_ewm2", "day_off"]].assign(load=load)
    like = like_day.shift(24 * 7)
    for back in range(6, 1, -1):
        earlier = like_day.shift(24 * back)
        like = like.mask(earlier["day_off"] == features["day_off"], earlier, axis=0)
    lags["like_day"] = like["load"]
    temperature = features["temperature_ewm2"]
    features = features.assign(
        **{name: values / level for name, values in lags.items()},
        **{f"warmer_than_{back}d": temperature - temperature.shift(24 * back) for back in (2, 7)},
        warmer_than_like_day=temperature - like["temperature_ewm2"],
        morning_against_week=at_origin(load / load.shift(168)),
        morning_warmer_than_week=at_origin(temperature - temperature.shift(168)),
        temperature_at_origin=at_origin(hours["temperature"]),
        temperature_last_week=at_origin(hours["temperature"].rolling(168).mean()),
    )
    return features, pd.Series(level, hours.index)


def direct(
    series: Series,
    days: pd.DatetimeIndex,
    issue_hour: int,
    refit_days: int = REFIT_DAYS,
    **changes: Any,
) -> Means:
    """One LightGBM for all hours of all the series, on load relative to last week's level."""
    tables = []
    for number, hours in enumerate(series.values()):
        own, level = direct_features(hours, issue_hour)
        tables.append(own.assign(number=number, level=level, target=hours["read"] / level))
    table = pd.concat(tables).dropna(subset="level").sort_index(kind="stable")
    features = table.columns.drop(["level", "target"] + ["number"] * (len(series) == 1))
    forecasts = []
    for first in days[::refit_days]:
        cutoff = first - DAY + pd.Timedelta(hours=issue_hour - 1)
        train = table[cutoff - WINDOW_DAYS * DAY : cutoff].dropna(subset="target")
        model = booster(**changes).fit(train[features], train["target"])
        test = table[first : first + refit_days * DAY - pd.Timedelta(hours=1)]
        forecasts.append(
            test[["number"]].assign(mean=model.predict(test[features]) * test["level"])
        )
    means = pd.concat(forecasts).groupby("number")["mean"]
    return {name: means.get_group(number) for number, name in enumerate(series)}


def each_site(series: Series, days: pd.DatetimeIndex, issue_hour: int) -> Means:
    return {
        name: direct({name: hours}, days, issue_hour, 56, **FOR_SITES)[name]
        for name, hours in series.items()
    }


PEERS = {
    "mlforecast": recursive,
    "lightgbm": direct,
    "each site": each_site,
    "all sites": partial(direct, refit_days=91, **FOR_SITES),
}


def with_quantiles(mean: pd.Series, load: pd.Series) -> pd.DataFrame:
    errors = (load - mean).reindex(mean.index).to_numpy().reshape(-1, 24)
    known = pd.DataFrame(errors).shift(2).rolling(CALIBRATION_DAYS, min_periods=28)
    table = pd.DataFrame({"mean": mean, "variance": known.var().ffill().to_numpy().ravel()})
    for level in LEVELS:
        table[f"q{level:g}"] = mean + known.quantile(level).ffill().to_numpy().ravel()
    return table


def on_the_clock(rows: pd.DataFrame) -> pd.DataFrame:
    """Days of 24 hours, as fixed horizons need. Gaps are filled, but for the load as `read`."""
    hours = rows.drop_duplicates("clock").set_index("clock").drop(columns=["time", "series"])
    hours = hours.astype(float).asfreq("h")
    return hours.ffill().dropna().assign(read=hours["load"])


def main(peer: str, source: str, start: str, end: str, issue_hour: str, out: str) -> None:
    tables = dict(iter(pd.read_parquet(source).groupby("series")))
    began = time.process_time()
    series = {name: on_the_clock(rows) for name, rows in tables.items()}
    warm_up = REFIT_DAYS * -(-CALIBRATION_DAYS // REFIT_DAYS)
    days = pd.date_range(pd.Timestamp(start) - warm_up * DAY, end)
    results = []
    for name, mean in PEERS[peer](series, days, int(issue_hour)).items():
        forecast = with_quantiles(mean[:end], series[name]["read"])
        results.append(tables[name].join(forecast[start:], on="clock", how="inner"))
    seconds = time.process_time() - began
    pd.concat(results).rename(columns={"load": "actual"}).to_parquet(out)
    print(json.dumps({"cpu": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
