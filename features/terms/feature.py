"""What a feature is, and how features are made from others."""

from dataclasses import dataclass, replace

from ridgecast.arrays import Floats


@dataclass(frozen=True)
class Feature:
    """One column of a design. Models go by these fields, never by the words in a name.

    Attributes
    ----------
    name : shown to users, and the key of a saved coefficient.
    variable : what its values measure, such as "load" or "temperature".
    group : the component of a forecast's explanation that it counts towards.
    least_scale : it is standardised as if its standard deviation were at least this. So a feature
        that hardly varied in training cannot get a steep slope.
    linear_only : whether it is a hinge, an interaction or a single holiday. A model that is not
        linear can do without those.
    proxy_for : the weather variable for which it is only a proxy, if the model has that too.
    steep_at_zero : whether it is steepest near zero, as a square root is. Its slope then says
        little about values below those in training.
    """

    name: str
    variable: str
    group: str
    least_scale: float = 0.0
    linear_only: bool = False
    proxy_for: str = ""
    steep_at_zero: bool = False


# Features with their values. In a design those broadcast to (origins, slots).
Columns = dict[Feature, Floats]


def plain(variable: str, named: dict[str, Floats], group: str | None = None) -> Columns:
    """Make features from named values of a variable. Their group is by default the variable."""
    return {Feature(name, variable, group or variable): values for name, values in named.items()}


def crossed(columns: Columns, factors: Columns) -> Columns:
    """The interactions: the product of each of the `columns` with each of the `factors`."""
    return {
        replace(
            feature,
            name=f"{feature.name} × {factor.name}",
            least_scale=max(feature.least_scale, factor.least_scale),
            linear_only=True,
        ): values * multiplier
        for factor, multiplier in factors.items()
        for feature, values in columns.items()
    }
