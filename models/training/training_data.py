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
from ridgecast.features.categories import with_categories_of
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.terms.calendar import calendar_columns
from ridgecast.local_time import HOUR, nanoseconds
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.training.rewrites import LOAD, Rewrite, compare
from ridgecast.weather_variables import FORECASTS, VARIABLES

# Data this close to the training origin is taken from the caller, so that lags see revisions.
REVISABLE = pd.Timedelta(days=35)
# A column is a renamed one if it repeats this share of its values. The newest may be revised.
_REPEATED_SHARE = 0.9
# Days of load that came late are much if they add this share, and at least this many.
_MUCH_MORE_SHARE, _MUCH_MORE_DAYS = 0.25, 7
EVER = pd.Timestamp.min.tz_localize("UTC").ceil("D")


def find_rewrite(given: History, trained: History, origin: pd.Timestamp) -> Rewrite | None:
    """How a history differs from that of a training at `origin`. A whole rewrite is told first."""
    pairs = _pairs(trained, _with_names_of(trained, given))
    found = filter(None, (compare(*pair, origin) for pair in pairs))
    return max(found, key=lambda rewrite: rewrite.is_whole, default=None)


def has_filled_in(given: History, trained: History, since: pd.Timestamp) -> bool:
    """Whether much load has come for days that a training lacked, from `since` to its last one."""
    last = trained.load.last_valid_index()

    def days_of(history: History) -> int:
        times = nanoseconds(history.load.dropna().loc[since:last].index)
        return len(np.unique(times // (24 * HOUR)))

    known = days_of(trained)
    return days_of(given) - known >= max(_MUCH_MORE_SHARE * known, _MUCH_MORE_DAYS)


def refusal(rewrite: Rewrite, name: str) -> HistoryError:
    """The error for a history that a model cannot serve."""
    return HistoryError(
        f"{name}: {rewrite}, so this is another series or a corrected one. Train a model on it."
    )


def continued(given: History, trained: History, origin: pd.Timestamp) -> History:
    """The history of a training at `origin`, with the given history's recent and newer data."""
    if given.inputs is None and trained.inputs is not None:
        # The inputs that lay ahead at the training were only a plan, which nobody has confirmed.
        trained = replace(trained, inputs=trained.inputs[:origin])
    unused: dict[str, Any] = {}
    for name in newer_variables(given, trained):
        unused |= {name: None, VARIABLES[name].forecast: None}
    if newer := newer_load_forecasts(given, trained):
        unused["load_forecasts"] = {n: t for n, t in given.load_forecasts.items() if n not in newer}
    given = replace(given, **unused) if unused else given
    return _with_names_of(trained, given).after(trained, origin - REVISABLE)


def longest(given: History, trained: History) -> History:
    """All of the given history, after whatever the training's own has from before it."""
    load = given.load.loc[given.load.first_valid_index() :]
    return _with_names_of(trained, replace(given, load=load)).after(trained, EVER)


def newer_variables(given: History, trained: History) -> list[str]:
    """The weather variables that the training lacked, and that the model therefore ignores.

    Temperature is never among them. It matters so much that a model is fitted for it on the spot.
    """
    known = {"temperature", *variables_of(trained)}
    return [name for name in variables_of(given) if name not in known]


def newer_load_forecasts(given: History, trained: History) -> list[str]:
    """The load forecasts that the training lacked. They have no weight yet, and are ignored."""
    return [name for name in given.load_forecasts if name not in trained.load_forecasts]


def with_present_calendar(
    fits: Mapping[Conditions, RidgeFit], gridded: GriddedHistory
) -> dict[Conditions, RidgeFit]:
    """The fits that rely on no calendar term, such as a holiday, that has since been renamed."""

    def is_current(fit: RidgeFit) -> bool:
        grid = gridded.grid
        present = _calendar_terms(grid.first_day, len(grid.days), gridded.settings)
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
    for field in (*VARIABLES, "inputs"):
        old, new = getattr(trained, field), getattr(given, field)
        if old is not None and new is not None and (names := _old_names(old, new, field)):
            changes[field] = new.rename(columns=names)
    if trained.inputs is not None and given.inputs is not None:
        inputs = changes.get("inputs", given.inputs)
        inputs = with_categories_of(trained.inputs, inputs, f"{given.name}: inputs")
        changes |= {} if inputs is given.inputs else {"inputs": inputs}
    for field in FORECASTS:
        old, new = getattr(trained, field), getattr(given, field)
        if old is not None and new is not None:
            before, now = old["station"].unique(), new["station"].unique()
            if len(before) == len(now) == 1 and before[0] != now[0]:
                changes[field] = new.assign(station=before[0])
    return replace(given, **changes) if changes else given


def _old_names(old: pd.DataFrame, new: pd.DataFrame, field: str) -> dict[str, str]:
    """For each renamed column of the new table, its name in the old one.

    A new column counts as renamed if it repeats the values of one that has gone. A variable's only
    station always does.
    """
    if old.columns.equals(new.columns):
        return {}
    gone, added = old.columns.difference(new.columns), new.columns.difference(old.columns)
    if field in VARIABLES and old.shape[1] == new.shape[1] == 1:
        return dict(zip(added, gone, strict=True))
    names: dict[str, str] = {}
    for before, now in product(gone, added):
        both = pd.concat([old[before], new[now]], axis=1, join="inner").dropna()
        # Any two rare flags agree on most days, so those of the usual value do not count.
        unusual = both[both[before] != both[before].median()]
        repeats = len(unusual) and (unusual[before] == unusual[now]).mean() > _REPEATED_SHARE
        if repeats and now not in names and before not in names.values():
            names[now] = before
    return names


def _pairs(old: History, new: History) -> Iterator[tuple[str, pd.Series, pd.Series, float | None]]:
    """Each series that both histories have, the load first, as the arguments of `compare`."""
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
