"""Which weather variables earn their terms.

The adaptive penalty judges terms one by one, and of twenty useless ones it keeps a few by chance.
So each variable beside temperature is first judged as a whole.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.feature import Feature

# Terms of pure noise explain about 1 by this measure, and somewhat more as errors last for days.
_CHANCE = 1.5
_DROPPED = 1e-3  # a penalty must stay finite


@dataclass
class SlotFit:
    """One slot's ridge with this `penalty`. Its `covariance` is in multiples of the `noise`."""

    coef: Floats
    covariance: Floats
    penalty: float
    noise: float

    def gain(self, terms: Ints) -> tuple[float, float]:
        """The squared error that some terms explain, and their degrees of freedom."""
        own = self.covariance[np.ix_(terms, terms)]
        explained = self.coef[terms] @ np.linalg.solve(own, self.coef[terms])
        return float(explained / self.noise), len(terms) - self.penalty * own.trace()

    def drop(self, terms: Ints) -> None:
        shift = np.linalg.solve(self.covariance[np.ix_(terms, terms)], self.covariance[terms]).T
        self.coef = self.coef - shift @ self.coef[terms]
        self.covariance = self.covariance - shift @ self.covariance[terms]


def feature_shares(fits: list[SlotFit], features: list[Feature], tried: list[str]) -> Floats:
    """For each feature, the share of its expected size that it keeps.

    The more a variable tells, the less room is left for what stands in for it.
    """
    variables = np.array([feature.variable for feature in features])
    shares = _relevance(fits, {name: np.flatnonzero(variables == name) for name in tried})
    own = [shares.get(feature.variable, 1) for feature in features]
    left = [1 - shares.get(feature.stands_in_for, 0) for feature in features]
    return np.maximum(np.multiply(own, left), _DROPPED)


def _relevance(fits: list[SlotFit], terms_of: dict[str, Ints]) -> dict[str, float]:
    """The weakest goes first, so that of two variables which say the same, one stays."""
    shares = dict.fromkeys(terms_of, 0.0)
    left = {name: terms for name, terms in terms_of.items() if len(terms)}
    while left:
        strengths = {name: _strength(fits, terms) for name, terms in left.items()}
        weakest = min(strengths, key=strengths.__getitem__)
        if strengths[weakest] > _CHANCE:
            # A share rises steeply, and is nearly whole at twice that strength.
            kept = {name: np.sqrt(1 - (_CHANCE / each) ** 4) for name, each in strengths.items()}
            return shares | kept
        for fit in fits:
            fit.drop(left[weakest])
        del left[weakest]
    return shares


def _strength(fits: list[SlotFit], terms: Ints) -> float:
    explained, freedom = np.sum([fit.gain(terms) for fit in fits], axis=0)
    return float(explained / max(freedom, 1e-9))
