"""An outlook's tables, all summed up from the same paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import Settings
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.fallbacks import model_label
from ridgecast.models.outlook.seasons import month_name
from ridgecast.models.outlook.simulation import Simulation
from ridgecast.models.outlook.summing import Piece
from ridgecast.quantiles import quantile_name

_QUANTITIES = ["energy", "peak"]


class Tables:
    """Those of one series or total, in MW. `parts` are the simulations that it adds up."""

    def __init__(self, name: str, parts: Sequence[Simulation], settings: Settings) -> None:
        self._origin, self._hours = parts[0].origin, parts[0].hours
        self._levels, self._timezone = settings.forecast.quantiles, settings.timezone
        origin = zoned_times(np.array([self._origin.value]), self._timezone)[0]
        self._key: dict[str, Any] = {"series": name, "origin": origin}
        causes = dict.fromkeys(cause for part in parts for cause in part.fallbacks)
        self._label = {"model": model_label("outlook", causes)}
        self._weather = "past-years" if any(part.weather_years for part in parts) else "none"
        self._intervals: list[pd.DataFrame] = []
        # By month, the energy and the peak (2, paths) of each path.
        self.months: dict[str, Floats] = {}

    def add(self, piece: Piece) -> None:
        """Take in the next month."""
        is_ahead = piece.is_ahead_of(self._origin)
        times = {"time": zoned_times(piece.starts[is_ahead], self._timezone)}
        self._intervals.append(self._table(times, piece.paths[is_ahead]))
        energies = piece.paths.sum(axis=0, dtype=float) * self._hours
        peaks = piece.paths[piece.is_logged].max(axis=0)
        self.months[month_name(piece.month)] = np.array([energies, peaks])

    def by_interval(self) -> pd.DataFrame:
        return pd.concat(self._intervals, ignore_index=True).assign(weather=self._weather)

    def by_month(self) -> pd.DataFrame:
        months = np.repeat(list(self.months), len(_QUANTITIES))
        names = {"month": months, "quantity": _QUANTITIES * len(self.months)}
        return self._table(names, np.concatenate(list(self.months.values())))

    def overall(self) -> pd.DataFrame:
        energies, peaks = np.stack(list(self.months.values()), axis=1)
        samples = np.array([energies.sum(axis=0), peaks.max(axis=0)])
        return self._table({"quantity": _QUANTITIES}, samples)

    def _table(self, names: dict[str, Any], samples: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(self._key | names | _summary(samples, self._levels) | self._label)


def _summary(samples: np.ndarray, levels: Sequence[float]) -> dict[str, Floats]:
    """The mean, the variance and the quantiles (rows,) of some samples (rows, paths)."""
    # One sort gives all the quantiles, in a fraction of the time that `np.quantile` takes.
    ordered = np.sort(samples, axis=1)
    below, share = np.divmod(np.array(levels) * (samples.shape[1] - 1), 1)
    lower, upper = (ordered[:, below.astype(int) + each].astype(float) for each in (0, 1))
    quantiles = lower + share * (upper - lower)
    moments = {
        "mean": ordered.mean(axis=1, dtype=float),
        "variance": ordered.var(axis=1, dtype=float),
    }
    return moments | {quantile_name(level): quantiles[:, i] for i, level in enumerate(levels)}
