"""The one forecast that a ledger's members make together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS, weigh
from ridgecast.models.members.contract import MainPrediction, Prediction


def blend(ledger: Ledger, design: Design, days: range) -> Floats:
    """Enter the members' weighted mean for some origins, and return the weights.

    Each origin weighs the members by the errors that it knew. The weights have the shape
    (origins, slots, members), with the members in the ledger's order. The more the members
    disagree, the larger is the blend's scale.
    """
    start = max(days.start - WEIGHT_DAYS, ledger.first_day, design.first_day)
    with_past, of_design = ledger.rows(start, days.stop), design.rows(start, days.stop)
    means = np.stack([each[with_past] for each in ledger.members.values()], axis=2)
    # A member that abstains counts as repeating the main one, so that it gains and loses nothing.
    abstains = np.isnan(means)
    means = np.where(abstains, means[..., :1], means)
    # Holidays are too unlike other days to say which member is best.
    is_counted = ledger.is_scored[with_past] & ~design.holiday[of_design]
    errors = np.where(is_counted, design.target[:, of_design], np.nan).T[:, :, None] - means

    means, abstains = means[-len(days) :], abstains[-len(days) :]
    weights = np.ones(means.shape)
    if len(ledger.members) > 1:
        weights = weigh(errors, means, design.days_until_known, design.per_hour) * ~abstains
        weights[..., 0] = np.maximum(1 - weights[..., 1:].sum(axis=2), 0)

    own = ledger.rows(days.start, days.stop)
    ledger.mean[own] = mean = (weights * means).sum(axis=2)
    ledger.scale[own] = scale = ledger.main_scale[own]
    if design.gridded.settings.model.variance_model:
        disagreement = (weights * (means - mean[..., None]) ** 2).sum(axis=2)
        ledger.scale[own] = np.hypot(scale, np.sqrt(disagreement))  # An infinite scale stays so.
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
    ledger: Ledger, main: MainPrediction, predictions: Mapping[str, Prediction], weights: Floats
) -> Explanation | None:
    """Explain the ledger's last origin, with which the `predictions` and the `weights` end too.

    A baseline has nothing to explain.
    """
    if not main.contributions:
        return None
    weight_of = dict(zip(ledger.members, weights[-1].T, strict=True))
    contributions = {group: np.zeros(weights.shape[1]) for group in main.contributions}
    for name, prediction in predictions.items():
        for group in contributions.keys() & prediction.contributions.keys():
            weighted = weight_of[name] * prediction.contributions[group][-1]
            contributions[group] += np.where(weight_of[name] > 0, weighted, 0)
    factors = {group: values[-1] for group, values in main.factors.items()}
    # The members' disagreement is shown as part of how new the day is to the model.
    factors["novelty"] = factors["novelty"] * ledger.scale[-1] / main.scale[-1]
    sun = {variable: values[-1] for variable, values in main.sun.items()}
    return Explanation(contributions, factors, sun, weight_of if len(weight_of) > 1 else {})
