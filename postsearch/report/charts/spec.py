"""What a chart is made of. assets/charts.js draws it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from postsearch.report.palette import GREY

MOST_POINTS = 1200
_BINS = 40


@dataclass
class Axis:
    label: str = ""
    low: float | None = None  # None: fit what is drawn
    high: float | None = None
    whole: bool = False  # ticks at whole numbers only
    categories: list[str] = field(default_factory=list)  # at 0, 1, 2, ...


@dataclass
class Series:
    """A histogram's `x` holds its bin edges. Rows are bars that run across; a band spans `low` to `y`."""

    kind: Literal["line", "points", "histogram", "band", "bars", "rows"]
    name: str
    colour: str
    x: Any
    y: Any
    low: Any = ()
    notes: list[str] = field(default_factory=list)  # above each bar
    dashed: bool = False
    marker: Literal["circle", "cross"] = "circle"

    def __post_init__(self) -> None:
        self.x, self.y, self.low = (significant(values, 5).tolist() for values in (self.x, self.y, self.low))


@dataclass
class Rule:
    side: Literal["x", "y"]
    at: float
    label: str = ""


@dataclass
class Panel:
    x: Axis
    y: Axis
    series: list[Series]
    title: str = ""
    rules: list[Rule] = field(default_factory=list)


@dataclass
class Chart:
    name: str
    title: str
    reading: str  # how to read it
    panels: list[Panel]
    finding: str = ""  # what it says about this run

    @property
    def is_wide(self) -> bool:
        return len(self.panels) > 1


def significant(values: Any, digits: int) -> np.ndarray:
    """Round so that the numbers print short."""
    values = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values)


def count_axis(label: str) -> Axis:
    return Axis(label, low=0, whole=True)


def bin_edges(values: np.ndarray, trim: float = 0.001) -> np.ndarray:
    """Equal bins over all but the most extreme share of the values; fewer bins for few values."""
    low, high = np.quantile(values, trim, method="lower"), np.quantile(values, 1 - trim, method="higher")
    if high - low <= 1e-3 * max(abs(low), abs(high), 1e-6):
        low, high = low - 0.5, high + 0.5
    return np.linspace(low, high, int(np.clip(1.5 * np.sqrt(len(values)), 8, _BINS)) + 1)


def histogram(name: str, colour: str, values: np.ndarray, edges: np.ndarray) -> Series:
    """Values beyond the edges count in the end bins."""
    counts, _ = np.histogram(np.clip(values, edges[0], edges[-1]), edges)
    return Series("histogram", name, colour, edges, counts)


def points(name: str, colour: str, x: np.ndarray, y: np.ndarray, cross: bool = False) -> Series:
    """An even sample where there are too many to draw; the legend then says so."""
    rows = evenly(np.arange(len(x)), MOST_POINTS)
    count = f"{len(x):,}" if len(rows) == len(x) else f"{len(rows):,} of {len(x):,}"
    return Series("points", f"{name} ({count})", colour, x[rows], y[rows], marker="cross" if cross else "circle")


def diagonal(name: str, low: float, high: float) -> Series:
    return Series("line", name, GREY, [low, high], [low, high], dashed=True)


def evenly(rows: np.ndarray, count: int) -> np.ndarray:
    """At most `count` of the rows, spread from the first to the last."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).round().astype(np.int64)]
