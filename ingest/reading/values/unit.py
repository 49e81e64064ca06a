"""A unit, and the conversion from it."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Unit:
    """A linear map to the standard unit. Energy is per interval, so it is divided by the step."""

    name: str
    scale: float = 1.0
    zero: float = 0.0
    is_energy: bool = False
    assumed: bool = False

    def convert(self, values: pd.Series, step: pd.Timedelta) -> pd.Series:
        per_hour = pd.Timedelta(hours=1) / step if self.is_energy else 1
        return (values - self.zero) * (self.scale * per_hour)
