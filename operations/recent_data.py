"""The data of a series that a model serves.

`load_dataset` keeps its checkpoints by itself whenever it is given an origin, and takes nothing
from a model. So a caller may just as well call it directly, and a training has nothing to do.
"""

import pandas as pd

from ridgecast.config import Config
from ridgecast.features.history import History
from ridgecast.operations.dataset import Dataset, Shared, load_dataset


def load_for_model(
    config: Config,
    series: str,
    origin: pd.Timestamp,
    trained: History,
    trained_until: pd.Timestamp,
    shared: Shared,
) -> Dataset:
    """The whole screened history of one series, as it was known at the origin."""
    return load_dataset(config, [series], origin, shared=shared)
