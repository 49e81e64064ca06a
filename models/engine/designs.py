"""The designs that one run of the loop works on, each built when it is first needed."""

import numpy as np

from ridgecast.features.design import Design
from ridgecast.features.gridded_history import Conditions, GriddedHistory


class Designs:
    """Makes designs within the origins `window`, of which the last may be at the instant `as_of`.

    The columns of a design, such as its holidays, depend on the days that it covers. So a fit
    always gets the whole window, however much of an earlier run is taken over.
    """

    def __init__(
        self, conditions: Conditions, window: range, first_origin: int, as_of: int | None
    ) -> None:
        self._conditions, self._window = conditions, window
        self._first_origin, self._as_of = first_origin, as_of
        self._kept: Design | None = None

    def for_origins(
        self, gridded: GriddedHistory, days: range, since: int | None = None
    ) -> tuple[Design, range]:
        """A design with the known days `since` one, or with all, and the first `days` it can serve.

        Where later load has a say in which of the earlier is an outlier, an origin gets a design
        of its own, whose history ends at its cutoff.
        """
        start = self._window.start if since is None else max(since, self._window.start)
        start = max(start - gridded.days_until_known(self._conditions), gridded.grid.first_day)
        cutoffs = gridded.cutoffs(np.array(days), self._conditions.issue_minute)
        is_unsettled = gridded.is_unsettled(cutoffs)
        if is_unsettled[0]:
            known = gridded.with_load(gridded.actual, int(cutoffs[0]))
            return self._design(known, start, days.start + 1), days[:1]
        if not (self._kept and self._kept.gridded is gridded and self._kept.first_day <= start):
            self._kept = self._design(gridded, start, self._window.stop)
        return self._kept, days[: is_unsettled.argmax()] if is_unsettled.any() else days

    def _design(self, gridded: GriddedHistory, start: int, stop: int) -> Design:
        as_of = self._as_of if stop == self._window.stop else None
        return Design(gridded, self._conditions, start, stop, as_of, self._first_origin)
