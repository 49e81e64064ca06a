"""The conditions that a model is fitted for: its issue time, and which data it can count on."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

# Where the weather of the target day comes from:
# - "forecast": the newest weather forecast that had been issued by the origin;
# - "observed": the readings of the target day itself, which are known only in hindsight;
# - "past": the last 24 hours of readings before the origin, repeated.
WeatherSource = Literal["forecast", "observed", "past"]


class WeatherUse(NamedTuple):
    """Where a model takes a variable's values for the target day from."""

    variable: str
    source: WeatherSource
    stations: tuple[str, ...]


@dataclass(frozen=True)
class Conditions:
    """What a model is fitted for and calibrated under. Each set of conditions has its own model.

    Attributes
    ----------
    ahead : how many days after the origin's day the target day lies.
    issue_minute : the origin's time of day, in minutes after local midnight.
    weather : the weather variables that the model uses.
    inputs : the names of the user's other inputs that it uses.
    late_hours : how much older than usual the newest load is.
    unseen_periods : the numbers of the user's periods that have occurred since the fit, but of
        which the fit had no day.
    unlogged_slots : the times of day at which the fit had too little load, such as those outside
        a shop's opening hours.
    lacking : the names of the other people's forecasts of the load that the origin did not have.
    """

    ahead: int
    issue_minute: int
    weather: tuple[WeatherUse, ...] = ()
    inputs: tuple[str, ...] = ()
    late_hours: int = 0
    unseen_periods: tuple[int, ...] = ()
    unlogged_slots: tuple[int, ...] = ()
    lacking: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A model file gives lists, but conditions must be hashable.
        for name in ("unseen_periods", "unlogged_slots", "lacking"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def sources(self) -> dict[str, WeatherSource]:
        """The source of each weather variable that the model uses."""
        return {use.variable: use.source for use in self.weather}
