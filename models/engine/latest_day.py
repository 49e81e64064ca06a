"""The plain forecast that stands in for a model: the latest load at each time of day."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.outliers import range_width
from ridgecast.features.time.like_for_like import as_in_period, day_types
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.local_time import DAY, HOUR
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.contract import EXTRAPOLATION_DEGREES

# Its scale comes from the errors that it would have made on this many days: each weekday twice.
_ERROR_DAYS = 14
# So few errors must be shared between neighbouring hours, by a bell this many hours wide.
_POOLING_HOURS = 3.0
# A new level counts as lasting after this many days.
_DAYS_TO_LAST = 2
# The days before it are then taken to have erred by this share of the load, as a weekend does.
_ASSUMED_ERROR = 0.15
# A variance must be positive, so the scale is at least this share of the width of the load's range.
_LEAST_SCALE = 1e-6
# That width is this many MW for a load that has never been anything but zero.
_WIDTH_OF_ZEROS = 1e-9


def latest_day_ledger(
    gridded: GriddedHistory,
    conditions: Conditions,
    day: int,
    cutoff: int,
    is_ignored: bool,
    excess: Floats,
) -> Ledger:
    """A ledger of just the origin of `day`, which knows the load up to the instant `cutoff`.

    `is_ignored` says whether the target day is. `excess` (slots,) is by how many °C its temperature
    lies outside the range of training, as weather that misled the model may move the load too.
    """
    grid, load = gridded.grid, _load_until(gridded, conditions, day, cutoff)
    targets = grid.cells(np.array([day + conditions.ahead]))[0, forecast_slots(gridded, conditions)]
    lags = ((targets - len(load)) // grid.slots + 1) * grid.slots
    # The cells (days, slots) of the last days, and the earlier cells that would have forecast them.
    recent = targets - lags - grid.slots * np.arange(_ERROR_DAYS)[:, None]
    latest, earlier = recent[0], np.maximum(recent - lags, 0)
    if is_ignored:
        ignored = gridded.periods_under(conditions) == IGNORED
        latest = _on_like_days(gridded, ignored, targets, latest)
        earlier = _on_like_days(gridded, ignored, np.maximum(recent, 0), earlier)
    squares = _mean_squared_errors(load[np.maximum(recent, 0)], load[earlier])
    pooling = neighbour_weights(len(targets), _POOLING_HOURS * grid.per_hour)
    scale = np.sqrt(pooling @ squares) * (1 + excess / EXTRAPOLATION_DEGREES)

    ledger = Ledger.empty(day, day + 1, len(targets))
    ledger.mean[0], ledger.excess[0] = load[latest], excess
    width = positive_width(load.min(), load.max())
    ledger.scale[0] = scale.clip(_LEAST_SCALE * width, width / 2)
    return ledger


def positive_width(low: float, high: float) -> float:
    """The width of a range of load, which is never zero."""
    return float(range_width(low, high)) or _WIDTH_OF_ZEROS


def _on_like_days(gridded: GriddedHistory, among: Flags, targets: Ints, latest: Ints) -> Ints:
    """The `latest` cells, each moved back to a day that is worked or off like that of its target.

    Only the week before it is searched, and only the days that are marked in `among` (days,).
    """
    slots, is_off = gridded.grid.slots, gridded.calendar.mostly_off
    days = np.maximum(latest[..., None] // slots - np.arange(7), 0)
    is_like = among[days] & (is_off[days] == is_off[targets // slots, None])
    return latest - slots * is_like.argmax(axis=-1)


def _load_until(gridded: GriddedHistory, conditions: Conditions, day: int, cutoff: int) -> Floats:
    """The load (cells,) up to the cutoff, without gaps, and as in the period of the target day.

    Within an excursion, the last 24 hours count as they came.
    """
    grid, load = gridded.grid, gridded.without_outliers
    if gridded.is_in_excursion(np.array([cutoff]))[0]:
        load = np.where(grid.starts >= cutoff - DAY - HOUR, gridded.actual, gridded.arrived)
    ended = grid.ended_cells(np.array([cutoff]))[0]
    load = np.where(np.arange(grid.size) < ended, gridded.by_cell(load), np.nan)
    load = gridded.without_gaps(load)
    periods = gridded.periods_under(conditions)
    period = periods[day + conditions.ahead - grid.first_day]
    known = ((periods == period) & gridded.has_any_load)[: ended // grid.slots]
    if period != IGNORED and periods.any() and known.any():
        by_day, types = gridded.by_day(load)[None], day_types(gridded.calendar)
        load = as_in_period(by_day, periods, types, int(known.argmax())).ravel()
    return load[:ended]


def _mean_squared_errors(actual: Floats, repeated: Floats) -> Floats:
    """By slot, from the load and its forecasts (days, slots), with the latest day first."""
    sizes = np.abs([actual, repeated]).mean(axis=2)
    latest = sizes[0, 0]
    at_this_level = ((sizes <= 2 * latest) & (2 * sizes >= latest)).all(axis=0)
    errors = actual - repeated
    # Once a level has lasted, the leap to it is no guide, and nor are the days before that.
    # A load that comes and goes between levels keeps all its errors.
    days = int(at_this_level.sum())
    if days >= _DAYS_TO_LAST and at_this_level[:days].all():
        errors[days:] = _ASSUMED_ERROR * latest
    return (errors**2).mean(axis=0)
