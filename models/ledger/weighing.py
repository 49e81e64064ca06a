"""The members' weights, from the errors that each origin knew."""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights

WEIGHT_DAYS = 56
_HALF_LIFE_DAYS = 30.0
# Weights are found every few hours, half from the nearby hours and half from the whole day.
_HOURS_APART = 3
_SIZE_POOLING_HOURS = 2.0
_SMALL_ERROR = 0.4  # of the day's best errors; below it, the loss is a squared one
# Moving all the weight off the first member costs this many days of the best member's errors.
_PRIOR_DAYS = 0.3
# Today counts as this many days on which the first member is right. That matters only where the
# others part from it far more than they lately have, which their errors cannot vouch for.
_TODAY_DAYS = 0.3


def weigh(errors: Floats, means: Floats, wait: int, per_hour: int) -> Floats:
    """Weights (origins, slots, members) for the `means` that gave the last rows of `errors`.

    Each row of errors is known `wait` days later. The weights are not negative, and sum to one.
    With no errors, the first member has them all.
    """
    days, slots, members = errors.shape
    ages = np.arange(days - len(means), days)[:, None] - np.arange(days)
    recency = np.where((ages >= wait) & (ages <= WEIGHT_DAYS), 0.5 ** (ages / _HALF_LIFE_DAYS), 0)
    errors = np.where(np.isnan(errors).any(axis=2, keepdims=True), 0, errors)
    sizes, known = _sizes(errors, per_hour), np.maximum(recency.sum(axis=1, keepdims=True), 1e-9)
    losses = np.tensordot(recency, _products(errors, sizes, per_hour), 1)
    usual = losses.diagonal(axis1=2, axis2=3).min(axis=2) / known
    departures = np.nan_to_num(means - means[..., :1])
    losses += _TODAY_DAYS * _products(departures, recency @ sizes / known, per_hour)
    largest = losses.diagonal(axis1=2, axis2=3).max(axis=2)
    prior = np.maximum(_PRIOR_DAYS * usual + 1e-9 * largest, 1e-100)
    at_anchors = _on_simplex(losses / prior[..., None, None] + np.eye(members))
    return anchor_slots(slots, _HOURS_APART * per_hour)[1] @ at_anchors


def _sizes(errors: Floats, per_hour: int) -> Floats:
    """By (day, slot), how large the first member's errors were.

    Dividing squared errors by that makes their sum an absolute loss, which one odd day cannot
    rule. It also leans towards that member on the days when it did well.
    """
    nearby = neighbour_weights(errors.shape[1], _SIZE_POOLING_HOURS * per_hour)
    best = (errors**2).min(axis=2).mean(axis=1, keepdims=True)
    return np.sqrt(errors[:, :, 0] ** 2 @ nearby.T) + _SMALL_ERROR * np.sqrt(best)


def _products(errors: Floats, sizes: Floats, per_hour: int) -> Floats:
    """By (day, anchor, member, member), the products of errors over their sizes."""
    days, slots, members = errors.shape
    products = (errors / np.maximum(sizes, 1e-100)[:, :, None])[..., None] * errors[:, :, None]
    anchors, _ = anchor_slots(slots, _HOURS_APART * per_hour)
    pooling = (neighbour_weights(slots, _HOURS_APART * per_hour)[anchors] + 1 / slots) / 2
    pooled = pooling @ products.reshape(days, slots, members**2)
    return pooled.reshape(days, len(anchors), members, members)


def _on_simplex(systems: Floats) -> Floats:
    """The w that minimise wᵀAw - 2w₀ and sum to one. The most negative is dropped until none is."""
    members = systems.shape[-1]
    identity, kept = np.eye(members), np.ones(systems.shape[:-1], bool)
    while True:
        reduced = np.where(kept[..., None] & kept[..., None, :], systems, identity)
        sides = np.stack([kept * identity[0], kept], axis=-1)
        pull, even = np.moveaxis(np.linalg.solve(reduced, sides), -1, 0)
        weights = pull + even * ((1 - pull.sum(axis=-1)) / even.sum(axis=-1))[..., None]
        dropped = (weights < 0) & (weights == weights.min(axis=-1, keepdims=True))
        if not dropped.any():
            return weights
        kept &= ~dropped
