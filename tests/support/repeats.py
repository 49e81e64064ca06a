"""Work that hundreds of tests have in common, done once in each test process.

Most tests have the same days and weather, and change the load only near its end. What is kept here
depends on nothing but its arguments, and is looked up by their whole content. So a result is what
the same call would give again, and cannot hide a leak.
"""

import pickle
from collections import OrderedDict
from copy import deepcopy
from functools import cached_property, partial
from hashlib import sha256

from ridgecast.features import sharing
from ridgecast.features.weather import forecasts
from ridgecast.models.ledger import blending
from ridgecast.models.members.recent_days import member, posterior


def share_repeated_work():
    """Give the product's own sharing more room than in a command, and add the dearest steps."""
    sharing._MOST_BYTES, sharing._MOST_RESULTS = 2**29, 2048
    posterior._factor = posterior._shared_factor
    member.Posterior = _LazyPosterior
    forecasts.corrections = partial(_Results(most=1000).of, forecasts.corrections)
    blending.weigh = partial(_Results(most=2000).of, blending.weigh)


class _Results:
    """The last results of one function. Each caller gets a copy, which it may change."""

    def __init__(self, most):
        self._most, self._kept = most, OrderedDict()

    def of(self, function, *arguments, context=b""):
        key = context + _digest(arguments)
        if (result := self._kept.pop(key, None)) is None:
            result = function(*arguments)
        self._kept[key] = result
        if len(self._kept) > self._most:
            self._kept.popitem(last=False)
        return deepcopy(result)


class _LazyPosterior:
    """A `Posterior` that is only worked out once it is asked for a forecast that is new."""

    _forecasts = _Results(most=30_000)  # of about 3 kB each

    def __init__(self, *arguments):
        self._arguments, self._key = arguments, _digest(arguments)

    def forecast(self, *arguments):
        return self._forecasts.of(self._new_forecast, *arguments, context=self._key)

    def _new_forecast(self, *arguments):
        return self._posterior.forecast(*arguments)

    @cached_property
    def _posterior(self):
        return posterior.Posterior(*self._arguments)


def _digest(arguments):
    return sha256(pickle.dumps(arguments, protocol=5)).digest()
