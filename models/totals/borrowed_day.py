"""A lender's forecast, scaled to the site that borrows it and widened."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import (
    HistoryError,
)
from ridgecast.features.levels import CHANGE
from ridgecast.features.outliers import find_outliers
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.local_time import DAY, HOUR, day_date, nanoseconds
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.totals.lender_level import Step, steps_in

# The standard deviation of one site's load about another's that has the same annual energy, as a
# share of the load. No error of the site's own is known, so it has to be assumed.
_UNLIKENESS = 0.4
# That error mostly lasts all day. Sample paths follow this many made-up days of such errors, as
# errors that came and went by the hour would make the day's peak too high.
_LASTING_DAYS = 40
_YEAR = 365 * DAY


@dataclass(frozen=True, kw_only=True)
class BorrowedDay(DayForecast):
    """Another series' forecast, scaled and widened. That one's errors say nothing of this site."""

    def past(self) -> PastErrors:
        past = super().past()
        return past._replace(errors=np.full_like(past.errors, np.nan))

    def calibration(self) -> Calibration:
        ages, slots = np.arange(_LASTING_DAYS), len(self.usual)
        errors = np.linspace(-np.ones(slots), np.ones(slots), _LASTING_DAYS)  # Only ranks count.
        return replace(Calibration.assumed(slots), errors=errors, ages=ages)


def borrowed_days(
    name: str,
    settings: Settings,
    lent: Sequence[DayForecast],
    load: pd.Series,
    beside: Sequence[DayForecast] = (),
) -> tuple[list[DayForecast], list[str]]:
    """A site's forecasts and their notes, given its lender's forecasts and `load`.

    `beside` are the site's own forecasts, if it has any.
    """
    lender, energy = lent[0].series, settings.section_of(name).annual_energy
    own, theirs = settings.for_series(name), settings.for_series(lender)
    how = f"scaled to {energy:,g} MWh a year" if energy else "unscaled"
    lack = (
        "the site has had no load on such a day" if beside else "there is no load under this name"
    )
    cause = Caveat(f"{lack} yet, so {lender}'s forecast is used, {how}")
    load = _sound(load, settings)
    starts, values = nanoseconds(load.index), load.to_numpy()
    clock = local_clock(load.index, settings)
    daily = _ordinary_days(values, clock, theirs)
    days, caveats = [], []
    for day in lent:
        scale, doubt, found = 1.0, 0.0, []
        if energy:
            # These are the intervals of the last year that had arrived by the origin.
            cutoff = day.calibrator.cutoff(day.day) - round(day.hours * HOUR)
            first, stop = np.searchsorted(starts, [cutoff - _YEAR, cutoff], side="right")
            if not values[first:stop].sum() > 0:
                raise HistoryError(
                    f"{lender} has used no energy on balance, so its forecast cannot be scaled to "
                    f"{name}'s annual_energy. Remove that key, or name another series in `like`."
                )
            scale = energy / (values[first:stop].mean() * _hours_logged(clock[first:stop]))
            known = daily.loc[: clock[stop - 1] // DAY - 1]
            if steps := steps_in(known, _YEAR // DAY, Fallback.NEW_LEVEL in day.fallbacks):
                gain, text = _for_steps(steps, values[first:stop], clock[first:stop])
                # The change may be a season that the site shares, which would undo the gain.
                scale, doubt = scale * gain, abs(1 - 1 / gain) / 2
                when = day_date(steps[0].day)
                found.append(f"{lender}'s load changed its level on {when}, {text}")
            if starts[0] > cutoff - _YEAR + DAY:
                found.append(f"{lender} has under a year of load, so the scale ignores the seasons")
        if _kind_of(day, own) != _kind_of(day, theirs):
            found.append(f"The day is of another kind in {lender}'s calendar, which it follows")
        days.append(_borrowed_day(day, name, scale, doubt, own, cause))
        found[:0] = [f"Fallback: {cause}, with wide intervals"]
        found += [f"Fallback in {lender}: {each.text}" for each in day.fallbacks.values()]
        caveats += [(day.target_day, Caveat(text)) for text in found]
    return days, as_notes(caveats, [*days, *beside])


def local_clock(times: pd.Index, settings: Settings) -> Ints:
    """What the local clock shows at some times, in nanoseconds."""
    return nanoseconds(pd.DatetimeIndex(times).tz_convert(settings.timezone).tz_localize(None))


def _sound(load: pd.Series, settings: Settings) -> pd.Series:
    """A lender's load without gaps, lone outliers, or the zeros before its site opened."""
    load = load.dropna()
    load = load.iloc[(load.to_numpy() != 0).argmax() :]
    days, times = np.divmod(local_clock(load.index, settings), DAY)
    by_day = load.groupby([days, times]).mean().unstack()
    rows = np.searchsorted(by_day.index, days)
    outliers = find_outliers(load.to_numpy(), rows, by_day.to_numpy())
    # The verdicts on an excursion and on the first days depend on later load, so they are not used.
    return load[~outliers.left_out | outliers.in_excursion | (rows < RECENT_DAYS)]


