"""Parts that are one meter under two names, as after a renaming."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from ridgecast.local_time import DAY, nanoseconds
from ridgecast.phrases import listed

_RECENT = pd.Timedelta(days=28)
_LEAST_VALUES = 6  # different ones in a day; idle meters agree by chance


def twin_notes(
    loads: Mapping[str, pd.Series], totals: Mapping[str, Sequence[str]], origin: pd.Timestamp
) -> list[str]:
    """For each total, a note if some of its parts had the very same load on a recent day."""
    names_by_day = defaultdict(list)
    for name in {name for names in totals.values() for name in names} & loads.keys():
        load = loads[name].dropna()
        load = load[(load.index >= origin - _RECENT) & (load.index < origin)]
        for day, values in load.groupby(nanoseconds(load.index) // DAY):
            if values.nunique() >= _LEAST_VALUES:
                names_by_day[day, hash(values.to_numpy().tobytes())].append(name)
    groups = [{*names} for names in names_by_day.values() if len(names) > 1]
    notes = []
    for total, names in totals.items():
        shared = [group.intersection(names) for group in groups]
        if twins := sorted({name for group in shared if len(group) > 1 for name in group}):
            notes.append(
                f"{total}: {listed(twins)} had the very same load on some days. If that is one "
                "meter under two names, it is counted twice: give the old name a last_day under "
                "[membership]."
            )
    return notes
