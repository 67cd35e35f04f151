"""The parts of a spectrum figure, each drawn into matplotlib axes."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from postsearch.chemistry.masses import PROTON
from postsearch.report import ions
from postsearch.report.details import DrawnTag
from postsearch.report.figure_file import label_text
from postsearch.report.palette import GREY, INK, ION_COLOURS, MODIFIED_RESIDUE, MUTED, PALE, VERMILION

_TOP = 128  # room for labels above the tallest peak, which is 100
_LABEL_SIZE, _LINE_POINTS, _LETTER_POINTS = 8, 9.5, 3.9
_MOST_LIFTS = 3
_SAME_PLACE_POINTS = 3
# How far each series' flag reaches from the sequence; it points to the end that the fragment holds.
_FLAG_REACH = {"z": 0.78, "c": -0.78, "y": 0.5, "b": -0.5}
_KEY_HEIGHT = {"z": 0.85, "c": -0.85, "y": 0.48, "b": -0.48}
_LEAST_RESIDUE_PLACES = 26


class Trace(NamedTuple):
    kind: str
    caption: str
    scan: ions.Scan
    is_intact: np.ndarray
    labels: list[ions.Label]


def mz_range(traces: list[Trace], tag: DrawnTag | None = None) -> tuple[float, float]:
    ends = [mz for trace in traces for mz in (*trace.scan.mz[:1], *trace.scan.mz[-1:])]
    ends += list(np.array(tag.masses)[tag.measured] + PROTON) if tag else []
    low, high = min(ends, default=0.0), max(ends, default=1000.0)
    margin = max(5.0, 0.03 * (high - low))
    return max(0.0, low - margin), high + margin


def draw_traces(axes: Any, traces: list[Trace], limits: tuple[float, float]) -> None:
    """The first scan upward, and a second mirrored below it."""
    ticks = [-100, -50, 0, 50, 100] if len(traces) > 1 else [0, 50, 100]
    axes.set_yticks(ticks, [str(abs(tick)) for tick in ticks])
    axes.set(xlim=limits, ylim=(-_TOP if len(traces) > 1 else 0, _TOP), ylabel="Intensity (%)")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for trace, sign in zip(traces, (1, -1), strict=False):
        intensity = trace.scan.intensity
        fragments = intensity[~trace.is_intact]
        full = (fragments if len(fragments) else intensity).max(initial=1e-30)
        heights = sign * 100 * np.minimum(intensity / full, 1)
        colours = {label.peak: ION_COLOURS[label.ion.letter] for label in trace.labels}
        plain, named = np.setdiff1d(np.arange(len(heights)), list(colours)), list(colours)
        axes.vlines(trace.scan.mz[plain], 0, heights[plain], GREY, linewidth=0.6)
        axes.vlines(trace.scan.mz[named], 0, heights[named], list(colours.values()), linewidth=1.0)
        cut = intensity > full
        axes.plot(trace.scan.mz[cut], heights[cut], "^" if sign > 0 else "v", color=INK, markersize=3)
        axes.text(
            limits[1], sign * (_TOP - 2), trace.caption, ha="right", va="top" if sign > 0 else "bottom", color=MUTED
        )
        _draw_labels(axes, trace, heights, sign)


def draw_sequence(axes: Any, sequence: str, modified: list[int], traces: list[Trace]) -> None:
    places = max(len(sequence), _LEAST_RESIDUE_PLACES)
    size = min(13.0, 0.95 * _width_in_points(axes) / places)
    axes.set_axis_off()
    axes.set(xlim=((len(sequence) - places) / 2, (len(sequence) + places) / 2), ylim=(-1.1, 1.1))
    shaded = np.array(modified) % len(sequence) + 0.5
    axes.scatter(shaded, np.zeros(len(shaded)), (1.3 * size) ** 2, MODIFIED_RESIDUE, linewidths=0)
    for index, letter in enumerate(sequence):
        axes.text(index + 0.5, 0, letter, ha="center", va="center_baseline", fontsize=size)
    cleaved = {(label.ion.letter, label.ion.bond) for trace in traces for label in trace.labels if label.ion.bond}
    for letter, reach in _FLAG_REACH.items():
        if any(series == letter for series, _ in cleaved):
            axes.text(-0.3, _KEY_HEIGHT[letter], letter, ha="right", va="center", color=ION_COLOURS[letter])
        for bond in sorted(bond for series, bond in cleaved if series == letter):
            tip = (bond + 0.28 * np.sign(reach), reach + 0.13 * np.sign(reach))
            axes.plot([bond, bond, tip[0]], [0, reach, tip[1]], color=ION_COLOURS[letter], linewidth=1.2)


def draw_tag(axes: Any, spectrum: Any, tag: DrawnTag, missed: list[bool]) -> None:
    """A ruler over the singly charged y ions that the tag was read from."""
    low, high = spectrum.get_xlim()
    mz = np.array(tag.masses) + PROTON
    places = np.clip(mz, low, high)
    axes.set_axis_off()
    axes.set(xlim=(low, high), ylim=(-0.4, 1))
    axes.text(-0.01, 0.28, "RST", transform=axes.transAxes, ha="right", va="center", color=MUTED)
    axes.plot(places[[0, -1]], [0, 0], color=INK, linewidth=0.8)
    for word, start, end in zip(tag.steps, places, places[1:], strict=False):
        if fits := int((end - start) / (high - low) * _width_in_points(axes) / (_LETTER_POINTS + 0.6)):
            axes.text((start + end) / 2, 0.15, label_text(word, fits), ha="center", va="bottom", fontsize=7.5)
    for place, measured, is_missed in zip(mz, tag.measured, missed, strict=True):
        colour = VERMILION if is_missed else INK
        axes.plot(place, 0, "X" if is_missed else "." if measured else "|", color=colour, markersize=6)
        if measured:
            spectrum.vlines(place, 0, _TOP, colour, linestyles=(0, (1, 5)), linewidth=0.5, zorder=0)


def draw_errors(axes: Any, traces: list[Trace], limits: tuple[float, float]) -> None:
    in_ppm = all(trace.scan.tolerance.high_resolution for trace in traces)
    matches = [
        (trace.scan.mz[label.peak], label.ion)
        for trace in traces
        for label in trace.labels
        if label.ion.bond and not label.isotope
    ]
    errors = [(mz - ion.mz) * (1e6 / ion.mz if in_ppm else 1) for mz, ion in matches]
    reach = 1.2 * max([5 if in_ppm else 0.1, *map(abs, errors)])
    axes.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    axes.scatter([mz for mz, _ in matches], errors, 7, [ION_COLOURS[ion.letter] for _, ion in matches] or None)
    axes.set(xlim=limits, ylim=(-reach, reach), ylabel="Δ ppm" if in_ppm else "Δ Da")


def _draw_labels(axes: Any, trace: Trace, heights: np.ndarray, sign: int) -> None:
    """The tallest peaks are labelled first. A label that finds no room is left out."""
    to_points = np.array([1, sign]) * 72 / axes.figure.dpi
    tips = np.column_stack([trace.scan.mz, heights])
    places = axes.transData.transform(tips) * to_points
    edge = (axes.transData.transform((0, sign * _TOP)) * to_points)[1]
    coloured = places[[label.peak for label in trace.labels]]
    taken: list[tuple[float, float, float]] = []
    labelled_at: dict[tuple[str, int, int], float] = {}
    named = [label for label in trace.labels if not label.isotope]
    for peak, ion, _ in sorted(named, key=lambda label: (bool(label.ion.satellite_of), -abs(heights[label.peak]))):
        # Forms of one fragment that differ by a hydrogen share a label.
        fragment = (ion.letter, ion.length, ion.charge)
        if abs(labelled_at.get(fragment, np.inf) - places[peak, 0]) < _SAME_PLACE_POINTS:
            continue
        half = len(ion.text) * _LETTER_POINTS / 2 + 1
        lifts = 7 + _LINE_POINTS * np.arange(2 if ion.satellite_of else _MOST_LIFTS + 1)
        for lift, aside in product(lifts, (0, -half, half)):
            x, y = places[peak] + (aside, lift)
            if y < edge - 4 and _is_clear(x, y, half, taken, coloured):
                taken.append((x, y, half))
                labelled_at.setdefault(fragment, places[peak, 0])
                _draw_label(axes, ion, tuple(tips[peak]), aside, sign * lift)
                break


def _is_clear(x: float, y: float, half: float, taken: list[tuple[float, float, float]], peaks: np.ndarray) -> bool:
    hits_label = any(abs(x - at) < half + reach and abs(y - level) < _LINE_POINTS - 0.1 for at, level, reach in taken)
    return not hits_label and not np.any((np.abs(peaks[:, 0] - x) < half - 0.5) & (peaks[:, 1] > y - 4.5))


def _draw_label(axes: Any, ion: ions.Ion, tip: tuple[float, ...], aside: float, lift: float) -> None:
    charge = f"^{{{ion.charge}\\!+}}" if ion.charge > 1 or ion.letter == "M" else ""
    scripts = (f"_{{{ion.length}}}" if ion.length else "") + charge
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "linestyle": ":", "shrinkA": 0, "shrinkB": 2}
    axes.annotate(
        (f"${ion.letter}{scripts}$" if scripts else ion.letter) + ion.suffix,
        tip,
        (aside, lift),
        textcoords="offset points",
        ha="center",
        va="center",
        color=ION_COLOURS[ion.letter],
        fontsize=_LABEL_SIZE,
        parse_math=True,
        arrowprops=leader if abs(lift) > _LINE_POINTS else None,
    )


def _width_in_points(axes: Any) -> float:
    return float(axes.get_position().width * axes.figure.get_figwidth() * 72)
