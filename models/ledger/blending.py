"""The blend's members, and the one forecast that they make together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.config.settings import ModelSettings
from ridgecast.features.design import Design
from ridgecast.models.members.contract import Prediction, training_rows
from ridgecast.models.members.short_ridges import SHORT_MEMORY_DAYS, short_forecasts

MEMBERS = ("long_memory", "fast_drift", "short_memory", "no_weather", "recent_profile")
_LONG, _SHORT = slice(0, 2), slice(2, 4)
# The short ridges are fitted again after this long, however old the model is.
_SHORT_REFIT_DAYS = 28


@dataclass(frozen=True)
class Members:
    """The `means` (rows, slots, members), and likewise the `parts` of them beside the level.

    Where a member has nothing to say, as all but the long ridges on a holiday, it is not `own`,
    and repeats the first.
    """

    means: Floats
    parts: dict[str, Floats]
    own: np.ndarray


def members_of(design: Design, settings: ModelSettings, day: int, long: Prediction) -> Members:
    """The members' forecasts for the origins of the `long` ridge's prediction, from `day` on."""
    shape = (*long.mean.shape, len(MEMBERS))
    means, own = np.zeros(shape), np.zeros(shape, bool)
    parts = {name: np.zeros(shape) for name in long.parts if name != "level"}
    means[..., 0], own[..., 0] = long.mean, True
    if long.with_fast_drift is not None:
        means[..., 1], own[..., 1] = long.with_fast_drift, True
    for name, values in parts.items():
        values[..., _LONG] = long.parts[name][..., None]
    if (profile := design.profile) is not None:
        for at, window, rows in _short_fits(design, settings, day, len(means)):
            if short := short_forecasts(design, profile, window, rows):
                means[at, :, _SHORT], means[at, :, -1] = short.means.T, profile[:, rows].T
                own[at, :, _SHORT.start :] = short.familiar[:, None, None]
                for name, values in parts.items():
                    terms = short.terms[:, :, np.array(short.groups) == name]
                    values[at, :, _SHORT] = terms.sum(axis=2).T
    return Members(np.where(own, means, means[..., :1]), parts, own)


def blended(long: Prediction, members: Members, weights: Floats, with_spread: bool) -> Prediction:
    """The members' weighted mean. Where they disagree, it is less sure."""
    weights = weights * members.own
    weights[..., 0] = np.maximum(1 - weights[..., 1:].sum(axis=2), 0)
    mean = (weights * members.means).sum(axis=2)
    disagreement = (weights * (members.means - mean[..., None]) ** 2).sum(axis=2)
    widening = np.sqrt(1 + with_spread * disagreement / long.scale**2)
    prediction = replace(long, mean=mean, scale=long.scale * widening)
    if not long.parts:
        return prediction
    parts = {name: (weights * values).sum(axis=2) for name, values in members.parts.items()}
    return replace(
        prediction,
        parts=parts | {"level": mean - sum(parts.values())},
        factors=long.factors | {"novelty": long.factors["novelty"] * widening},
        weights=dict(zip(MEMBERS, np.moveaxis(weights, 2, 0), strict=True)),
    )


def _short_fits(
    design: Design, settings: ModelSettings, day: int, count: int
) -> Iterator[tuple[slice, slice, slice]]:
    """For each fit, its origins among the `count`, its window, and its rows in the design."""
    for first in range(0, count, _SHORT_REFIT_DAYS):
        stop = min(first + _SHORT_REFIT_DAYS, count)
        known = training_rows(design, settings, day + first)
        window = slice(max(known.start, known.stop - SHORT_MEMORY_DAYS), known.stop)
        yield slice(first, stop), window, design.rows(day + first, day + stop)
