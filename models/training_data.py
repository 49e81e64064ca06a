"""How the data that a model is given compares with the data that it was trained on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.errors import HistoryError
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.terms.calendar import calendar_columns
from ridgecast.local_time import HOUR, nanoseconds, zoned_times
from ridgecast.models.learners.protocol import Coefficients, Fitted

# Data this close to the training origin is taken from the caller, so that lags see revisions.
_REVISABLE = pd.Timedelta(days=35)
# Operators revise load by a percent or so. A day has been rewritten if it moved by more than
# this share of the usual size, or of the standard deviation where the load hardly varies.
_SHARE_OF_SIZE, _SHARE_OF_DEVIATION = 0.02, 0.1
_REVISED_DEGREES = 1.0  # a weather model's archive differs from its first values by about this
# Fewer days speak for the whole history only if they are many revisions apart.
_FEWEST_DAYS, _MANY_REVISIONS = 14, 10
# Estimated readings are replaced by real ones week after week, so a stretch may move further.
_REVISIONS_IN_A_STRETCH = 2.5
_REPEATED_SHARE = 0.9  # the newest values of a renamed column may have been revised
_LOAD = "load"
_NOTABLE_DAYS = 3  # a day or two are put right in the ordinary course


@dataclass(frozen=True)
class Rewrite:
    """The days on which one kind of data differs beyond a revision, of so many `compared`.

    It `is_whole` if they are most of the history, or of its last weeks: the model then belongs
    to other data. Otherwise a stretch has been corrected, or spoilt.
    """

    kind: str
    days: pd.DatetimeIndex
    compared: int
    is_whole: bool

    @property
    def is_load(self) -> bool:
        return self.kind == _LOAD

    def __str__(self) -> str:
        return (
            f"the {self.kind} differs from what the model was trained on, on {len(self.days):,} of "
            f"{self.compared:,} days from {self.days[0]:%Y-%m-%d} to {self.days[-1]:%Y-%m-%d}"
        )


def find_rewrite(given: History, trained: History, origin: pd.Timestamp) -> Rewrite | None:
    """What makes a history other data than that of a training at `origin`; or rewritten load."""
    pairs = _pairs(trained, _with_names_of(trained, given))
    load, *others = (_rewrite(*pair, origin) for pair in pairs)
    if whole := [each for each in (load, *others) if each and each.is_whole]:
        return whole[0]
    return load if load and len(load.days) >= _NOTABLE_DAYS else None


def refusal(rewrite: Rewrite, name: str) -> HistoryError:
    return HistoryError(
        f"{name}: {rewrite}, so this is another series or a corrected one. Train a model on it."
    )


def continued(given: History, trained: History, origin: pd.Timestamp) -> History:
    """The history of a training at `origin`, carried on by the one that is given."""
    return _with_names_of(trained, given).after(trained, origin - _REVISABLE)


def with_present_calendar(
    fits: Mapping[Conditions, Fitted], gridded: GriddedHistory
) -> dict[Conditions, Fitted]:
    """The fits that rely on no calendar term, such as a holiday, that has since been renamed."""
    present = {each.name for each in calendar_columns(gridded.grid.days, gridded.settings)[0]}

    def is_current(terms: Coefficients) -> bool:
        in_use = (np.array(terms.groups) == "calendar") & terms.values.any(axis=0)
        return present.issuperset(np.array(terms.names)[in_use])

    return {key: fit for key, fit in fits.items() if is_current(fit.explain()["mean"])}


def _with_names_of(trained: History, given: History) -> History:
    """The given history, with each station and input under the name that the model knows."""
    changes: dict[str, Any] = {}
    for part in ("temperature", "inputs"):
        old, new = getattr(trained, part), getattr(given, part)
        if old is not None and new is not None and (names := _old_names(old, new, part)):
            changes[part] = new.rename(columns=names)
    old, new = trained.temperature_forecast, given.temperature_forecast
    if old is not None and new is not None:
        before, now = old["station"].unique(), new["station"].unique()
        if len(before) == len(now) == 1 and before[0] != now[0]:
            changes["temperature_forecast"] = new.assign(station=before[0])
    return replace(given, **changes) if changes else given


def _old_names(old: pd.DataFrame, new: pd.DataFrame, part: str) -> dict[str, str]:
    """A column that repeats the values of one that has gone is that one, as is a lone station."""
    gone, added = old.columns.difference(new.columns), new.columns.difference(old.columns)
    if part == "temperature" and old.shape[1] == new.shape[1] == 1:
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
    yield _LOAD, old.load, new.load, None
    if old.temperature is not None and new.temperature is not None:
        for name in old.temperature.columns.intersection(new.temperature.columns):
            kind = "temperature" if old.temperature.shape[1] == 1 else f"temperature at {name!r}"
            yield kind, old.temperature[name], new.temperature[name], _REVISED_DEGREES
    if old.temperature_forecast is not None and new.temperature_forecast is not None:
        keys = ["station", "time", "issued"]
        both = old.temperature_forecast.merge(new.temperature_forecast, on=keys).set_index("time")
        yield "temperature forecast", both["value_x"], both["value_y"], _REVISED_DEGREES
    if old.inputs is not None and new.inputs is not None:
        for name in old.inputs.columns.intersection(new.inputs.columns):
            yield f"input {name!r}", old.inputs[name], new.inputs[name], None


def _rewrite(
    kind: str, old: pd.Series, new: pd.Series, revision: float | None, origin: pd.Timestamp
) -> Rewrite | None:
    old, new = (each[nanoseconds(each.index) < origin.value].dropna() for each in (old, new))
    if _ends_alike(old, new):
        return None
    known = _hourly(old, origin)
    # Either may hold only a part of the first and the last hour.
    hours = pd.concat({"old": known, "new": _hourly(new, origin)}, axis=1, join="inner")[1:-1]
    sizes = hours.assign(change=hours["new"] - hours["old"]).abs()
    days = sizes.groupby(hours.index.tz_localize(None).normalize()).mean()
    days = days[days.any(axis=1)]  # any two series agree while both are switched off
    if days.empty:
        return None
    if revision is None:
        size = days[["old", "new"]].max(axis=1).median()
        revision = np.fmin(_SHARE_OF_SIZE * size, _SHARE_OF_DEVIATION * known.std()) + 1e-6 * size
    revisions = days["change"] / revision
    recent = revisions[revisions.index >= origin.tz_localize(None) - _REVISABLE]
    is_whole = any(
        part.median() > (1 if len(part) >= _FEWEST_DAYS else _MANY_REVISIONS)
        for part in (revisions, recent)
    )
    rewritten = days.index[revisions > (1 if is_whole else _REVISIONS_IN_A_STRETCH)]
    return Rewrite(kind, rewritten, len(days), is_whole) if len(rewritten) else None


def _ends_alike(old: pd.Series, new: pd.Series) -> bool:
    """Whether the shorter is the end of the longer, as it mostly is, and quick to see."""
    shared = min(len(old), len(new))
    old, new = old.iloc[len(old) - shared :], new.iloc[len(new) - shared :]
    same_times = np.array_equal(nanoseconds(old.index), nanoseconds(new.index))
    return same_times and np.array_equal(old, new)


def _hourly(values: pd.Series, origin: pd.Timestamp) -> pd.Series:
    """The means of the hours of the origin's clock, so that any two steps compare."""
    times = nanoseconds(values.index)
    offset = origin.tz_localize(None).value - origin.value
    means = values.groupby(times - (times + offset) % HOUR).mean()
    return means.set_axis(zoned_times(means.index.to_numpy(np.int64), str(origin.tz)))
