"""The weather variables, with what every part of the pipeline needs to know of each."""

from dataclasses import dataclass
from typing import Literal

VariableName = Literal[
    "temperature", "irradiance", "cloud_cover", "humidity", "dew_point", "wind_speed"
]


@dataclass(frozen=True)
class Variable:
    """A variable. Its `name` is that of its config section and of its part of a `History`.

    Attributes
    ----------
    lowest, highest : what can be measured, with room for a sensor's own error.
    revision : about how far a weather model's archive differs from its first values.
    is_mean : a value is the mean of the interval that ends at its time, and not an instant's.
    """

    name: VariableName
    unit: str
    lowest: float
    highest: float
    revision: float
    is_mean: bool = False

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def true_range(self) -> tuple[float, float]:
        """Without the room for a sensor's error."""
        return self.lowest if self.unit == "°C" else 0, 100 if self.unit == "%" else self.highest

    @property
    def forecast(self) -> str:
        """The name of the section, and of the part of a history, that holds its forecasts."""
        return f"{self.name}_forecast"


TEMPERATURE = Variable("temperature", "°C", -90, 70, revision=1)
VARIABLES: dict[str, Variable] = {
    variable.name: variable
    for variable in (
        TEMPERATURE,
        Variable("irradiance", "W/m²", -30, 1600, revision=50, is_mean=True),
        Variable("cloud_cover", "%", 0, 100, revision=25),
        Variable("humidity", "%", 0, 105, revision=8),
        Variable("dew_point", "°C", -90, 37, revision=2),
        Variable("wind_speed", "km/h", 0, 300, revision=5),
    )
}
DARK = 5  # W/m², with a sensor's offset. A day of MJ/m² or kW/m² stays below it too
SUNSHINE = ("irradiance", "cloud_cover")
FORECASTS = tuple(variable.forecast for variable in VARIABLES.values())
# The variable of each section of readings or of forecasts.
SECTIONS = {name: each for each in VARIABLES.values() for name in (each.name, each.forecast)}
