"""The one forecast that a ledger's members make together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.models.ledger.changes import CountedRows
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS, weigh
from ridgecast.models.members.contract import MainPrediction, Prediction


def blend(ledger: Ledger, design: Design, days: range) -> Floats:
    """Enter the members' weighted mean for some origins, and return the weights.

    Each origin starts from the prior weights, and moves away from them as far as the errors that it
    knew speak for that. The weights have the shape (origins, slots, members), with the members in
    the ledger's order. All the origins must know of the same changes of level.
    """
    start = max(days.start - WEIGHT_DAYS, ledger.first_day, design.first_day)
    with_past, own = ledger.rows(start, days.stop), ledger.rows(days.start, days.stop)
    means = np.stack([each[with_past] for each in ledger.members.values()], axis=2)
    no_prior = np.zeros(len(ledger.mean))
    priors = np.stack([ledger.priors.get(name, no_prior)[with_past] for name in ledger.members], 1)
    priors, abstains = np.nan_to_num(priors)[:, None], np.isnan(means)
    prior_mean = np.nansum(priors * means, axis=2, keepdims=True)
    prior_mean[np.isnan(ledger.prior_scale[with_past])] = np.nan
    # A member that abstains counts as repeating the prior mean, so it gains and loses nothing.
    means = np.where(abstains, prior_mean, means)

    weights = np.broadcast_to(priors, means.shape)[-len(days) :]
    if design.gridded.settings.model.is_blend:
        # Holidays are too unlike other days to say which member is best.
        is_counted = CountedRows(ledger, design.ahead, design.gridded.grid.slots).at(own.start)[
            with_past
        ]
        is_counted &= ~design.holiday[design.rows(start, days.stop)]
        candidates = np.dstack([prior_mean, means])
        errors = (
            np.where(is_counted[:, None], ledger.actual[with_past], np.nan)[..., None] - candidates
        )
        learnt = weigh(errors, candidates[-len(days) :], design.days_until_known, design.per_hour)
        learnt = learnt[..., 1:] * ~abstains[-len(days) :]
        weights = learnt + weights * np.maximum(1 - learnt.sum(axis=2, keepdims=True), 0)

    means = means[-len(days) :]
    ledger.mean[own] = mean = (weights * means).sum(axis=2)
    ledger.scale[own] = ledger.prior_scale[own]
    if design.gridded.settings.model.variance_model:
        disagreement = (weights * (means - mean[..., None]) ** 2).sum(axis=2)
        ledger.scale[own] = np.hypot(ledger.prior_scale[own], np.sqrt(disagreement))
    return weights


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
    ledger: Ledger, day: int, predictions: Mapping[str, Prediction], weights: Floats
) -> Explanation | None:
    """Explain the origin of `day`, with which the `predictions` and the `weights` end.

    A baseline has nothing to explain.
    """
    if not any(each.contributions for each in predictions.values()):
        return None
    weight_of = dict(zip(ledger.members, weights[-1].T, strict=True))
    zeros, scale = np.zeros(weights.shape[1]), ledger.scale[day - ledger.first_day]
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
        share = ledger.priors[name][day - ledger.first_day]
        factors = {group: values[-1] ** share for group, values in main.factors.items()}
        sun = {variable: values[-1] for variable, values in main.sun.items()}
    factors["novelty"] = factors["novelty"] * scale / ledger.prior_scale[day - ledger.first_day]
    return Explanation(contributions, factors, sun, weight_of if len(predictions) > 1 else {})
