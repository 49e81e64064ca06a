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
    group : the part of an explanation that it counts towards.
    least_scale : it is standardised as if it varied by at least this much.
    linear_only : a knot, crossing or single holiday, which a model that is not linear can spare.
    stands_in_for : a weather variable that it is only a guess at.
    steep_at_zero : a curve that says little of the values below those in training.
    """

    name: str
    variable: str
    group: str
    least_scale: float = 0.0
    linear_only: bool = False
    stands_in_for: str = ""
    steep_at_zero: bool = False


# The values broadcast to (days, slots).
Columns = dict[Feature, Floats]


def plain(variable: str, named: dict[str, Floats], group: str | None = None) -> Columns:
    """Features that are values of a variable, by default in the variable's own group."""
    return {Feature(name, variable, group or variable): values for name, values in named.items()}


def crossed(columns: Columns, factors: Columns) -> Columns:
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
