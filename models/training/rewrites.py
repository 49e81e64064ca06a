"""Whether two versions of a series differ by a revision, in a stretch, or altogether."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.local_time import HOUR, nanoseconds, zoned_times
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.units import load_text

LOAD = "load"
# Operators revise load by a percent or so. A day has been rewritten if it moved by more than
# this share of the usual size, or of the standard deviation where the load hardly varies.
_SHARE_OF_SIZE, _SHARE_OF_DEVIATION = 0.02, 0.1
# Estimated readings are replaced by real ones week after week, so a stretch may move further.
_REVISIONS_IN_A_STRETCH = 2.5
_NOTABLE_DAYS = 3  # a day or two are put right in the ordinary course
# Fewer days speak for the whole history only if they are many revisions apart.
_FEWEST_DAYS, _MANY_REVISIONS = 14, 10
# A change to less than half of a validation shows in its loss, by which it can then be judged.
_VALIDATED = pd.Timedelta(days=MEMORY_DAYS)
# With no day to compare, a series is another one if it leaps twice as far as it ever has in such
# a time and its first week stays off by a tenth, or if that week is a third beyond every day known.
_LEAP, _LASTING_SHARE, _BEYOND_SHARE = 2.0, 0.1, 1 / 3
_WEEK_HOURS = 168


@dataclass(frozen=True)
class Rewrite:
    """How one kind of data has changed, on so many `days`.

    If that `is_whole`, a model of the old version belongs to other data. Otherwise a stretch has
    been corrected, or spoilt.
    """

    kind: str
    how: str
    days: int
    is_whole: bool

    def __str__(self) -> str:
        return f"the {self.kind} differs from what the model was trained on, {self.how}"


def compare(
    kind: str, old: pd.Series, new: pd.Series, revision: float | None, origin: pd.Timestamp
) -> Rewrite | None:
    """Compare what came before `origin`. A `revision` is relative to the values unless given."""
    old, new = old[nanoseconds(old.index) < origin.value].dropna(), new.dropna()
    if _ends_alike(old, new[nanoseconds(new.index) < origin.value]):
        return None
    known, given = _hourly(old, origin), _hourly(new, origin)
    # Either may hold only a part of the first and the last hour.
    hours = pd.concat({"old": known, "new": given}, axis=1, join="inner")[1:-1]
    if hours.empty:
        return _leap(known, given) if kind == LOAD else None
    sizes = hours.assign(change=hours["new"] - hours["old"]).abs()
    days = sizes.groupby(hours.index.tz_localize(None).normalize()).mean()
    is_on = days.any(axis=1)  # any two series agree while both are switched off
    if revision is None:
        size = days.loc[is_on, ["old", "new"]].max(axis=1).median()
        revision = np.fmin(_SHARE_OF_SIZE * size, _SHARE_OF_DEVIATION * known.std()) + 1e-6 * size
    revisions = days["change"] / revision
    if len(days) < _FEWEST_DAYS:
        is_whole = (revisions > _MANY_REVISIONS).mean() > 0.5
    else:
        differs = (revisions > 1)[is_on]
        recent = differs[differs.index >= origin.tz_localize(None) - _VALIDATED]
        is_whole = any(
            part.mean() > 0.5 and part.sum() >= _NOTABLE_DAYS for part in (differs, recent)
        )
    changed = days.index[revisions > (1 if is_whole else _REVISIONS_IN_A_STRETCH)]
    if not is_whole and len(changed) < _NOTABLE_DAYS:
        return None
    period = f"from {changed[0]:%Y-%m-%d} to {changed[-1]:%Y-%m-%d}"
    how = f"on {len(changed):,} of {len(days):,} days {period}"
    return Rewrite(kind, how, len(changed), bool(is_whole))


def _leap(known: pd.Series, given: pd.Series) -> Rewrite | None:
    """For load that begins after the known load ends."""
    given = given[given.index > known.index[-1]] if len(known) else given[:0]
    if given.empty:
        return None
    known = known.asfreq("h")
    apart = (given.index[0] - known.index[-1]) // pd.Timedelta(hours=1)
    # Past leaps from the same time of day, over as long a time, or over half the history at most.
    apart -= 24 * max((apart - len(known) // 2) // 24, 0)
    past_leaps = (known.shift(-apart) - known).iloc[::-24].abs()
    before, after = known.iloc[-_WEEK_HOURS:].mean(), given.iloc[:_WEEK_HOURS].mean()
    lasts = abs(after - before) > _LASTING_SHARE * abs(before)
    leaps = abs(given.iloc[0] - known.iloc[-1]) > _LEAP * past_leaps.max()
    levels = known.rolling(min(len(given), 24), min_periods=1).mean()
    nearest = np.clip(after, levels.min(), levels.max())
    if lasts and (leaps or abs(after - nearest) > _BEYOND_SHARE * max(abs(nearest), known.std())):
        how = f"going from {load_text(before)} to {load_text(after)} with no day in common"
        return Rewrite(LOAD, how, 0, is_whole=True)
    return None


def _ends_alike(old: pd.Series, new: pd.Series) -> bool:
    """Whether the shorter is the end of the longer, as it mostly is, and quick to see."""
    shared = min(len(old), len(new))
    old, new = old.iloc[len(old) - shared :], new.iloc[len(new) - shared :]
    same_times = np.array_equal(nanoseconds(old.index), nanoseconds(new.index))
    return bool(shared) and same_times and np.array_equal(old, new)


def _hourly(values: pd.Series, origin: pd.Timestamp) -> pd.Series:
    """The means of the hours of the origin's clock, so that any two steps compare."""
    times = nanoseconds(values.index)
    offset = origin.tz_localize(None).value - origin.value
    means = values.groupby(times - (times + offset) % HOUR).mean()
    return means.set_axis(zoned_times(means.index.to_numpy(np.int64), str(origin.tz)))
