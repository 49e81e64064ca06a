"""The predictive distribution of one day from one origin, and the table that many of them make."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.peaks import PeakSettings
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, model_label
from ridgecast.models.forecasts.on_or_off import OnOrOff
from ridgecast.models.ledger.blending import Explanation
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import Calibrator, PastErrors
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.quantiles import quantile_name
from ridgecast.weather_variables import VARIABLES

# The guard looks at the interval between these levels, whichever quantiles are asked for.
_OUTER_LEVELS = (0.01, 0.99)


class PeakChance(NamedTuple):
    """The chance that a day is among its period's highest, by one rule.

    Attributes
    ----------
    chance : 0 outside the rule's months, and NaN if it could not be had.
    is_peak : in a backtest, whether it was a peak day. None if that is not known.
    """

    rule: PeakSettings
    chance: float
    is_peak: bool | None = None


@dataclass(frozen=True, kw_only=True)
class PredictedDay(ABC):
    """The predictive distribution of the intervals of one day, for a series or for a total.

    Attributes
    ----------
    hours : the length of an interval.
    origin, day, target_day : the instant of the origin, its day, and the day that is forecast.
    fallbacks : why this is not the regular forecast of the `model`, if it is not.
    weather : "observed", "forecast" or "none", as the table's column of that name says.
    weather_used : by variable, (intervals,) the weather that was forecast for.
    starts : (intervals,) the instant at which each begins.
    positions : (intervals,) the place of each among the slots of the calibration.
    actual, mean, deviation : (intervals,) the load that came, its mean and standard deviation.
    quantiles : (intervals, levels).
    bounds : the floor and the ceiling at which the distribution is cut off.
    beyond_bounds : (intervals,) how far the mean lay beyond those before it was cut off.
    level_share : (intervals,) the share of the variance that is a doubt about the load's level,
        and so moves all of a sample path together. It is 0 on an ordinary day.
    states : the two states of a load that is on or off, which then give its quantiles and paths.
    peak_chances : by the name of each rule under `peaks` that holds for the series.
    what_if : in a what-if, each change with the reason why it has missed this day, or else "".
    """

    series: str
    timezone: str
    hours: float
    origin: int
    day: int
    target_day: int
    model: str
    fallbacks: dict[Fallback, Caveat]
    weather: str
    weather_used: dict[str, Floats] = field(default_factory=dict)
    starts: Ints
    positions: Ints
    actual: Floats
    mean: Floats
    deviation: Floats
    quantiles: Floats
    bounds: tuple[float, float] = (-np.inf, np.inf)
    beyond_bounds: Floats | float = 0.0
    level_share: Floats | float = 0.0
    states: OnOrOff | None = None
    peak_chances: dict[str, PeakChance] = field(default_factory=dict)
    what_if: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """What a table's `model` column says."""
        made = ", ".join(change for change, missed in self.what_if.items() if not missed)
        ending = f" (what-if {made or 'without effect'})" if self.what_if else ""
        return model_label(self.model, self.fallbacks) + ending

    @property
    def summands(self) -> Sequence["PredictedDay"]:
        """The forecasts whose sample paths add up to its own."""
        return [self]

    @abstractmethod
    def past(self) -> PastErrors:
        """The errors that it is calibrated on."""

    @abstractmethod
    def calibration(self) -> Calibration:
        """What those errors say of its distribution."""


@dataclass(frozen=True, kw_only=True)
class DayForecast(PredictedDay):
    """The forecast of one series by its own model.

    Attributes
    ----------
    model_scale : (intervals,) the standard deviation before calibration.
    usual : (slots,) the calibration's factor for the usual size of the errors.
    excess : (intervals,) by how many °C the temperature lies outside the range of training.
    outer_scores : (intervals,) how many deviations from the mean the 98% interval reaches.
    least_level : the quantiles below this level, and as far from 1, rest on assumed tails.
    explanation : only a live forecast of a ridge has one.
    is_partial : whether it lacks the times of day at which the load is not logged.
    is_narrowed : whether the guard has narrowed its intervals.
    is_replaced : whether the guard has put a plain forecast in place of the model's.
    is_surprised : whether the load of the last 24 hours was far from its forecasts.
    far_off : the outside members that diverge from the rest far more than they have before.
    has_jumped : whether the load has jumped in the hours since the model's issue time.
    """

    calibrator: Calibrator
    model_scale: Floats
    usual: Floats
    excess: Floats
    outer_scores: Floats
    least_level: float
    explanation: Explanation | None = None
    is_partial: bool = False
    is_narrowed: bool = False
    is_replaced: bool = False
    is_surprised: bool = False
    has_jumped: bool = False
    far_off: tuple[str, ...] = ()

    @property
    def conditions(self) -> Conditions:
        return self.calibrator.conditions

    def past(self) -> PastErrors:
        return self.calibrator.past(self.day)

    def calibration(self) -> Calibration:
        return self.calibrator.at(self.day)

    @property
    def usual_deviation(self) -> Floats:
        """The standard deviation (intervals,) without the factor for recent errors."""
        deviation = self.model_scale * self.usual[self.positions]
        return np.minimum(deviation, self.deviation) if self.is_narrowed else deviation


