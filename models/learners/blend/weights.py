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


def _error_products(errors: Floats, per_hour: int) -> Floats:
    """By (day, anchor, member, member), the products of errors (days, slots, members).

    Dividing by the size of the first member's errors makes their sum an absolute loss, which one
    odd day cannot rule. It also leans towards that member on the days when it did well.
    """
    days, slots, members = errors.shape
    errors = np.where(np.isnan(errors).any(axis=2, keepdims=True), 0, errors)
    squares = errors[:, :, 0] ** 2
    nearby = np.sqrt(squares @ neighbour_weights(slots, _SIZE_POOLING_HOURS * per_hour).T)
    sizes = nearby + _SMALL_ERROR * np.sqrt((errors**2).min(axis=2).mean(axis=1, keepdims=True))
    shares = 1 / np.maximum(sizes, 1e-100)
    products = (shares[:, :, None] * errors)[..., None] * errors[:, :, None]
    anchors, _ = anchor_slots(slots, _HOURS_APART * per_hour)
    pooling = (neighbour_weights(slots, _HOURS_APART * per_hour)[anchors] + 1 / slots) / 2
    pooled = pooling @ products.reshape(days, slots, members**2)
    return pooled.reshape(days, len(anchors), members, members)


def weigh(errors: Floats, origins: int, wait: int, per_hour: int) -> Floats:
    """Weights (origins, slots, members) for the last rows of errors, each known `wait` days later.

    They are not negative, and sum to one. With no errors, the first member has them all.
    """
    days, slots, members = errors.shape
    ages = np.arange(days - origins, days)[:, None] - np.arange(days)
    recency = np.where((ages >= wait) & (ages <= WEIGHT_DAYS), 0.5 ** (ages / _HALF_LIFE_DAYS), 0)
    losses = np.tensordot(recency, _error_products(errors, per_hour), 1)
    own = losses.diagonal(axis1=2, axis2=3)
    usual = own.min(axis=2) / np.maximum(recency.sum(axis=1, keepdims=True), 1e-9)
    prior = np.maximum(_PRIOR_DAYS * usual + 1e-9 * own.max(axis=2), 1e-100)
    at_anchors = _on_simplex(losses / prior[..., None, None] + np.eye(members))
    return anchor_slots(slots, _HOURS_APART * per_hour)[1] @ at_anchors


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
