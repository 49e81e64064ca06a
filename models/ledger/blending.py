"""The one forecast that a ledger's members make together.

Ridgecast's own members are blended first. That blend is then weighed against the *outside* members,
which are a pretrained model and other people's forecasts. Those may have a short or patchy record,
and this way the days that they lack neither help nor hurt them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.ledger.calibrating.calibration import PRIOR_SQUARE
from ridgecast.models.ledger.changes import CountedRows
from ridgecast.models.ledger.divergence import beyond_usual
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS, weigh
from ridgecast.models.members.contract import PRETRAINED_MEMBER, MainPrediction, Prediction


class _Blended(NamedTuple):
    """A `mean` and its `variance` (origins, slots), from `weights` (origins, slots, members)."""

    weights: Floats
    mean: Floats
    variance: Floats


def outside_members(ledger: Ledger, gridded: GriddedHistory) -> list[str]:
    """The members that Ridgecast does not fit itself. Only a blend has any."""
    names = [PRETRAINED_MEMBER, *gridded.history.load_forecasts]
    return [name for name in names if name in ledger.members and gridded.settings.model.is_blend]


def blend(ledger: Ledger, design: Design, days: range) -> dict[str, Floats]:
    """Enter the members' weighted mean for some origins, and return the weights (origins, slots).

    All the origins must know of the same changes of level.
    """
    outside, stage = outside_members(ledger, design.gridded), _Stage(ledger, design, days)
    names, rows = [name for name in ledger.members if name not in outside], stage.issued
    own = stage.blend(*stage.columns(names))
    ledger.own_mean[rows] = ledger.mean[rows] = own.mean
    ledger.own_scale[rows] = ledger.scale[rows] = np.sqrt(own.variance)
    weights = dict(zip(names, np.moveaxis(own.weights, 2, 0), strict=True))
    if not outside:
        return weights

    # What an outside member did before a change of level does not say that it has noticed it.
    stage = _Stage(ledger, design, days, at_present_level=True)
    means, priors, scales = stage.columns(outside)
    whole = stage.blend(
        np.dstack([ledger.own_mean[stage.with_past], means]),
        np.column_stack([np.ones(len(priors)), priors]),
        # An outside member's scale is calibrated already, and calibration expects too small a one.
        np.dstack([ledger.scale[rows], scales / np.sqrt(PRIOR_SQUARE)]),
    )
    ledger.mean[rows], ledger.scale[rows] = whole.mean, np.sqrt(whole.variance)
    of_own, *of_outside = np.moveaxis(whole.weights, 2, 0)
    # An unheard-of divergence widens the intervals in full, but moves the mean only so far.
    for name, weight in zip(outside, of_outside, strict=True):
        ledger.mean[rows] -= weight * beyond_usual(ledger, name, rows)
    weights = {name: of_own * each for name, each in weights.items()}
    return weights | dict(zip(outside, of_outside, strict=True))


class _Stage:
    """Blends some members for the rows `issued`, by their errors in the rows `with_past`."""

    def __init__(
        self, ledger: Ledger, design: Design, days: range, at_present_level: bool = False
    ) -> None:
        self._ledger, self._design, self._count = ledger, design, len(days)
        start = max(days.start - WEIGHT_DAYS, ledger.first_day, design.first_day)
        self.with_past, self.issued = (
            ledger.rows(start, days.stop),
            ledger.rows(days.start, days.stop),
        )
        counted = CountedRows(ledger, design.ahead, design.gridded.grid.slots).at(self.issued.start)
        if at_present_level:
            starts = np.nan_to_num(ledger.level_start)
            counted &= starts == starts[self.issued.start]
        # Holidays are too unlike other days to say which member is best.
        counted = counted[self.with_past] & ~design.holiday[design.rows(start, days.stop)]
        self._actual = np.where(counted[:, None], ledger.actual[self.with_past], np.nan)

    def columns(self, names: list[str]) -> tuple[Floats, Floats, Floats]:
        """The arguments of `blend` for some of the ledger's members."""
        ledger, zeros = self._ledger, np.zeros(self._ledger.mean.shape)
        return (
            np.dstack([ledger.members[name][self.with_past] for name in names]),
            np.column_stack(
                [ledger.priors.get(name, zeros[:, 0])[self.with_past] for name in names]
            ),
            np.dstack([ledger.scales.get(name, zeros)[self.issued] for name in names]),
        )

    def blend(self, means: Floats, priors: Floats, scales: Floats) -> _Blended:
        """Start from the prior weights, and move away from them as far as the errors say.

        `means` (rows, slots, members) and `priors` (rows, members) begin with the past, and
        `scales` (origins, slots, members) do not. The variance is that which the members expect,
        by their prior weights, and it grows with their disagreement.
        """
        design, issued, abstains = self._design, slice(-self._count, None), np.isnan(means)
        priors = np.where(abstains.any(axis=1), 0, np.nan_to_num(priors))[:, None]
        total = priors.sum(axis=2, keepdims=True)
        priors = priors / np.where(total > 0, total, np.nan)
        prior_mean = (priors * np.nan_to_num(means)).sum(axis=2, keepdims=True)
        # A member that abstains counts as repeating the prior mean, so it gains and loses nothing.
        means = np.where(abstains, prior_mean, means)

        weights = np.broadcast_to(priors[issued], means[issued].shape)
        variance = (weights * np.where(weights > 0, scales, 0) ** 2).sum(axis=2)
        if design.gridded.settings.model.is_blend:
            candidates = np.dstack([prior_mean, means])
            errors = self._actual[..., None] - candidates
            learnt = weigh(errors, candidates[issued], design.days_until_known, design.per_hour)
            learnt = learnt[..., 1:] * ~abstains[issued]
            weights = learnt + weights * np.maximum(1 - learnt.sum(axis=2, keepdims=True), 0)
        mean = (weights * means[issued]).sum(axis=2)
        if design.gridded.settings.model.variance_model:
            variance += (weights * (means[issued] - mean[..., None]) ** 2).sum(axis=2)
        return _Blended(weights, mean, variance)