def forecast_day(
    gridded: GriddedHistory,
    ledger: Ledger,
    calibrator: Calibrator,
    day: int,
    origin: int,
    fallbacks: dict[Fallback, Caveat],
    logged: Flags | None = None,
    level_error: float = 0.0,
) -> DayForecast:
    """Calibrate the ledger's forecast from the origin of `day`, for the intervals yet to begin.

    `logged` (slots,) marks the times of day at which load is expected, by default as the last weeks
    tell. The others are left out, which on a closed day is all of them. `level_error` is the
    standard deviation, in MW, that a doubt about the load's level adds.
    """
    grid, conditions, row = gridded.grid, calibrator.conditions, day - ledger.first_day
    intervals = grid.intervals(day + conditions.ahead)
    intervals = intervals[grid.starts[intervals] >= origin]
    logged = gridded.logged_slots(conditions, day) if logged is None else logged
    is_logged = logged[grid.cell_of[intervals] % grid.slots]
    intervals = intervals[is_logged]
    # After an origin inside a repeated hour, that hour's second run takes the first slot.
    positions = np.maximum(grid.cell_of[intervals] % grid.slots - calibrator.slots[0], 0)

    calibration = calibrator.at(day)
    shape, scale = calibration.shape, ledger.scale[row]
    centre = (ledger.mean[row] + scale * calibration.expected_error)[positions]
    # The errors that cast doubt on the level have raised the factor `recent` too. So the doubt is
    # weighed against the usual variance, without that factor.
    level_share = (level_error / np.hypot(level_error, scale * calibration.usual)) ** 2
    # The doubt about a new level is no part of the errors that later origins are calibrated on.
    factor = calibration.usual * calibration.recent
    scale = np.hypot(scale, level_error / factor)
    deviation = (scale * factor)[positions]
    mean = centre + deviation * shape.means[positions]
    levels = np.array([*_OUTER_LEVELS, *gridded.settings.forecast.quantiles])
    scores = (shape.quantiles(levels) - shape.means[:, None])[positions]
    outer, standard = scores[:, : len(_OUTER_LEVELS)], scores[:, len(_OUTER_LEVELS) :]

    sources = conditions.sources
    weather = "forecast" if "forecast" in sources.values() else "none"
    # One observed value of the target day, of any variable, is hindsight.
    if "observed" in sources.values() or ledger.hindsight[row]:
        weather = "observed"
    return DayForecast(
        series=gridded.history.name,
        timezone=grid.timezone,
        hours=1 / grid.per_hour,
        origin=origin,
        day=day,
        target_day=day + conditions.ahead,
        model=gridded.settings.model.name,
        fallbacks=fallbacks,
        weather=weather,
        weather_used={
            name: ledger.weather[name][row, positions]
            for name in sources
            if sources[name] != "past"
        },
        calibrator=calibrator,
        starts=grid.starts[intervals],
        positions=positions,
        actual=gridded.actual[intervals],
        mean=mean,
        deviation=deviation,
        quantiles=mean[:, None] + deviation[:, None] * standard,
        level_share=level_share[positions],
        model_scale=scale[positions],
        usual=calibration.usual,
        excess=ledger.excess[row, positions],
        outer_scores=np.abs(outer).max(axis=1),
        least_level=shape.least_level,
        is_partial=not is_logged.all(),
    )


def long_table(days: Sequence[PredictedDay], levels: Sequence[float]) -> pd.DataFrame:
    """The forecast table: a row for each interval of each day, with the `actual` load last."""
    if not days:
        numbers = ["mean", "variance", *map(quantile_name, levels)]
        return pd.DataFrame(
            columns=["series", "origin", "time", *numbers, "model", "weather", "actual"]
        )
    lengths = [len(day.starts) for day in days]

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(day, name) for day in days])

    def repeated(by_day: list[Any]) -> np.ndarray:
        return np.repeat(by_day, lengths)

    quantiles, zone = joined("quantiles"), days[0].timezone
    return pd.DataFrame(
        {
            "series": days[0].series,
            "origin": zoned_times(repeated([day.origin for day in days]), zone),
            "time": zoned_times(joined("starts"), zone),
            "mean": joined("mean"),
            "variance": joined("deviation") ** 2,
            **{quantile_name(level): quantiles[:, i] for i, level in enumerate(levels)},
            "model": repeated([day.label for day in days]),
            "weather": repeated([day.weather for day in days]),
            "actual": joined("actual"),
        }
    )


def weather_table(days: Sequence[PredictedDay]) -> pd.DataFrame:
    """For the rows of `long_table`, the temperature and any other weather that was used, or NaN."""
    used = [day.weather_used for day in days]
    names = [name for name in VARIABLES if name == "temperature" or any(name in u for u in used)]
    return pd.DataFrame(joined_columns(days, used, names, np.nan))


def joined_columns(
    days: Sequence[PredictedDay],
    by_day: Sequence[dict[str, Floats]],
    names: Iterable[str],
    blank: float,
) -> dict[str, Floats]:
    """Each named column (intervals,) of all the days in turn. A day that lacks one gets `blank`."""
    pairs = list(zip(by_day, (np.full(len(day.starts), blank) for day in days), strict=True))
    return {name: np.concatenate([own.get(name, fill) for own, fill in pairs]) for name in names}


def stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The tables one below another. Empty ones are left out, as they would spoil the types."""
    tables = list(tables)
    return pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
