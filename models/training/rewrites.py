"""How two versions of a series differ: by ordinary revisions, in a stretch, or altogether.

Differences are measured by day, in multiples of the largest ordinary *revision*.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.local_time import HOUR, nanoseconds, zoned_times
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.units import load_text

LOAD = "load"
# Operators revise load by a percent or so. An ordinary revision is at most this share of the load,
_SHARE_OF_SIZE = 0.02
# and at most this share of its standard deviation, which matters where the load hardly varies.
_SHARE_OF_DEVIATION = 0.1
# A change stands out if it is this many times the largest ordinary one. Only such days make a
# rewritten stretch, since estimated readings are replaced by real ones week after week.
_STANDS_OUT = 2.5
# Fewer rewritten days than this are not reported, as a day or two are often corrected.
_NOTABLE_DAYS = 3
# With fewer days in common than this, the whole history counts as rewritten only if most of them
_FEWEST_DAYS = 14
# have moved by this many revisions.
_MANY_REVISIONS = 10
# A change to most of the days of the model's validation is a whole rewrite too. A smaller change
# shows in the validation's loss, by which promotion can judge it.
_VALIDATED = pd.Timedelta(days=MEMORY_DAYS)
# Load with no day in common is far from the known if it lies this share beyond every day's mean.
_BEYOND_SHARE = 1 / 3


@dataclass(frozen=True)
class Rewrite:
    """How one kind of data, such as the load, has changed on a number of `days`.

    If the rewrite `is_whole`, a model of the old version belongs to other data. Otherwise only a
    stretch has been corrected, or spoilt.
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
    """Compare two versions of a series before `origin`. None means ordinary revisions at most.

    `revision` is the size of an ordinary one. If it is None, that is found from the values.
    """
    if _end_alike(old, new, origin):
        return None
    old, new = old[nanoseconds(old.index) < origin.value].dropna(), new.dropna()
    known, given = _hourly(old, origin), _hourly(new, origin)
    # Either may hold only a part of the first and the last hour.
    hours = pd.concat({"old": known, "new": given}, axis=1, join="inner")[1:-1]
    if hours.empty:
        return _leap(known, given) if kind == LOAD else None
    sizes = hours.assign(change=hours["new"] - hours["old"]).abs()
    days = sizes.groupby(hours.index.tz_localize(None).normalize()).mean()
    is_on = days.any(axis=1)  # Any two series agree while both are switched off.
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
            each.mean() > 0.5 and each.sum() >= _NOTABLE_DAYS for each in (differs, recent)
        )
    changed = days.index[revisions > (1 if is_whole else _STANDS_OUT)]
    if not is_whole and len(changed) < _NOTABLE_DAYS:
        return None
    period = f"from {changed[0]:%Y-%m-%d} to {changed[-1]:%Y-%m-%d}"
    how = f"on {len(changed):,} of {len(days):,} days {period}"
    return Rewrite(kind, how, len(changed), bool(is_whole))


def _leap(known: pd.Series, given: pd.Series) -> Rewrite | None:
    """Whether hourly load that begins after the known load ends is too unlike it to continue it.

    Its first week must stand out from the last known one. It must also begin with a leap that
    stands out from all past ones, or lie far from all known load.
    """
    given = given[given.index > known.index[-1]] if len(known) else given[:0]
    if given.empty:
        return None
    known = known.asfreq("h")
    apart = (given.index[0] - known.index[-1]) // pd.Timedelta(hours=1)
    # The leap is compared with past ones from the same time of day and over as long a time, which
    # is cut to half the history at most.
    apart -= 24 * max((apart - len(known) // 2) // 24, 0)
    past_leaps = (known.shift(-apart) - known).iloc[::-24].abs()
    week = pd.Timedelta(weeks=1)
    before = known[known.index > known.index[-1] - week].mean()
    after = given[given.index < given.index[0] + week].mean()
    lasts = abs(after - before) > _STANDS_OUT * _SHARE_OF_SIZE * abs(before)
    leaps = abs(given.iloc[0] - known.iloc[-1]) > _STANDS_OUT * past_leaps.max()
    levels = known.rolling(min(len(given), 24), min_periods=1).mean()
    nearest = np.clip(after, levels.min(), levels.max())
    if lasts and (leaps or abs(after - nearest) > _BEYOND_SHARE * max(abs(nearest), known.std())):
        how = f"going from {load_text(before)} to {load_text(after)} with no day in common"
        return Rewrite(LOAD, how, 0, is_whole=True)
    return None


def _end_alike(old: pd.Series, new: pd.Series, origin: pd.Timestamp) -> bool:
    """Whether, before the origin, the shorter series equals the end of the longer.

    That is the usual case, and is quick to see.
    """

    def before_origin(series: pd.Series) -> tuple[Ints, Floats]:
        times, values = nanoseconds(series.index), series.to_numpy()
        is_kept = (times < origin.value) & ~np.isnan(values)
        return times[is_kept], values[is_kept]

    (old_times, old_values), (new_times, new_values) = before_origin(old), before_origin(new)
    shared = min(len(old_times), len(new_times))
    same_times = np.array_equal(old_times[-shared:], new_times[-shared:])
    return shared > 0 and same_times and np.array_equal(old_values[-shared:], new_values[-shared:])


def _hourly(values: pd.Series, origin: pd.Timestamp) -> pd.Series:
    """The mean of each hour on the origin's clock, so that series of any two steps compare."""
    times = nanoseconds(values.index)
    offset = origin.tz_localize(None).value - origin.value
    means = values.groupby(times - (times + offset) % HOUR).mean()
    return means.set_axis(zoned_times(means.index.to_numpy(np.int64), str(origin.tz)))
