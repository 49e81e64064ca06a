"""The last days' archived forecasts of all series and totals, beside the load that came."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.left_out import left_out_scores
from ridgecast.evaluation.scores import score
from ridgecast.local_time import day_number
from ridgecast.operations.adjusting import AdjustmentLog, as_they_stood
from ridgecast.operations.archive import TEXT_COLUMNS, recent_forecasts
from ridgecast.operations.drift import (
    LARGEST_FALLBACK_SHARE,
    PastForecasts,
    Scored,
    signs_of_drift,
)
from ridgecast.operations.totals import adds_up, totals_of, with_current_membership
from ridgecast.quantiles import quantile_levels

# The scored rows are handed out in pieces of this many, so that they are never all copied at once.
_ROWS_PER_PIECE = 200_000
# An adjustment of over this many standard deviations announces that the model will be wrong.
# Smaller ones excuse nothing, or a user who nudges every forecast would never hear of drift.
_ANNOUNCING = 2


class TrackRecord:
    """The archived rows are one `table`. The jobs get, and give back, only arrays of their rows.

    `passed_over` says which forecasts are left out, and `totals` has each total's parts.
    """

    def __init__(self, config: Config, origin: pd.Timestamp) -> None:
        self._config = config = with_current_membership(config)
        period = timedelta(days=config.drift.days + max(config.forecast.days))
        self.table, self.passed_over = recent_forecasts(config, origin, period)
        self.totals = totals_of(config)
        # The load that has come, without and with the values that the checks left out.
        self._actual, self._restored = np.full((2, len(self.table)), np.nan)
        self._rows: dict[str, Ints] = dict(sorted(self.table.groupby("series").indices.items()))
        if self._rows:
            self._past = PastForecasts.of(self.table, self._announced())
            # Rows of different series have the same number here if they have one origin and time.
            self._interval = self.table.groupby(["origin", "time"]).ngroup().to_numpy()

    def by_series(self) -> dict[str, PastForecasts]:
        """The forecasts of each series that is no total."""
        return {
            series: self._past.take(rows)
            for series, rows in self._rows.items()
            if series not in self.totals
        }

    def enter(self, scored: Mapping[str, Scored]) -> dict[str, list[str]]:
        """Take in the series' load, and score the totals with it.

        Returns the signs of drift of each total, and then of each series, that has any load.
        """
        signs = {}
        for series in filter(scored.__contains__, self._rows):
            own, rows = scored[series], self._rows[series]
            self._actual[rows], signs[series] = own.actual, own.drift
            self._restored[rows] = own.actual if own.restored is None else own.restored
        of_totals = {
            total: self._score_total(total, [name for name in parts if name in signs])
            for total, parts in self.totals.items()
            if total in self._rows
        }
        return {
            name: each
            for name, each in (of_totals | signs).items()
            if len(self._known([name], self._restored))
        }

    def scores(self, series: Sequence[str]) -> dict[str, float]:
        """The scores of these series' rows together, and what the checks left out of them."""
        if not series:
            return {}
        rows, columns = self._known(series, self._restored), ["series", "mean", "variance"]
        table = self.table[[*columns, *quantile_levels(self.table)]].take(rows)
        table = table.assign(actual=self._actual[rows])
        return score(table) | left_out_scores(table, self._restored[rows])

    def scored_rows(self, series: Sequence[str]) -> Iterator[pa.Table]:
        """These series' rows that have an `actual` load, in pieces."""
        scored = self._known(series, self._actual)
        for first in range(0, len(scored), _ROWS_PER_PIECE):
            rows = scored[first : first + _ROWS_PER_PIECE]
            piece = self.table.take(rows).assign(actual=self._actual[rows])
            piece = piece.astype(dict.fromkeys(TEXT_COLUMNS, "str"))
            yield pa.Table.from_pandas(piece, preserve_index=False)

    def _announced(self) -> Flags:
        try:
            adjustments = AdjustmentLog(self._config).all()
        except InputError:
            adjustments = []  # the forecast reports a damaged log, once it is archived
        stood = as_they_stood(self.table, self.totals, adjustments, self._config)
        if stood is self.table:
            return np.zeros(len(stood), bool)
        moves = (stood["mean"] - self.table["mean"]).abs()
        return (moves > _ANNOUNCING * np.sqrt(self.table["variance"])).to_numpy(bool)

    def _known(self, series: Sequence[str], load: Floats) -> Ints:
        rows = np.concatenate([self._rows[name] for name in series])
        return rows[~np.isnan(load[rows])]

    def _score_total(self, total: str, parts: Sequence[str]) -> list[str]:
        """Enter the sum of the parts' load as the total's, and return its signs of drift.

        A row is scored only if the means of the parts that have load add up to the total's mean.
        That leaves out the rows at which a part lacks its load, or which had other parts.
        """
        if not parts:
            return []
        past, own = self._past, self._rows[total]
        rows = np.concatenate([self._while_member(name) for name in parts])
        intervals, count = self._interval[rows], self._interval.max() + 1

        def summed(values: np.ndarray) -> np.ndarray:
            return np.bincount(intervals, values, count)[self._interval[own]]

        sizes = np.abs(past.mean[rows])
        size = summed(sizes)
        is_complete = adds_up(past.mean[own], summed(past.mean[rows]), size)
        is_complete &= summed(np.ones(len(rows))) > 0
        self._actual[own] = np.where(is_complete, summed(self._actual[rows]), np.nan)
        self._restored[own] = np.where(is_complete, summed(self._restored[rows]), np.nan)
        is_fallback = summed(sizes * past.is_fallback[rows]) > LARGEST_FALLBACK_SHARE * size
        judged = replace(past.take(own), is_fallback=is_fallback)
        return signs_of_drift(judged, self._actual[own], self._config.drift)

    def _while_member(self, series: str) -> Ints:
        """A series' rows with load, on the days on which it counts in the totals."""
        rows = self._known([series], self._restored)
        if (membership := self._config.membership.get(series)) is None:
            return rows
        first, last = day_number(membership.first_day), day_number(membership.last_day)
        days = self._past.days[rows]
        return rows[(first <= days) & (days <= last)]
