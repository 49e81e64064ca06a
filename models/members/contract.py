"""What a member must do. A *member* is anything that forecasts the load.

To write one, give a class a method `fit`, whose result has a method `predict`, and add the class
to `BLENDED` in `catalogue`. The engine does the rest: it refits the member, enters its forecasts
in the ledger, weighs it by its errors, and shows its weight in explanations.

There is no method that takes in new data. The design that `predict` gets holds all that has
arrived since the fit, and a member may learn from that as it goes.

In the shapes of arrays, *origins* are consecutive days on which a forecast is issued, and *slots*
are the times of the target day. Load is in MW.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from ridgecast.arrays import Floats
from ridgecast.features.design import Design
from ridgecast.features.weather_design import Scenario

# The name of the member that needs only a day of load.
RECENT_MEMBER = "recent_days"
# The name of the member that is a pretrained model.
PRETRAINED_MEMBER = "pretrained"
# A design has at least this many known days before a fit, unless the history or the training
# window is shorter. A young series' design may have only its own origin.
LOOK_BACK_DAYS = 180
# The standard deviation grows by its own size with this many °C beyond the training range.
EXTRAPOLATION_DEGREES = 6.0


@dataclass(frozen=True)
class Prediction:
    """One member's point forecasts. Each array is (origins, slots).

    Attributes
    ----------
    mean : the forecast, or NaN where the member abstains. Its weight then goes to the main member.
    contributions : optionally, how much of the mean comes from "calendar", from "inputs" and from
        each weather variable. Explanations show the rest as the level.
    scale : optionally, the standard deviation of its error, before calibration.
    """

    mean: Floats
    contributions: dict[str, Floats] = field(default_factory=dict)
    scale: Floats | None = None


class Fit(Protocol):
    def predict(self, design: Design, days: range, weather: Scenario) -> Mapping[str, Prediction]:
        """Forecast from the origins of `days`, none of which is before the fit, given the weather.

        The result has a prediction under the member's name, or several if one fit serves several
        members. The names must be the same in each call.

        The design and `weather` hold all its origins, the later ones too, so a member must take
        care to read no future. The origin in row i may use:

        - the weather, and the matrices of `design.features(weather)`, of the rows up to i;
        - `design.known_load(day)` for its own day;
        - `design.target[:, j]` for the rows j up to i - `design.days_until_known`.

        Mind that `target`, `profile` and the matrices have the origins on their last axis.
        """


class Member(Protocol):
    def fit(self, design: Design, day: int) -> Fit:
        """Fit to what was known at the origin of `day`."""


@dataclass(frozen=True, kw_only=True)
class MainPrediction(Prediction):
    """A prediction that also says how sure it is. Each array is (origins, slots).

    Attributes
    ----------
    scale : the standard deviation of its error, before calibration.
    excess : by how many °C the temperature lies outside the range that training saw.
    factors : optionally, by what factor each group of features has changed the usual scale.
    sun : optionally, the load that the sun takes off, under the variable that tells it best.
    """

    scale: Floats = field()  # Unlike any other member's, it has no default.
    excess: Floats
    factors: dict[str, Floats] = field(default_factory=dict)
    sun: dict[str, Floats] = field(default_factory=dict)


class MainFit(Protocol):
    def predict(
        self, design: Design, days: range, weather: Scenario
    ) -> Mapping[str, MainPrediction]:
        """As `Fit.predict`. The first of its predictions is the main one, and never abstains."""

    def response(self, design: Design, days: range, weather: Scenario) -> MainPrediction:
        """What the fit makes of the features of any days, with nothing learnt since the fit.

        Its difference between two scenarios is the effect of a newer weather forecast.
        """


class MainMember(Protocol):
    """The member that `model.name` names. Each model has one, which gives the blend its scale."""

    def fit(self, design: Design, day: int) -> MainFit:
        """Fit to what was known at the origin of `day`. The design holds the whole window."""
