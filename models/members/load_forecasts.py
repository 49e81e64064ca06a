"""Other people's forecasts of the load, each as a member under its own name."""

from typing import Self

import numpy as np

from ridgecast.features.conditions import load_forecasts_at
from ridgecast.features.design import Design
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import Prediction


class LoadForecasts:
    """Each repeats the newest issue that an origin knew. It abstains unless that covers the day."""

    def fit(self, design: Design, day: int) -> Self:
        return self

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, Prediction]:
        conditions, as_of = design.conditions, design.as_of if days[-1] == design.days[-1] else None
        known = load_forecasts_at(
            design.gridded, design.ahead, np.array(days), conditions.issue_minute, as_of
        )
        return {
            name: Prediction(np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values))
            for name, values in known.items()
            if name not in conditions.lacking
        }