@dataclass(frozen=True)
class Explanation:
    """Why one origin's forecast is what it is. Each array is (slots,).

    Attributes
    ----------
    contributions : the load that comes from each group of features. The rest is the level.
    factors : by what factor each group of features has changed the usual standard deviation.
    sun : the load that the sun takes off, under the variable that tells it best.
    weights : each member's weight, unless the main member stands alone.
    """

    contributions: dict[str, Floats]
    factors: dict[str, Floats]
    sun: dict[str, Floats]
    weights: dict[str, Floats] = field(default_factory=dict)

    def last_slots(self, count: int) -> Self:
        groups = vars(self).values()
        return type(self)(*({key: each[-count:] for key, each in own.items()} for own in groups))


def explain_last(
    ledger: Ledger, day: int, predictions: Mapping[str, Prediction], weights: dict[str, Floats]
) -> Explanation | None:
    """Explain the origin of `day`, with which the `predictions` and the `weights` end.

    A baseline has nothing to explain.
    """
    if not any(each.contributions for each in predictions.values()):
        return None
    weight_of, row = {name: each[-1] for name, each in weights.items()}, day - ledger.first_day
    zeros = np.zeros(ledger.mean.shape[1])
    groups = ["temperature", *ledger.weather, "calendar", "inputs"]
    contributions = dict.fromkeys(groups, zeros)
    for name, prediction in predictions.items():
        for group in contributions.keys() & prediction.contributions.keys():
            weighted = weight_of[name] * prediction.contributions[group][-1]
            contributions[group] = contributions[group] + np.where(weight_of[name] > 0, weighted, 0)
    factors = dict.fromkeys(["calendar", "temperature", *ledger.weather, "novelty"], zeros + 1)
    sun = {}
    name, main = next(iter(predictions.items()))
    if isinstance(main, MainPrediction) and main.factors:
        # The main member explains as much of the scale as it has of the prior weight. The members'
        # disagreement is shown as part of how new the day is to the model.
        share = ledger.priors[name][row]
        factors = {group: values[-1] ** share for group, values in main.factors.items()}
        factors["novelty"] = factors["novelty"] * (ledger.scale[row] / main.scale[-1]) ** share
        sun = {variable: values[-1] for variable, values in main.sun.items()}
    return Explanation(contributions, factors, sun, weight_of if len(predictions) > 1 else {})
