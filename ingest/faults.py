"""Faults found in the data, and their summary for people and for MLflow."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ridgecast.phrases import counted

# Rows of one file and time that differ by more than this share contradict each other.
CONTRADICTION = 0.05
# What was done about each kind of fault, in the order of the summary.
TREATMENTS = {
    "missing_channel": "the sum is missing",
    "unused_channel": "counted as 0",
    "same_channel": "counted once",
    "like_channels": "added",
    "handover": "either counts for both",
    "doubtful_register": "read as load",
    "not_cumulative": "not used",
    "reset": "missing",
    "stray_reading": "not used",
    "short_gap": "its energy is shared out evenly",
    "uneven_samples": "weighted by time",
    "uneven_energy": "not used",
    "unit_change": "converted",
    "placeholder": "left out",
    "impossible": "left out",
    "dropout": "left out",
    "stuck": "left out",
    "spike": "left out",
    "level_shift": "kept",
    "announced": "kept",
    "gap": "missing",
    "contradiction": "left out",
    "conflict": "settled by the revision rule",
    "revision": "the final value counts",
    "duplicate": "counted once",
    "unsorted": "sorted",
    "off_step": "left out",
    "step_change": "brought to one step",
    "possible_categories": "read as a quantity",
    "absent": "forecast without it",
}


class Fault(NamedTuple):
    """A stretch of `size` affected values, stamped from `start` to `end`."""

    fault: str
    start: pd.Timestamp
    end: pd.Timestamp
    size: int
    detail: str = ""


def stretches(
    fault: str, times: pd.DatetimeIndex, affected: np.ndarray, detail: str = ""
) -> list[Fault]:
    """One fault for each run of neighbouring affected values."""
    if not affected.any():
        return []
    edges = np.flatnonzero(np.diff(affected, prepend=False, append=False))
    firsts, stops = edges[::2], edges[1::2]
    return [
        Fault(fault, start, end, int(size), detail)
        for start, end, size in zip(times[firsts], times[stops - 1], stops - firsts, strict=True)
    ]


def fault_table(found: Iterable[tuple[str, str, Fault]], timezone: str) -> pd.DataFrame:
    """Faults, each with its series and kind of data, as a table on the given clock."""
    rows = [(series, kind, *fault) for series, kind, fault in found]
    rows.sort(key=lambda row: (row[0], row[1], row[3].value))
    series, kind, fault, start, end, count, detail = zip(*rows, strict=True) if rows else [()] * 7

    def texts(column: Iterable[str]) -> ExtensionArray:
        return pd.array(list(column), dtype="str")

    def times(column: Iterable[pd.Timestamp]) -> pd.DatetimeIndex:
        return pd.to_datetime(list(column), utc=True, cache=False).tz_convert(timezone)

    columns = {"series": texts(series), "kind": texts(kind), "fault": texts(fault)}
    columns |= {"start": times(start), "end": times(end), "count": np.array(count, int)}
    return pd.DataFrame(columns | {"detail": texts(detail)}, copy=False)


def quality_lines(faults: pd.DataFrame) -> list[str]:
    """A line for each kind of fault in each kind of data, naming the latest case."""
    if faults.empty:
        return ["Quality: no faults found."]
    lines = []
    for kind, of_kind in faults.groupby("kind"):
        for fault, treatment in TREATMENTS.items():
            cases = of_kind[of_kind["fault"] == fault].sort_values("end")
            if not cases.empty:
                lines.append(
                    f"Quality of {kind}, {fault.replace('_', ' ')}: {_extent(cases)} "
                    f"({treatment}); {_describe(cases.iloc[-1], latest=len(cases) > 1)}."
                )
    return lines


def fault_notes(faults: Iterable[Fault]) -> list[str]:
    """A sentence for each kind of fault in one file, and for each of its causes."""
    sizes = Counter[tuple[str, str]]()
    for fault in faults:
        sizes[fault.fault, fault.detail] += fault.size
    return [
        f"{fault.replace('_', ' ').capitalize()}: {counted(size, 'value')} ({TREATMENTS[fault]})"
        + (f"; {detail}." if detail else ".")
        for (fault, detail), size in sizes.items()
    ]


def quality_metrics(faults: pd.DataFrame) -> dict[str, float]:
    """The number of affected values, in all and by kind of data and fault."""
    kinds = faults["kind"].str.partition(".")[0] if len(faults) else faults["kind"]
    counts = faults["count"].groupby([kinds, faults["fault"]]).sum()
    by_fault = {f"quality_{kind}_{fault}": float(n) for (kind, fault), n in counts.items()}
    return {"quality_faults": float(counts.sum())} | by_fault


def _extent(cases: pd.DataFrame) -> str:
    series = cases["series"].nunique()
    return counted(cases["count"].sum(), "value") + (f" in {series} series" if series > 1 else "")


def _describe(case: pd.Series, latest: bool) -> str:
    words = ["latest"] if latest else []
    if case["series"]:
        words.append(f"in {case['series']}")
    if case["end"] > case["start"]:
        words.append(f"from {case['start']:%Y-%m-%d %H:%M} to {case['end']:%Y-%m-%d %H:%M}")
    else:
        words.append(f"at {case['start']:%Y-%m-%d %H:%M}")
    return " ".join(words) + (f": {case['detail']}" if case["detail"] else "")
