"""Small sites, whose errors are as dependent as a test wants them."""

import numpy as np
import pandas as pd

from ridgecast import Settings
from tests.support.histories import ZONE

TIMES = pd.date_range("2023-01-01", "2023-07-31 23:00", freq="h", tz=ZONE)


def noise(seed, persistence=0.8):
    """Of unit variance, and fading by `persistence` an hour."""
    shocks = pd.Series(np.random.default_rng(seed).standard_normal(len(TIMES)), TIMES)
    smooth = shocks.ewm(alpha=1 - persistence).mean()
    return smooth / smooth.std()


def site(seed, shared=0.0, size=1.0):
    """`shared` is the part of its noise's variance that all sites have in common."""
    worked = (TIMES.day_of_week < 5) & (TIMES.hour >= 8) & (TIMES.hour < 18)
    errors = np.sqrt(shared) * noise(999) + np.sqrt(1 - shared) * noise(seed)
    return size * (40 + 20 * worked + 2 * errors)


def sites(names="abc", shared=0.0, since="2023-01-01"):
    return {name: site(seed, shared)[since:] for seed, name in enumerate(names)}


def young_sites(names="abc", shared=0.0):
    """With just enough load for a model in July, and so quicker to fit."""
    return sites(names, shared, since="2023-05-01")


def as_table(loads):
    return pd.concat(loads, names=["series", "time"]).rename("load").reset_index()


def with_totals(totals=None, membership=None, **forecast):
    """With the single ridge, which is quicker."""
    return Settings(
        timezone=ZONE,
        totals=totals or {"all": "*"},
        membership=membership or {},
        forecast=forecast,
        model={"blend": False},
    )


def wide(table, column="mean"):
    return table.pivot(index=["origin", "time"], columns="series", values=column)
