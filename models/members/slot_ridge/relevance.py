"""Testing whether each weather variable other than temperature matters to the load.

The adaptive penalty judges terms one by one, and of twenty useless ones it keeps a few by chance.
So each variable is first judged as a whole. Its *strength* is the Wald statistic of all its terms
per degree of freedom, summed over some slots. Weak variables are removed by backward elimination.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.feature import Feature
from ridgecast.models.members.slot_ridge.normal_equations import JITTER

# A variable is dropped unless its strength is above this. Pure noise has about 1, and somewhat more
# because errors last for days.
_CHANCE_STRENGTH = 1.5


@dataclass
class SlotFit:
    """One slot's plain ridge.

    Attributes
    ----------
    coef : (features,) the standardised coefficients.
    covariance : (features, features) their covariance, in multiples of the noise variance.
    penalty : the ridge penalty.
    noise : the noise variance.
    """

    coef: Floats
    covariance: Floats
    penalty: float
    noise: float

    def wald(self, terms: Ints) -> tuple[float, float]:
        """The Wald statistic of some terms, and their effective degrees of freedom."""
        covariance = self.covariance[np.ix_(terms, terms)]
        explained = self.coef[terms] @ np.linalg.solve(covariance, self.coef[terms])
        return float(explained / self.noise), len(terms) - self.penalty * covariance.trace()

    def drop(self, terms: Ints) -> None:
        """Become the fit without some terms, by conditioning on their coefficients being zero."""
        slopes = np.linalg.solve(self.covariance[np.ix_(terms, terms)], self.covariance[terms]).T
        self.coef = self.coef - slopes @ self.coef[terms]
        self.covariance = self.covariance - slopes @ self.covariance[terms]


def feature_shares(fits: list[SlotFit], features: list[Feature], tested: list[str]) -> Floats:
    """The share (features,) of its expected size that each coefficient keeps.

    A feature of one of the `tested` variables has that variable's share. One that stands in for
    such a variable, as a clear sky does for sunshine, has what the variable leaves.
    """
    variables = np.array([feature.variable for feature in features])
    shares = _variable_shares(fits, {name: np.flatnonzero(variables == name) for name in tested})
    as_variable = [shares.get(feature.variable, 1) for feature in features]
    as_stand_in = [1 - shares.get(feature.proxy_for, 0) for feature in features]
    # A dropped feature keeps a trace, since its penalty must stay finite.
    return np.maximum(np.multiply(as_variable, as_stand_in), np.sqrt(JITTER))


def _variable_shares(fits: list[SlotFit], terms_of: dict[str, Ints]) -> dict[str, float]:
    """Each variable's share, from 0 if it is dropped to nearly 1.

    Only the weakest is dropped at a time, so that of two variables which say the same, one stays.
    """
    shares = dict.fromkeys(terms_of, 0.0)
    remaining = {name: terms for name, terms in terms_of.items() if len(terms)}
    while remaining:
        strengths = {name: _strength(fits, terms) for name, terms in remaining.items()}
        weakest = min(strengths, key=strengths.__getitem__)
        if strengths[weakest] > _CHANCE_STRENGTH:
            # A share rises steeply from that threshold, and is nearly 1 at twice the strength.
            for name, strength in strengths.items():
                shares[name] = np.sqrt(1 - (_CHANCE_STRENGTH / strength) ** 4)
            break
        for fit in fits:
            fit.drop(remaining[weakest])
        del remaining[weakest]
    return shares


def _strength(fits: list[SlotFit], terms: Ints) -> float:
    statistic, freedom = np.sum([fit.wald(terms) for fit in fits], axis=0)
    return float(statistic / max(freedom, 1e-9))
