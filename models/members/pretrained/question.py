"""What one origin asks of a pretrained model: the load so far, and the covariates around it.

Time runs in cells, so a day is as long as any other when the clock changes.
"""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from ridgecast.arrays import Floats, Ints
from ridgecast.features.design import Design
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.weather_design import Scenario
from ridgecast.weather_variables import SUNSHINE

# How much load the model is shown. Twice as much costs twice the time, and measured no better.
CONTEXT_HOURS = 1024
# Sunshine is shown only if it explains this share of the load's changes from day to day. Where it
# explains less, as in buildings without solar panels, it makes the forecasts worse.
_LEAST_SUN_SHARE = 0.1


@dataclass(frozen=True)
class Question:
    """The arguments of one call, in single precision like the model.

    Attributes
    ----------
    load : (context,) the load up to its last known value, in multiples of `unit`, with NaN in gaps.
    covariates : (covariates, context + horizon) their values over that time and what follows it.
    unit : in MW. It is a power of two, so that dividing by it loses nothing.
    target : (slots,) the steps of the horizon that are the slots of the target day.
    is_blind : whether the target day is special in a way that the model cannot know the effect of.
    """

    load: NDArray[np.float32]
    covariates: NDArray[np.float32]
    unit: float
    target: Ints
    is_blind: bool

    @property
    def horizon(self) -> int:
        return int(self.covariates.shape[1] - len(self.load))

    def digest(self, checkpoint_digest: str) -> str:
        """A digest of all that the answer depends on."""
        digest = sha256(f"{checkpoint_digest} {self.covariates.shape} {self.horizon}".encode())
        for values in (self.load, self.covariates):
            # Zero and NaN each have more than one pattern of bits.
            digest.update(np.where(np.isnan(values), np.inf, values + 0).astype("<f4").tobytes())
        return digest.hexdigest()


def question_at(
    design: Design, day: int, weather: Scenario, takes_covariates: bool
) -> Question | None:
    """The question of the origin on `day`, or None if it knows no load."""
    gridded, grid = design.gridded, design.gridded.grid
    periods, row = gridded.periods_under(design.conditions), day - grid.first_day
    if row < 0:
        return None
    target_row, load = row + design.ahead, design.known_load(day)
    # Load on an ignored day says nothing of a target day that is not ignored.
    is_hidden = (periods[: len(load)] == IGNORED) & (periods[target_row] != IGNORED)
    load = np.where(is_hidden[:, None], np.nan, load).ravel()
    if not len(found := np.flatnonzero(~np.isnan(load))):
        return None
    last = found[-1]
    context = np.arange(found[found > last - CONTEXT_HOURS * grid.per_hour][0], last + 1)

    known = _weather_covariates(design, day, weather, load, context) if takes_covariates else []
    inputs = design.conditions.inputs if takes_covariates else ()
    # One call can serve all days ahead only if it rests on nothing that arrives day by day.
    last_row = target_row if known or inputs else row + max(gridded.settings.forecast.days)
    # Whole weeks without load are skipped. That keeps the horizon short and the weekdays in step.
    idle = max(row * grid.slots - last - 1, 0)
    resumed = last + 1 + idle - idle % (7 * grid.slots)
    cells = np.append(context, np.arange(resumed, (max(last_row, target_row) + 1) * grid.slots))
    target = target_row * grid.slots + design.slots - resumed

    rows = cells // grid.slots
    named = [each for each in np.unique(periods[rows]) if each > ORDINARY]
    planned = [1 - gridded.calendar.rest[rows], *(1.0 * (periods[rows] == each) for each in named)]
    planned += [gridded.inputs[name][cells] for name in inputs]
    planned, is_blind = _as_far_as_seen(planned, found_at=load[context], target=target)
    if not takes_covariates:  # It can then tell the kind of a day only by the rhythm of the weeks.
        is_blind |= gridded.calendar.holiday[target_row]
        is_blind |= periods[target_row] != periods[last // grid.slots]
    covariates = [values[cells] for values in known] + planned if takes_covariates else []
    # The model scales a covariate by its spread in the context, so that must not be zero.
    covariates = [each for each in covariates if _varies(each[: len(context)])]

    unit = float(2.0 ** np.frexp(np.nanmax(np.abs(load[context])))[1])
    stacked = np.array(covariates, np.float32).reshape(len(covariates), len(cells))
    return Question(np.asarray(load[context] / unit, np.float32), stacked, unit, target, is_blind)


def _weather_covariates(
    design: Design, day: int, weather: Scenario, load: Floats, context: Ints
) -> list[Floats]:
    """The temperature and the best measure of sunshine (cells,). Each costs as much as the load.

    Yesterday's weather repeated is left out, as the model would take it for tomorrow's.
    """
    names = [name for name in weather.curves if design.conditions.sources[name] != "past"]
    covariates = []
    if "temperature" in names:
        covariates.append(_known_weather(design, day, weather, "temperature"))
    if sunshine := [name for name in SUNSHINE if name in names]:
        sun = _known_weather(design, day, weather, sunshine[0])
        both, one_day = np.array([load[context], sun[context]]), design.gridded.grid.slots
        changes = both[:, one_day:] - both[:, :-one_day]
        changes = changes[:, ~np.isnan(changes).any(axis=0)]
        products = changes @ changes.T
        if products[0, 1] ** 2 > _LEAST_SUN_SHARE * products[0, 0] * products[1, 1]:
            covariates.append(sun)
    return covariates


def _known_weather(design: Design, day: int, weather: Scenario, variable: str) -> Floats:
    """The stations' mean (cells,) up to the target day: the readings, and then the scenario."""
    grid, own = design.gridded.grid, design.gridded.weather[variable]
    before = slice((day - grid.first_day) * grid.slots)
    past = np.where(own.past_found[before], own.past[:, before].mean(axis=0), np.nan)
    return np.append(past, weather.curves[variable][:, day - design.first_day].mean(axis=0))


def _as_far_as_seen(
    covariates: list[Floats], found_at: Floats, target: Ints
) -> tuple[list[Floats], bool]:
    """Hold covariates within the range that they had beside the load `found_at` (context,).

    An input that has hardly varied then cannot swing the forecast. The flag says whether any lies
    further outside its range on the target day than that range is wide.
    """
    held, is_blind = [], False
    for values in covariates:
        past, future = np.split(values, [len(found_at)])
        seen = past[~np.isnan(past + found_at)]
        if len(seen):
            low, high = seen.min(), seen.max()
            held.append(values.clip(low, high))
            beyond = np.abs(future - future.clip(low, high))[target]
            is_blind |= bool((beyond > high - low).any())
    return held, is_blind


def _varies(values: Floats) -> bool:
    single = values.astype(np.float32)
    return bool(np.fmax.reduce(single) > np.fmin.reduce(single))
