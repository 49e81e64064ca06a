"""A model's forecasts, moved by what its fit makes of the weather known later in the day."""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.features.design import Design, build_design
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.models.engine.rolling import RollingForecasts
from ridgecast.models.members.contract import Fitted, Prediction


class NewWeather:
    """That known at `minute` on a `span` of days, and on the last of them at `as_of`."""

    def __init__(
        self,
        gridded: GriddedHistory,
        conditions: Conditions,
        minute: int,
        span: tuple[int, int],
        as_of: int | None,
    ) -> None:
        self._designs: tuple[Design, ...] = ()
        if set(conditions.sources.values()) - {"observed"}:
            old = build_design(gridded, conditions, *span)
            self._designs = old, build_design(gridded, conditions, *span, as_of, minute)

    def moved(self, rolled: RollingForecasts, fitted: Fitted) -> RollingForecasts:
        if not self._designs:
            return rolled
        new, first = self._designs[1], rolled.first_day
        stop = first + len(rolled.mean)
        rolled, rows = rolled.between(first, stop), new.rows(first, stop)
        own, has_news = slice(max(new.first_day - first, 0), None), self._has_news(rows)
        before, after = (fitted.respond(design, rows) for design in self._designs)
        rolled.mean[own] += np.where(has_news, after.mean - before.mean, 0)
        rolled.scale[own] *= np.where(has_news, after.scale / before.scale, 1)
        np.copyto(rolled.excess[own], after.excess, where=has_news)
        for variable, values in rolled.weather.items():
            np.copyto(values[own], new.issued.weather[variable][:, rows].T, where=has_news)
        return rolled

    def moved_parts(self, prediction: Prediction, fitted: Fitted) -> Prediction:
        """Those of the last day."""
        own = prediction.at(np.s_[-1:])
        if not self._designs or not own.parts or not self._has_news(np.s_[-1:]).all():
            return own
        days = len(self._designs[0].is_scored)
        last = slice(days - 1, days)
        before, after = (fitted.respond(each, last, with_parts=True) for each in self._designs)
        return replace(
            own,
            parts={k: v + after.parts[k] - before.parts[k] for k, v in own.parts.items()},
            factors={k: v * after.factors[k] / before.factors[k] for k, v in own.factors.items()},
            sun=after.sun,
        )

    def _has_news(self, rows: slice) -> Flags:
        """By (row, 1). Where either design lacks weather or has hindsight, the earlier stands."""
        old, new = self._designs
        weather = np.sum([each[:, rows] for each in new.issued.weather.values()], axis=(0, 1))
        return ~(np.isnan(weather) | old.hindsight[rows] | new.hindsight[rows])[:, None]