def _ordinary_days(values: Floats, clock: Ints, settings: Settings) -> pd.Series:
    """The mean load by day number, and NaN on holidays and in the calendar's periods."""
    span = np.arange(clock[0] // DAY, clock[-1] // DAY + 1)
    calendar = Calendar(span, settings)
    daily = pd.Series(values).groupby(clock // DAY).mean().reindex(span)
    return daily.mask(calendar.holiday | (calendar.period != 0))


def _for_steps(steps: Sequence[Step], values: Floats, clock: Ints) -> tuple[float, str]:
    """The factor that puts a scale from a year's `values` right for some steps, and what to say."""
    ratios = np.prod([np.where(clock // DAY < day, ratio, 1) for day, ratio in steps], axis=0)
    restated = (ratios * values).mean()
    if steps[0].ratio < CHANGE or restated <= 0:  # What is left says nothing of a site at work.
        return (
            1.0,
            "and has all but stopped, so this forecast is far too low. Name another in `like`",
        )
    return values.mean() / restated, "so its year is taken at the new level, with wider intervals"


def _hours_logged(clock: Ints) -> float:
    """The hours a year that have load, given its local times. A shop's may end as it closes."""
    hours, week = clock // HOUR, 7 * DAY // HOUR
    share = len(np.unique(hours % week)) / min(hours[-1] - hours[0] + 1, week)
    return float(share * _YEAR / HOUR)


def _kind_of(day: DayForecast, settings: Settings) -> tuple[bool, bool]:
    calendar = Calendar(np.array([day.target_day]), settings)
    return bool(calendar.off[0]), bool(calendar.period[0])


def _borrowed_day(
    day: DayForecast, name: str, scale: float, doubt: float, settings: Settings, cause: Caveat
) -> DayForecast:
    limits, mean, slots = settings.forecast, scale * day.mean, len(day.usual)
    floor = scale * min(day.bounds[0], 0) if limits.floor is None else limits.floor
    ceiling = np.inf if limits.ceiling is None else limits.ceiling
    # The site may be busy when its lender is idle, so the day's level counts as much as the hour's.
    size = (np.abs(mean) + np.abs(mean).sum() / max(len(mean), 1)) / 2
    deviation = np.hypot(scale * day.deviation, np.hypot(_UNLIKENESS, doubt) * size)
    scores = Calibration.assumed(slots).shape.quantiles(np.array(limits.quantiles))[day.positions]
    if why := day.explanation:
        widening = np.ones(slots)
        widening[day.positions] = deviation / (scale * day.deviation).clip(np.finfo(float).eps)
        why = replace(
            why,
            contributions={group: scale * load for group, load in why.contributions.items()},
            sun={variable: scale * load for variable, load in why.sun.items()},
            factors=why.factors | {"novelty": why.factors.get("novelty", 1) * widening},
        )
    changes = {
        "series": name,
        "fallbacks": day.fallbacks | {Fallback.NEW_SERIES: cause},
        "actual": np.full(len(mean), np.nan),
        "mean": mean.clip(floor, ceiling),
        "deviation": deviation,
        "quantiles": (mean[:, None] + deviation[:, None] * scores).clip(floor, ceiling),
        "bounds": (floor, ceiling),
        "beyond_bounds": mean - mean.clip(floor, ceiling),
        "explanation": why,
        "states": None,  # The lender's two states would be of the wrong size, and far too sure.
    }
    return BorrowedDay(**vars(day) | changes)
