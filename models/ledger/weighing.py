"""The weights of the members in a blend, from the errors that each origin knew.

The blend's error on a past day is wᵀe, for the members' weights w and errors e. The weights are not
negative, sum to one, and minimise

    Σ recency · (wᵀe)² / size  +  today's penalty  +  prior · |w - w₀|²

The sum is over the last weeks. Dividing by the `size` of the first member's errors on each day
makes it act like a sum of absolute errors, which one odd day cannot dominate. w₀ gives all the
weight to the first member, which is the mean of the others by their prior weights. Today's penalty
holds back a member that is far from it today.
"""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights
from ridgecast.models.robust import SPELL_HOURS

# The errors of this many days before an origin count. Their weight halves over half of them.
WEIGHT_DAYS = 56
# A day's size includes this share of its smallest errors. Below that, the loss is quadratic.
_SIZE_FLOOR_SHARE = 0.4
# The strength of the prior, in days of the best member's loss. Today also counts as this many days
# on which the first member was exactly right. That matters only where another diverges from it far
# more than it lately has, so that its past errors say little about today.
_PRIOR_DAYS = 0.3


def weigh(errors: Floats, means: Floats, wait: int, per_hour: int) -> Floats:
    """The weights (origins, slots, members) for some origins' forecasts, `means`, of that shape.

    `errors` (days, slots, members) end with those of the same origins, and each day's are known
    `wait` days later. A slot counts only if all members have an error in it. Without any errors,
    the first member has all the weight.
    """
    days, slots, members = errors.shape
    ages = np.arange(days - len(means), days)[:, None] - np.arange(days)
    is_known = (ages >= wait) & (ages <= WEIGHT_DAYS)
    recency = np.where(is_known, 0.5 ** (2 * ages / WEIGHT_DAYS), 0)  # (origins, days)
    known_days = np.maximum(recency.sum(axis=1, keepdims=True), 1e-9)
    errors = np.where(np.isnan(errors).any(axis=2, keepdims=True), 0, errors)
    sizes = _sizes(errors, per_hour)

    # The loss of weights w is wᵀ losses w. Its shape is (origins, anchors, members, members).
    losses = np.tensordot(recency, _loss_matrices(errors, sizes, per_hour), 1)
    best_daily_loss = losses.diagonal(axis1=2, axis2=3).min(axis=2) / known_days
    divergences = np.nan_to_num(means - means[..., :1])
    losses += _PRIOR_DAYS * _loss_matrices(divergences, recency @ sizes / known_days, per_hour)
    # The small terms keep the equations solvable where a member has made no error at all.
    worst_loss = losses.diagonal(axis1=2, axis2=3).max(axis=2)
    prior = np.maximum(_PRIOR_DAYS * best_daily_loss + 1e-9 * worst_loss, 1e-100)

    systems = losses / prior[..., None, None] + np.eye(members)
    at_anchors = _minimum_on_simplex(systems.reshape(-1, members, members))
    _, interpolation = anchor_slots(slots, round(SPELL_HOURS * per_hour))
    return interpolation @ at_anchors.reshape(systems.shape[:-1])


def _sizes(errors: Floats, per_hour: int) -> Floats:
    """How large the first member's errors were (days, slots), given all members' `errors`.

    Going by the first member also favours it, since the days on which it did well count for more.
    """
    pooling = neighbour_weights(errors.shape[1], SPELL_HOURS * per_hour)
    smallest = np.sqrt((errors**2).min(axis=2).mean(axis=1, keepdims=True))
    return np.sqrt(errors[:, :, 0] ** 2 @ pooling.T) + _SIZE_FLOOR_SHARE * smallest


def _loss_matrices(errors: Floats, sizes: Floats, per_hour: int) -> Floats:
    """The products e eᵀ / size of each day's errors, as (days, anchors, members, members).

    An anchor's matrix is a mean over the slots: half over the nearby ones, and half over all.
    """
    days, slots, members = errors.shape
    relative = errors / np.maximum(sizes, 1e-100)[:, :, None]
    products = np.einsum("dsm,dsn->dsmn", relative, errors)
    anchors, _ = anchor_slots(slots, round(SPELL_HOURS * per_hour))
    pooling = (neighbour_weights(slots, SPELL_HOURS * per_hour)[anchors] + 1 / slots) / 2
    pooled = pooling @ products.reshape(days, slots, members**2)
    return pooled.reshape(days, len(anchors), members, members)


def _minimum_on_simplex(systems: Floats) -> Floats:
    """For each matrix A (problems, members, members), the weights that minimise wᵀAw - 2w[0].

    The weights (problems, members) sum to one. While any is negative, the member with the most
    negative one is dropped, and the problem is solved again without it. A dropped member
    never returns, so the minimum is only approximate.
    """
    identity = np.eye(systems.shape[-1])
    weights, is_kept = np.empty(systems.shape[:-1]), np.ones(systems.shape[:-1], bool)
    unsolved = np.arange(len(systems))
    while len(unsolved):
        kept = is_kept[unsolved]
        reduced = np.where(kept[:, :, None] & kept[:, None], systems[unsolved], identity)
        # With a Lagrange multiplier m for their sum, the weights are A⁻¹w₀ + m A⁻¹1.
        solutions = np.linalg.solve(reduced, np.stack([kept * identity[0], kept], axis=2))
        unconstrained, direction = solutions[..., 0], solutions[..., 1]
        multiplier = (1 - unconstrained.sum(axis=1)) / direction.sum(axis=1)
        weights[unsolved] = found = unconstrained + multiplier[:, None] * direction
        is_dropped = (found < 0) & (found == found.min(axis=1, keepdims=True))
        is_kept[unsolved] &= ~is_dropped
        unsolved = unsolved[is_dropped.any(axis=1)]
    return weights
