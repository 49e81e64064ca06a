"""When a series is due for training."""

from datetime import timedelta

import pandas as pd

from ridgecast.config.file import Config
from ridgecast.errors import HistoryError, ModelFileError
from ridgecast.operations.standby import StoredModel, load_model
from ridgecast.operations.versions import Lineage

# Sooner than this, a new model would have seen too little of whatever has changed.
_RETRAIN_ON_DRIFT_AFTER = timedelta(days=3)
# A clock change, or a run that starts a minute earlier, must not put retraining off for a day.
_SLACK = timedelta(hours=2)


def is_due(
    config: Config,
    lineage: Lineage,
    model: StoredModel | None,
    origin: pd.Timestamp,
    drifting: bool,
) -> bool:
    """Whether the model that serves the origin is missing, unusable, or old enough."""
    try:
        trained_until = load_model(model, origin).trained_until
    except (ModelFileError, HistoryError):
        return True
    wait = config.schedule.retrain_after
    wait = min(wait, _RETRAIN_ON_DRIFT_AFTER) if drifting else wait
    since = origin - wait + _SLACK
    # Counting from the last attempt keeps a rejection or a rollback from being retried daily.
    return trained_until <= since and all(
        each.trained_until <= since for each in lineage.judged(origin)
    )
