"""How the data that a model is given compares with the data that it was trained on."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.terms.calendar import calendar_columns
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.training.rewrites import LOAD, Rewrite, compare
from ridgecast.weather_variables import FORECASTS, VARIABLES

# Data this close to the training origin is taken from the caller, so that lags see revisions.
_REVISABLE = pd.Timedelta(days=35)
_REPEATED_SHARE = 0.9  # the newest values of a renamed column may have been revised


def find_rewrite(given: History, trained: History, origin: pd.Timestamp) -> Rewrite | None:
    """The gravest way in which a history differs from that of a training at `origin`."""
    pairs = _pairs(trained, _with_names_of(trained, given))
    found = filter(None, (compare(*pair, origin) for pair in pairs))
    return max(found, key=lambda rewrite: rewrite.is_whole, default=None)


def refusal(rewrite: Rewrite, name: str) -> HistoryError:
    return HistoryError(
        f"{name}: {rewrite}, so this is another series or a corrected one. Train a model on it."
    )


def continued(given: History, trained: History, origin: pd.Timestamp) -> History:
    """The history of a training at `origin`, carried on by the one that is given."""
    if given.inputs is None and trained.inputs is not None:
        trained = replace(trained, inputs=trained.inputs[:origin])  # what lay ahead was a plan
    unused: dict[str, Any] = {}
    for name in newer_variables(given, trained):
        unused |= {name: None, VARIABLES[name].forecast: None}
    given = replace(given, **unused) if unused else given
    return _with_names_of(trained, given).after(trained, origin - _REVISABLE)


def newer_variables(given: History, trained: History) -> list[str]:
    """The weather that a model goes without. For a temperature it is refitted instead."""
    known = {"temperature", *variables_of(trained)}
    return [name for name in variables_of(given) if name not in known]


def with_present_calendar(
    fits: Mapping[Conditions, RidgeFit], history: GriddedHistory
) -> dict[Conditions, RidgeFit]:
    """The fits that rely on no calendar term, such as a holiday, that has since been renamed."""

    def is_current(fit: RidgeFit) -> bool:
        grid = history.grid
        present = _calendar_terms(grid.first_day, len(grid.days), history.settings)
        in_use = (np.array(fit.groups) == "calendar") & fit.coef.any(axis=0)
        return present.issuperset(np.array(fit.names)[in_use])

    return {conditions: fit for conditions, fit in fits.items() if is_current(fit)}


@lru_cache(maxsize=8)
def _calendar_terms(first_day: int, days: int, settings: Settings) -> frozenset[str]:
    """The names of the calendar's features on some days, which many series have in common."""
    for_mean, _ = calendar_columns(first_day + np.arange(days), settings)
    return frozenset(feature.name for feature in for_mean)


def _with_names_of(trained: History, given: History) -> History:
    """The given history, with each station and input under the name that the model knows."""
    changes: dict[str, Any] = {}
    for part in (*VARIABLES, "inputs"):
        old, new = getattr(trained, part), getattr(given, part)
        if old is not None and new is not None and (names := _old_names(old, new, part)):
            changes[part] = new.rename(columns=names)
    for part in FORECASTS:
        old, new = getattr(trained, part), getattr(given, part)
        if old is not None and new is not None:
            before, now = old["station"].unique(), new["station"].unique()
            if len(before) == len(now) == 1 and before[0] != now[0]:
                changes[part] = new.assign(station=before[0])
    return replace(given, **changes) if changes else given


def _old_names(old: pd.DataFrame, new: pd.DataFrame, part: str) -> dict[str, str]:
    """A column that repeats the values of one that has gone is that one, as is a lone station."""
    gone, added = old.columns.difference(new.columns), new.columns.difference(old.columns)
    if part in VARIABLES and old.shape[1] == new.shape[1] == 1:
        return dict(zip(added, gone, strict=True))
    names: dict[str, str] = {}
    for before, now in product(gone, added):
        both = pd.concat([old[before], new[now]], axis=1, join="inner").dropna()
        # Any two rare flags agree on most days, so those of the usual value do not count.
        telling = both[both[before] != both[before].median()]
        repeats = len(telling) and (telling[before] == telling[now]).mean() > _REPEATED_SHARE
        if repeats and now not in names and before not in names.values():
            names[now] = before
    return names


def _pairs(old: History, new: History) -> Iterator[tuple[str, pd.Series, pd.Series, float | None]]:
    """Each kind of data that both have, the load first, with any fixed size of a revision."""
    yield LOAD, old.load, new.load, None
    for name, variable in VARIABLES.items():
        (before, old_issues), (now, new_issues) = weather_of(old, name), weather_of(new, name)
        if before is not None and now is not None:
            for station in before.columns.intersection(now.columns):
                kind = variable.label + f" at {station!r}" * (before.shape[1] > 1)
                yield kind, before[station], now[station], variable.revision
        if old_issues is not None and new_issues is not None:
            both = old_issues.merge(new_issues, on=["station", "time", "issued"]).set_index("time")
            yield f"{variable.label} forecast", both["value_x"], both["value_y"], variable.revision
    if old.inputs is not None and new.inputs is not None:
        for name in old.inputs.columns.intersection(new.inputs.columns):
            yield f"input {name!r}", old.inputs[name], new.inputs[name], None
