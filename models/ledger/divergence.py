"""How far an outside member departs from Ridgecast's own blend, against how far it has before."""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.time.spans import LEAST_DAYS
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.robust import LARGEST_ERROR


def beyond_usual(ledger: Ledger, name: str, rows: slice) -> Floats:
    """(origins, slots) the part of a member's divergence that lies beyond all that is usual.

    The limit is a multiple of the median of the earlier days' largest divergences. A member with
    under a week of those has none. Such a forecast may know of an event, or may be a fault.
    """
    divergence = ledger.members[name] - ledger.own_mean
    largest = np.abs(divergence).max(axis=1)
    limits = np.full((rows.stop - rows.start, 1), np.inf)
    for index, row in enumerate(range(rows.start, rows.stop)):
        earlier = largest[max(row - WEIGHT_DAYS, 0) : row]
        if len(earlier := earlier[~np.isnan(earlier)]) >= LEAST_DAYS:
            limits[index] = LARGEST_ERROR * np.median(earlier)
    return np.nan_to_num(divergence[rows] - divergence[rows].clip(-limits, limits))
