"""Scores under conditions less kind than the standard protocol's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.accuracy.datasets import NSW, OPENSTEF, TOKYO, VICTORIA
from ridgecast import score


def operating_conditions() -> pd.DataFrame:
    readings = TOKYO.history().temperature
    # Forecasts that never reach tomorrow leave only the readings up to each origin.
    no_forecast = readings.iloc[:1, 0]
    spring = replace(TOKYO, start="2019-03-01", end="2019-06-30")
    results = {
        "nsw_ecmwf, observed temperature": NSW.backtest(),
        "nsw_ecmwf, ECMWF forecasts": NSW.backtest(NSW.history(forecasts=True)),
        "nsw_ecmwf, no temperature at all": NSW.backtest(NSW.history(temperature=None)),
        "tokyo, temperature up to the origin only": TOKYO.backtest(
            TOKYO.history(temperature_forecast=no_forecast)
        ),
        "tokyo, no temperature at all": TOKYO.backtest(TOKYO.history(temperature=None)),
        "tokyo, issued at 18:00": TOKYO.backtest(issue_time="18:00"),
        "tokyo, load 36 hours late": TOKYO.backtest(load_delay="36h"),
        "tokyo, March to June, from eight weeks": spring.backtest(
            TOKYO.history(load=TOKYO.history().load["2019-01-04":])
        ),
        "vic_elec, 30 minutes": VICTORIA.backtest(step="30min"),
        "openstef, 15 minutes, net load, from eight weeks": OPENSTEF.backtest(step="15min"),
        "openstef, the same, naive": OPENSTEF.backtest(model={"name": "naive"}, step="15min"),
    }
    return pd.DataFrame({label: result.scores for label, result in results.items()}).T


def horizons() -> pd.DataFrame:
    """Tokyo from 10:00 to midnight, the hours that every horizon has, with and without weather."""
    scores = {}
    for weather, changes in (("observed", {}), ("none", {"temperature": None})):
        table = TOKYO.backtest(TOKYO.history(**changes), days=list(range(8))).table
        table = table[table["time"].dt.hour >= 10]
        ahead = (table["time"].dt.normalize() - table["origin"].dt.normalize()).dt.days
        for day, rows in table.groupby(ahead):
            scores[weather, day] = score(rows) | {"deviation": np.sqrt(rows["variance"].mean())}
    return pd.DataFrame(scores).T
