"""The chart that Plotly draws in the browser, as the JSON that static/zoomable.js reads.

Its times are minutes since 1970, with the clock's offsets beside them. Plotly's own dates have no
zone, so they would fold the hour that a clock change repeats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.chart import Band, Line, Shape
from ridgecast.local_time import MINUTE, nanoseconds

Span = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True)
class Zoomable:
    """Marks with a value at each of `times`, of which `span` is in view. `shaded` are adjusted."""

    title: str
    times: pd.DatetimeIndex
    span: Span
    unit: str
    lines: Sequence[Line]
    bands: Sequence[Band]
    events: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    shaded: Sequence[Span] = ()

    def legend(self) -> list[Shape]:
        shapes = [Shape(line.label, f"line {line.style}", "") for line in self.lines]
        shapes += [Shape(band.label, f"band {band.style}", "") for band in reversed(self.bands)]
        return shapes + [Shape("Adjusted", "bars orange", "")] * bool(self.shaded)

    def figure(self) -> dict[str, Any]:
        # Load that the checks left out may be absurd, and must not round the rest away.
        sound = [np.asarray(line.values) for line in self.lines if "lone" not in line.style]
        places = formats.decimals(sound)

        def numbers(values: ArrayLike) -> list[float | None]:
            rounded = np.round(np.asarray(values, dtype=float), places + 2)
            return list(np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)))

        return {
            "times": (nanoseconds(self.times) // MINUTE).tolist(),
            "offsets": _offsets(*self.span),
            "span": _minutes(self.span),
            "unit": self.unit,
            "places": places,
            "lines": [vars(line) | {"values": numbers(line.values)} for line in self.lines],
            "bands": [
                vars(band) | {"low": numbers(band.low), "high": numbers(band.high)}
                for band in self.bands
            ],
            "events": {name: time.value // MINUTE for name, time in self.events.items()},
            "shaded": [_minutes(span) for span in self.shaded],
        }


def _minutes(span: Span) -> list[int]:
    return [time.value // MINUTE for time in span]


def _offsets(start: pd.Timestamp, end: pd.Timestamp) -> list[list[int]]:
    """Each minute at which the clock takes another offset from UTC, and that offset in minutes."""
    margin, step = pd.Timedelta(days=2), "15min"
    first, last = (time.tz_convert("UTC") for time in (start - margin, end + margin))
    times = pd.date_range(first.floor(step), last, freq=step)
    clock = times.tz_convert(start.tz).tz_localize(None).tz_localize("UTC")
    offsets = (nanoseconds(clock) - nanoseconds(times)) // MINUTE
    is_new = np.r_[True, np.diff(offsets) != 0]
    changes: list[list[int]] = np.c_[nanoseconds(times) // MINUTE, offsets][is_new].tolist()
    return changes
