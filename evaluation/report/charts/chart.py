"""Charts as SVG paths in a square that the page stretches to any width.

Labels stay HTML, so they keep their size on a phone and the browser finds the fonts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import Axis, Scale

SIZE = 1000  # whole coordinates are then about a pixel apart
# Okabe and Ito's colours, which colour-blind readers tell apart. Dashes do the same in grey print.
COLOURS = {
    "blue": "#0072b2",
    "orange": "#e69f00",
    "green": "#009e73",
    "red": "#d55e00",
    "purple": "#cc79a7",
    "sky": "#56b4e9",
    "gold": "#f0e442",
    "grey": "#7d8791",
    "ink": "#1b2530",
}
LINE_STYLES = ("blue", "orange dashed", "green dotted", "red", "purple dashed", "sky dotted")


@dataclass(frozen=True)
class Line:
    """`style` is a colour, then any of dashed, dotted, thin, marked and lone.

    Lone values are not joined. They may be absurd, so a far one is drawn at the chart's edge.
    """

    label: str
    values: ArrayLike
    style: str = "blue"


@dataclass(frozen=True)
class Band:
    label: str
    low: ArrayLike
    high: ArrayLike
    style: str = "blue"


class Ranges(Band):
    """A box from low to high at each point, where the points are categories such as months."""


class Bars(Line):
    """Stacked on the bars before it: upwards where positive and downwards where negative."""


@dataclass(frozen=True)
class Shape:
    label: str
    style: str
    path: str


@dataclass(frozen=True)
class Chart:
    """Marks with a value at each point of `x`. `events` names places along it."""

    title: str
    x: Axis
    unit: str
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    bars: Sequence[Bars] = ()
    events: Mapping[str, float] = field(default_factory=dict)
    including: Sequence[float] = ()
    note: str = ""

    @cached_property
    def y(self) -> Scale:
        return Scale.covering(self._extent, self.including)

    def shapes(self) -> list[Shape]:
        """What to draw, from back to front."""
        x, place = self.x.at, self._place
        shapes = []
        for band in self.bands:
            draw = _boxes if isinstance(band, Ranges) else _area
            path = draw(x, place(band.low), place(band.high))
            shapes.append(Shape(band.label, f"band {band.style}", path))
        shapes += [
            Shape(bars.label, f"bars {bars.style}", _boxes(x, place(base), place(top)))
            for bars, base, top in self._stacks()
        ]
        shapes += [
            Shape(line.label, f"line {line.style}", _curve(x, place(line.values)))
            for line in reversed(self.lines)
        ]
        return [shape for shape in shapes if shape.path]

    def dots(self) -> list[Shape]:
        """Strokes of no length, whose round caps stay round however the chart is stretched."""
        x, place = self.x.at, self._place
        return [
            Shape(line.label, f"dots {line.style.split()[0]}", _dots(x, place(line.values)))
            for line in self.lines
            if "marked" in line.style
        ]

    def readout(self) -> dict[str, Any]:
        """What the page's script shows at each point."""
        places = formats.decimals(self._extent, digits=3 if "%" in self.unit else 4)
        rows = [[mark.label, _texts(places, mark.values)] for mark in (*self.lines, *self.bars)]
        rows += [[band.label, _texts(places, band.low, band.high)] for band in self.bands]
        at = np.round(self.x.at, 4).tolist()
        return {"at": at, "names": self.x.names, "unit": self.unit, "rows": rows}

    def _place(self, values: ArrayLike) -> np.ndarray:
        places = self.y.place(values)
        return np.where(np.isfinite(places), places.clip(0, 1), np.nan)

    @cached_property
    def _extent(self) -> np.ndarray:
        drawn: list[ArrayLike] = [line.values for line in self.lines if "lone" not in line.style]
        drawn += [edge for band in self.bands for edge in (band.low, band.high)]
        drawn += [edge for _, base, top in self._stacks() for edge in (base, top)]
        sound = _known(drawn)
        lone = _known([line.values for line in self.lines if "lone" in line.style])
        if reach := np.abs(sound).max(initial=0):
            lone = lone.clip(sound.min() - reach, sound.max() + reach)
        return np.append(sound, lone)

    def _stacks(self) -> Iterator[tuple[Bars, np.ndarray, np.ndarray]]:
        above = below = np.zeros(len(self.x.at))
        for bars in self.bars:
            values = np.asarray(bars.values, dtype=float)
            base = np.where(values >= 0, above, below)
            yield bars, base, base + values
            above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)


def sparkline(values: ArrayLike) -> str:
    """The path of a line without axes."""
    heights = Scale.covering(values).place(values)
    return _curve(np.linspace(0, 1, len(heights)), heights)


def _known(columns: Sequence[ArrayLike]) -> np.ndarray:
    values = np.concatenate([np.empty(0), *(np.asarray(each, dtype=float) for each in columns)])
    return values[np.isfinite(values)]


def _texts(places: int, *columns: ArrayLike) -> list[str]:
    return [
        " to ".join(formats.number(value, places) for value in row)
        if np.isfinite(row).all()
        else ""
        for row in np.column_stack(columns).astype(float)
    ]


def _points(x: np.ndarray, y: np.ndarray) -> list[str]:
    return [f"{a * SIZE:.0f} {(1 - b) * SIZE:.0f}" for a, b in zip(x, y, strict=True)]


def _stretches(y: np.ndarray) -> list[np.ndarray]:
    """The indexes of each unbroken stretch: a gap in the data is drawn as a gap."""
    known = np.flatnonzero(np.isfinite(y))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else []


def _curve(x: np.ndarray, y: np.ndarray) -> str:
    return "".join(f"M{' '.join(_points(x[part], y[part]))}h0" for part in _stretches(y))


def _dots(x: np.ndarray, y: np.ndarray) -> str:
    known = np.isfinite(y)
    return "".join(f"M{point}h0" for point in _points(x[known], y[known]))


def _area(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    return "".join(
        f"M{' '.join(_points(x[part], high[part]) + _points(x[part], low[part])[::-1])}z"
        for part in _stretches(low + high)
    )


def _boxes(x: np.ndarray, base: np.ndarray, top: np.ndarray) -> str:
    width = min(0.8 * np.diff(x).min(initial=1), 0.15) * SIZE
    return "".join(
        f"M{middle * SIZE - width / 2:.1f} {(1 - start) * SIZE:.0f}"
        f"h{width:.1f}V{(1 - end) * SIZE:.0f}h-{width:.1f}z"
        for middle, start, end in zip(x, base, top, strict=True)
        if np.isfinite(end) and end != start
    )
