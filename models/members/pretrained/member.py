"""The member "pretrained": in a blend, or alone as a baseline. It has nothing to fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ridgecast.features.design import Design
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import PRETRAINED_MEMBER, MainPrediction, Prediction
from ridgecast.models.members.pretrained.answers import answers_to
from ridgecast.models.members.pretrained.checkpoint import find_checkpoint
from ridgecast.models.members.pretrained.chronos_calls import LEVELS
from ridgecast.models.members.pretrained.question import question_at

# In the warm-up it forecasts from one day in this many, which goes through all days of the week.
SAMPLE_DAYS = 4


@dataclass(frozen=True)
class Pretrained:
    """The member of a blend. It abstains on most days of the warm-up, as its calls are slow.

    It also abstains on a day that is special in a way of which it has been shown no example.
    """

    def fit(self, design: Design, day: int) -> Self:
        return self

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, Prediction]:
        called = [day for day in days if self.is_called(design, day)]
        return {PRETRAINED_MEMBER: _predict(design, days, weather, called, even_blind=False)}

    def is_called(self, design: Design, day: int) -> bool:
        """The sample is fixed by the date, so that one training can take over another's.

        In a series' first week each error counts, and a call on so little load is quick. A model
        for late load is never issued on a day whose load is on time, which is a warm-up to it.
        """
        gridded, conditions = design.gridded, design.conditions
        if day % SAMPLE_DAYS == 0 or day < gridded.grid.first_day + 7:
            return True
        is_late = gridded.load_age(gridded.cutoffs(np.array([day]), conditions.issue_minute))[0] > 0
        return day >= design.first_origin and bool(is_late or not conditions.late_hours)


@dataclass(frozen=True)
class PretrainedAlone:
    """The main member. It forecasts from every origin, as calibration rests on its errors alone."""

    def fit(self, design: Design, day: int) -> Self:
        return self

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, MainPrediction]:
        own = _predict(design, days, weather, days, even_blind=True)
        assert own.scale is not None
        return {
            PRETRAINED_MEMBER: MainPrediction(
                own.mean, scale=own.scale, excess=np.zeros(own.mean.shape)
            )
        }

    def response(self, design: Design, days: range, weather: Scenario) -> MainPrediction:
        """The same in any weather. A newer forecast would take a call for each past day."""
        zeros = np.zeros((len(days), len(design.slots)))
        return MainPrediction(zeros, scale=zeros + 1, excess=zeros)


def _predict(
    design: Design, days: range, weather: Scenario, called: Iterable[int], even_blind: bool
) -> Prediction:
    """The mean and the standard deviation of the normal line that is closest to the quantiles."""
    checkpoint = find_checkpoint(str(design.gridded.settings.model.pretrained))
    questions = {
        day - days.start: question
        for day in called
        if (question := question_at(design, day, weather, checkpoint.takes_covariates))
        and (even_blind or not question.is_blind)
    }
    mean, scale = np.full((2, len(days), len(design.slots)), np.nan)
    scores, answers = ndtri(LEVELS), answers_to(checkpoint, list(questions.values()))
    for (row, question), quantiles in zip(questions.items(), answers, strict=True):
        mean[row] = quantiles.mean(axis=1)
        # Errors are divided by the scale, and the model can tell no smaller difference than this.
        least = question.unit * float(np.finfo(np.float32).eps)
        scale[row] = np.maximum(quantiles @ scores / (scores @ scores), least)
    return Prediction(mean, scale=scale)
