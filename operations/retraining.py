"""When a series is due for training."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import pandas as pd

from ridgecast.config.file import Config
from ridgecast.operations.versions import Lineage

# After drift, a model is retrained once it is this old. Any sooner, a new model would have seen too
# little of whatever has changed.
_RETRAIN_ON_DRIFT_AFTER = timedelta(days=3)
# A model counts as this much older than it is. A clock change, or a run that starts a minute
# earlier, must not put retraining off for a day.
_SLACK = timedelta(hours=2)


@dataclass(frozen=True)
class Due:
    """Under which conditions a series is to be trained, as far as the registry can tell.

    The rest depends on the data, so the job that loads the data decides. It also trains a series
    whose model turns out to be damaged or to belong to other data.

    Attributes
    ----------
    now
        It is trained in any case.
    if_drifting
        It is trained if its forecasts have drifted. The same holds if a total that it is part
        of has drifted, which is known only later and takes a second visit.
    if_rewritten
        It is trained if a stretch of the data that its model was trained on has changed, or
        if much of the load that it lacked has come since.
    may_lack_load
        It is no failure if it cannot be trained, as its load has not begun.
    """

    now: bool = False
    if_drifting: bool = False
    if_rewritten: bool = False
    may_lack_load: bool = False

    @classmethod
    def of(cls, config: Config, lineage: Lineage, origin: pd.Timestamp, is_part: bool) -> Self:
        """For a series with these versions. One that `is_part` of a total may have no load."""
        if (serving := lineage.serving(origin)) is None:
            return cls(now=True, may_lack_load=is_part)
        # Counting from the last attempt keeps a rejection or a rollback from being retried daily.
        attempt = max(lineage.judged(origin, since=serving.trained_until), default=None)
        age = origin - (attempt or serving).trained_until + _SLACK
        return cls(
            now=age >= config.schedule.retrain_after,
            if_drifting=age >= _RETRAIN_ON_DRIFT_AFTER,
            # A rewritten stretch gets one attempt, which promotion accepts if it is a repair.
            if_rewritten=attempt == serving,
        )
