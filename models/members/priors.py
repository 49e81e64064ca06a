"""The weights that members have before any of their errors are known.

A series starts with the members that need little load, and its main member takes over as its
history grows. Errors then move the weights away from these.
"""

import os

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.conditions import LEAST_HISTORY_DAYS, days_of_load, has_history
from ridgecast.features.design import Design
from ridgecast.models.members.contract import RECENT_DAYS
from ridgecast.models.members.pretrained.member import NAME as PRETRAINED

K = float(os.environ.get("K", 1))
PW = float(os.environ.get("PW", 2))
FL = float(os.environ.get("FL", 0))


def is_blended_with_recent_days(design: Design) -> bool:
    """That member rests on the lags and the calendar, so it leaves the blend with either."""
    return design.gridded.settings.model.is_blend and {"lags", "calendar"} <= design.gridded.groups


def stands_in(design: Design, day: int) -> bool:
    """Whether the series is too young for a model that is otherwise not blended with that member."""
    return not has_history(design.gridded, np.array([max(day, design.first_origin)]))[0]


def prior_weights(design: Design, days: range, main: str | None) -> dict[str, Floats]:
    """By member, the weights (origins,), which need not sum to one. `main` is None without a fit."""
    if not is_blended_with_recent_days(design):
        is_young = np.array([stands_in(design, day) for day in days]) | (main is None)
        # The main member keeps a trace, for a model that needs no stand-in.
        return {RECENT_DAYS: 1.0 * is_young} | (
            {main: np.where(is_young, 1e-12, 1)} if main else {}
        )
    age = days_of_load(design.gridded, np.array(days))
    youth = FL + (1 - FL) / (1 + (age / (K * LEAST_HISTORY_DAYS)) ** PW)
    priors = {RECENT_DAYS: youth, PRETRAINED: youth + 1 / 3}
    return priors | ({main: np.maximum(1 - youth, 1e-12)} if main else {})
