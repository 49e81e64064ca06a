"""Refitting the members other than the main one, whose fits are never saved."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ridgecast.features.design import Design
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.models.members.contract import Member, Prediction


def predict_with_refits(
    member: Member, design: Design, main_fit_day: int, days: range
) -> dict[str, Prediction]:
    """A member is fitted whenever the main one is, and again every four weeks after that."""
    pieces = defaultdict(list)
    first_fit = days.start - (days.start - main_fit_day) % USUAL_DAYS
    for day in range(first_fit, days.stop, USUAL_DAYS):
        served = range(max(day, days.start), min(day + USUAL_DAYS, days.stop))
        for name, piece in member.fit(design, day).predict(design, served, design.weather).items():
            pieces[name].append(piece)
    return {name: _joined(own) for name, own in pieces.items()}


def _joined(pieces: Sequence[Prediction]) -> Prediction:
    """The predictions for successive origins as one."""
    contributions = {
        group: np.vstack(
            [each.contributions.get(group, np.zeros(each.mean.shape)) for each in pieces]
        )
        for group in {group for each in pieces for group in each.contributions}
    }
    scales = [each.scale for each in pieces if each.scale is not None]
    mean = np.vstack([each.mean for each in pieces])
    return Prediction(mean, contributions, np.vstack(scales) if scales else None)
