"""The index's plots: one figure of each run, in the order of time. assets/trend.html draws them."""

import math
from collections.abc import Callable
from statistics import median, quantiles
from typing import NamedTuple

from postsearch.workspace.records import Figures, ListedRun

MOST_RUNS = 300
LEFT, RIGHT, TOP, BOTTOM = 52, 372, 10, 180  # of the area inside the axes
_INSET = 12
_MOST_DATES = 4
_MOST_TICKS = 5
_ENOUGH_FOR_QUARTILES = 8
_OUTLIER_SPANS = 10


class Measure(NamedTuple):
    title: str
    meaning: str
    unit: str
    value: Callable[[Figures], float | None]
    least_span: float  # so that steady figures look steady


MEASURES = (
    Measure("Identifications", "PSMs accepted.", "PSMs", lambda figures: figures.psms, 5),
    Measure(
        "Mass error",
        "Median precursor error in ppm, before recalibration.",
        "ppm",
        lambda figures: figures.mass_error_ppm,
        2,
    ),
    Measure("S-score", "Mean over all spectra. It falls as they get poorer.", "", lambda figures: figures.s_score, 1),
)


class Point(NamedTuple):
    x: float
    y: float
    run: str
    label: str
    off_scale: bool  # and drawn at the edge


class Tick(NamedTuple):
    at: float
    text: str


class Trend(NamedTuple):
    measure: Measure
    points: list[Point]
    levels: list[Tick]
    dates: list[Tick]
    median: float | None  # its height


def trends(records: list[ListedRun]) -> list[Trend]:
    """Runs stand at equal distances, since a night's runs would hide each other on a calendar."""
    runs = [(record, record.figures) for record in records if record.figures and not record.simulated][-MOST_RUNS:]
    if len(runs) < 2:
        return []
    places = [round(LEFT + _INSET + (RIGHT - LEFT - 2 * _INSET) * row / (len(runs) - 1), 1) for row in range(len(runs))]
    dates = _dates([record for record, _ in runs], places)
    found = []
    for measure in MEASURES:
        values = [measure.value(figures) for _, figures in runs]
        known = [
            (x, record, value) for x, (record, _), value in zip(places, runs, values, strict=True) if value is not None
        ]
        found.append(_trend(measure, known, dates))
    return found


def plain_number(value: float) -> str:
    return (f"{value:,.0f}" if value == round(value) else f"{value:z,.2f}".rstrip("0").rstrip(".")).replace("-", "−")


def _trend(measure: Measure, known: list[tuple[float, ListedRun, float]], dates: list[Tick]) -> Trend:
    if not known:
        return Trend(measure, [], [], dates, None)
    values = [value for _, _, value in known]
    usual = _without_outliers(values, measure.least_span)
    levels = _round_levels(min(0, *usual), max(0, *usual), measure.least_span)

    def height(value: float) -> float:
        share = (value - levels[0]) / (levels[-1] - levels[0])
        return round(BOTTOM - (BOTTOM - TOP) * min(1, max(0, share)), 1)

    points = []
    for x, run, value in known:
        label = f"{run.name}, {run.time:%Y-%m-%d %H:%M}: {plain_number(value)} {measure.unit}"
        points.append(Point(x, height(value), run.name, label, off_scale=not levels[0] <= value <= levels[-1]))
    ticks = [Tick(height(level), plain_number(level)) for level in levels]
    return Trend(measure, points, ticks, dates, height(median(values)))


def _without_outliers(values: list[float], least_span: float) -> list[float]:
    """One ion-trap run at 400 ppm must not flatten the drift of a hundred others."""
    if len(values) < _ENOUGH_FOR_QUARTILES:
        return values
    low, _, high = quantiles(values, method="inclusive")
    reach = _OUTLIER_SPANS * max(high - low, least_span)
    return [value for value in values if low - reach <= value <= high + reach]


def _round_levels(low: float, high: float, least_span: float) -> list[float]:
    high = max(high, low + least_span)
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= _MOST_TICKS)
    return [step * number for number in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _dates(records: list[ListedRun], places: list[float]) -> list[Tick]:
    last, count = len(records) - 1, min(_MOST_DATES, len(records))
    days = (records[-1].time - records[0].time).days
    form = "%d %b %H:%M" if days < 3 else "%d %b" if days < 300 else "%b %Y"
    rows = range(0, last + 1, math.ceil(last / (count - 1)))
    return [Tick(places[row], records[row].time.strftime(form).lstrip("0")) for row in rows]
