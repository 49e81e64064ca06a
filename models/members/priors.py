"""The weights that members have before any of their errors are known.

A series starts with the members that need little load, and its main member takes over as its
history grows. In a blend, errors then move the weights away from these.
"""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.conditions import days_of_load, has_history
from ridgecast.features.design import Design
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.members.contract import PRETRAINED_MEMBER, RECENT_MEMBER

# With this many days of load, the main member and that of the recent days count alike. The odds
# grow as the fourth power of the days, from 1% at three weeks to 99% at seven months.
_EVEN_DAYS = 70


def blends_recent_days(gridded: GriddedHistory) -> bool:
    """That member rests on the lags and the calendar, so it leaves a blend with either of them."""
    return gridded.settings.model.is_blend and {"lags", "calendar"} <= gridded.groups


def prior_weights(
    design: Design, days: range, main: str | None, has_recent_days: bool
) -> dict[str, Floats]:
    """By member, the weights (origins,), with `main` as None if there is no fit.

    Those of Ridgecast's own members sum to one. Against them, a pretrained model counts as much
    while a series is new, and half as much later.

    Unless the blend `has_recent_days`, that member only stands in while the series is young.
    """
    gridded, origins = design.gridded, np.array(days)
    youth: Floats = np.ones(len(days))
    if main and has_recent_days:
        youth /= 1 + (days_of_load(gridded, origins) / _EVEN_DAYS) ** 4
    elif main:
        youth *= ~has_history(gridded, np.maximum(origins, design.first_origin))
    priors = {RECENT_MEMBER: youth, PRETRAINED_MEMBER: 1 / 2 + youth / 2}
    # The main member keeps a trace, which is all the weight on a day on which the others abstain.
    return priors | {main: np.maximum(1 - youth, 1e-12)} if main else priors
