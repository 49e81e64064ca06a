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

Usage: peers.py PEER HOURLY.parquet START END OUT.parquet

The input has a row for each hour: `time`, `clock` (local time), `load`, `holiday`, `temperature`
and any other weather. Each peer issues at 10:00 for tomorrow, refits every 28 days on up to three
years, and takes its quantiles from each hour's last 180 days of errors, so it starts that much
earlier.
"""

import json
import os
import sys
import time

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean, SeasonalRollingMean

ISSUE_HOUR = 10
REFIT_DAYS = 28
WINDOW_DAYS = 1095
CALIBRATION_DAYS = 180
LEVELS = np.arange(1, 20) / 20
DAY = pd.Timedelta(days=1)


def booster() -> LGBMRegressor:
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
    )


def known_ahead(hours: pd.DataFrame) -> pd.DataFrame:
    """Calendar and weather features, which both peers get."""
    clock, temperature = hours.index, hours["temperature"]
    by_day = temperature.groupby(clock.normalize())
    day_off = (hours["holiday"].astype(bool) | (clock.dayofweek >= 5)).astype(float)
    columns = {
        "hour": clock.hour,
        "weekday": clock.dayofweek,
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
    for name, values in hours.drop(columns=["load", "holiday", "temperature"]).items():
        columns[name] = values
        columns[f"{name}_next"] = values.shift(-1).ffill()
        columns[f"{name}_ewm3"] = values.ewm(halflife=3).mean()
        columns[f"{name}_mean"] = values.groupby(clock.normalize()).transform("mean")
        for days in (1, 2, 7):
            columns[f"{name}_{days}d"] = values.shift(24 * days).bfill()
    return pd.DataFrame(columns, index=clock)


def recursive(hours: pd.DataFrame, days: pd.DatetimeIndex) -> pd.Series:
    """mlforecast's own rolling-origin validation of a recursive LightGBM."""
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
        h=48 - ISSUE_HOUR,
        step_size=24,
        refit=REFIT_DAYS,
        input_size=24 * WINDOW_DAYS,
        static_features=[],
        as_numpy=True,
    )
    tomorrow = result["ds"].dt.normalize() > result["cutoff"]
    return result[tomorrow].set_index("ds")["mean"]


def direct(hours: pd.DataFrame, days: pd.DatetimeIndex) -> pd.Series:
    """One LightGBM for all hours, on load relative to last week's level."""
    load, features = hours["load"], known_ahead(hours)
    issued = hours.index.normalize() - DAY + pd.Timedelta(hours=ISSUE_HOUR)

    def at_origin(values: pd.Series, hours_back: int = 1) -> np.ndarray:
        return values.reindex(issued - pd.Timedelta(hours=hours_back)).to_numpy()

    level = at_origin(load.rolling(168).mean())
    same_hour = load.shift(24).where(hours.index.hour < ISSUE_HOUR, load.shift(48))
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
    target = (load / level).dropna()
    forecasts = []
    for first in days[::REFIT_DAYS]:
        cutoff = first - DAY + pd.Timedelta(hours=ISSUE_HOUR - 1)
        train = target[cutoff - WINDOW_DAYS * DAY : cutoff]
        model = booster().fit(features.loc[train.index], train)
        test = features[first : first + REFIT_DAYS * DAY - pd.Timedelta(hours=1)]
        forecasts.append(pd.Series(model.predict(test), test.index))
    return (pd.concat(forecasts) * pd.Series(level, hours.index)).dropna()


def with_quantiles(mean: pd.Series, load: pd.Series) -> pd.DataFrame:
    errors = (load - mean).reindex(mean.index).to_numpy().reshape(-1, 24)
    known = pd.DataFrame(errors).shift(2).rolling(CALIBRATION_DAYS, min_periods=28)
    table = pd.DataFrame({"mean": mean, "variance": known.var().to_numpy().ravel()})
    for level in LEVELS:
        table[f"q{level:g}"] = mean + known.quantile(level).to_numpy().ravel()
    return table


def main(peer: str, source: str, start: str, end: str, out: str) -> None:
    table = pd.read_parquet(source)
    began = time.process_time()
    # On the local clock every day has 24 hours, as the peers' fixed horizons need.
    hours = table.drop_duplicates("clock").set_index("clock").drop(columns="time")
    hours = hours.astype(float).asfreq("h").ffill().dropna()
    warm_up = REFIT_DAYS * -(-CALIBRATION_DAYS // REFIT_DAYS)
    days = pd.date_range(pd.Timestamp(start) - warm_up * DAY, end)
    mean = {"mlforecast": recursive, "lightgbm": direct}[peer](hours, days)
    forecast = with_quantiles(mean[: days[-1] + pd.Timedelta(hours=23)], hours["load"])
    seconds = time.process_time() - began
    result = table.join(forecast[start:], on="clock", how="inner")
    result.rename(columns={"load": "actual"}).to_parquet(out)
    print(json.dumps({"cpu": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
