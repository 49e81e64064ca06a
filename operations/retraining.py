"""When a series is due for training."""

from datetime import timedelta
from enum import Enum, auto

import numpy as np
import pandas as pd

from ridgecast.config.file import Config
from ridgecast.errors import HistoryError, ModelFileError
from ridgecast.features.conditions import has_history
from ridgecast.features.history import History
from ridgecast.local_time import day_number
from ridgecast.models.members.catalogue import lay_out
from ridgecast.operations.standby import StoredModel, load_model
from ridgecast.operations.versions import Lineage

# Sooner than this, a new model would have seen too little of whatever has changed.
_RETRAIN_ON_DRIFT_AFTER = timedelta(days=3)
# A clock change, or a run that starts a minute earlier, must not put retraining off for a day.
_SLACK = timedelta(hours=2)


class Standing(Enum):
    """How a stored model stands to the data as it is now."""

    SOUND = auto()
    PARTLY_REWRITTEN = auto()
    UNUSABLE = auto()


def is_due_by_age(config: Config, lineage: Lineage, origin: pd.Timestamp, drifting: bool) -> bool:
    """Whether the model that serves the origin is missing, or old enough."""
    if (serving := lineage.serving(origin)) is None:
        return True
    wait = config.schedule.retrain_after
    wait = min(wait, _RETRAIN_ON_DRIFT_AFTER) if drifting else wait
    since = origin - wait + _SLACK
    # Counting from the last attempt keeps a rejection or a rollback from being retried daily.
    return serving.trained_until <= since and all(
        each.trained_until <= since for each in lineage.judged(origin)
    )


def standing_of(history: History, *, stored: StoredModel | None, origin: pd.Timestamp) -> Standing:
    try:
        _, rewrite = load_model(stored, history, origin)
    except (ModelFileError, HistoryError):
        return Standing.UNUSABLE
    return Standing.PARTLY_REWRITTEN if rewrite else Standing.SOUND


def is_too_new(history: History, *, config: Config, origin: pd.Timestamp) -> bool:
    day = day_number(origin.date())
    return not has_history(lay_out(history, config.settings, day), np.array([day]))[0]


def is_due_by_data(standing: Standing, lineage: Lineage, origin: pd.Timestamp) -> bool:
    """A rewritten stretch gets one attempt, which promotion accepts if it is a repair."""
    if standing is Standing.PARTLY_REWRITTEN:
        return max(lineage.judged(origin), default=None) == lineage.serving(origin)
    return standing is Standing.UNUSABLE
