"""A lender's forecast, scaled to the site that borrows it and widened."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.periods import ORDINARY
from ridgecast.local_time import HOUR
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.totals.lender_year import LenderYears

# The standard deviation of one site's load about another's that has the same annual energy, as a
# share of the load. No error of the site's own is known, so it has to be assumed.
_UNLIKENESS = 0.4
# That error mostly lasts all day. Sample paths follow this many made-up days of such errors, as
# errors that came and went by the hour would make the day's peak too high.
_LASTING_DAYS = 40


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
    years: LenderYears,
    own_days: Sequence[DayForecast] = (),
) -> tuple[list[DayForecast], list[str]]:
    """A site's forecasts and their notes, given its lender's and any of its own."""
    lender, energy = lent[0].series, settings.section_of(name).annual_energy
    own = settings.for_series(name)
    how = f"scaled to {energy:,g} MWh a year" if energy else "unscaled"
    lack = (
        "the site has had no load on such a day" if own_days else "there is no load under this name"
    )
    cause = Caveat(f"{lack} yet, so {lender}'s forecast is used, {how}")
    unlike = _days_of_another_kind(lent, own, settings.for_series(lender))
    days, caveats = [], []
    for day in lent:
        scale, scale_error, texts = 1.0, 0.0, [f"Fallback: {cause}, with wide intervals"]
        if energy:
            cutoff = day.calibrator.cutoff(day.day) - round(day.hours * HOUR)
            year = years.before(lender, cutoff, Fallback.NEW_LEVEL in day.fallbacks)
            if not year.energy > 0:
                raise HistoryError(
                    f"{lender} has used no energy on balance, so its forecast cannot be scaled to "
                    f"{name}'s annual_energy. Remove that key, or name another series in `like`."
                )
            scale, scale_error = energy / year.energy, year.error
            texts += year.caveats
        if day.target_day in unlike:
            texts.append(f"The day is of another kind in {lender}'s calendar, which it follows")
        texts += [f"Fallback in {lender}: {each.text}" for each in day.fallbacks.values()]
        days.append(_borrowed_day(day, name, scale, scale_error, own, cause))
        caveats += [(day.target_day, Caveat(text)) for text in texts]
    return days, as_notes(caveats, [*days, *own_days])


def _days_of_another_kind(days: Sequence[DayForecast], own: Settings, theirs: Settings) -> set[int]:
    """The target days that are off, or in a period, in only one of two series' calendars."""
    targets = [day.target_day for day in days]
    span = np.arange(min(targets), max(targets) + 1)
    one, other = Calendar(span, own), Calendar(span, theirs)
    differs = (one.off != other.off) | ((one.period == ORDINARY) != (other.period == ORDINARY))
    return set(span[differs].tolist())


def _borrowed_day(
    day: DayForecast, name: str, scale: float, scale_error: float, settings: Settings, cause: Caveat
) -> DayForecast:
    """The lender's `day` times `scale`, widened, and within the bounds of the site's `settings`.

    `scale_error` is the standard deviation of the scale, as a share of it.
    """
    limits, mean, slots = settings.forecast, scale * day.mean, len(day.usual)
    floor = scale * min(day.bounds[0], 0) if limits.floor is None else limits.floor
    ceiling = np.inf if limits.ceiling is None else limits.ceiling
    # The site may be busy when its lender is idle, so the day's level counts as much as the hour's.
    size = (np.abs(mean) + np.abs(mean).sum() / max(len(mean), 1)) / 2
    deviation = np.hypot(scale * day.deviation, np.hypot(_UNLIKENESS, scale_error) * size)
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
        "level_share": 0.0,  # Its made-up errors last all day as it is.
        "explanation": why,
        "states": None,  # The lender's two states would be of the wrong size, and far too sure.
    }
    return BorrowedDay(**vars(day) | changes)
