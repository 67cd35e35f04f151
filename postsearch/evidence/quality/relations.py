"""How a scan's prominent ions relate: residue ladders, losses and complementary pairs.

The numbers here belong to the fitted model. After a change, refit it with benchmarks/identifiable.py.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON, WATER
from postsearch.core.compiled import kernel_part
from postsearch.evidence.quality import gaps

PEPTIDE_MASS_SPACING = 1.00048
DEPTH = 6  # an ion's rank, the number of taller peaks around it, lies below this
HIGH_RESOLUTION = 0.1  # a matching width below this tells charges and isotope steps apart
_BERN_DEPTH = 4  # at low resolution nearly every peak of a deeper list has some partner
_LONGEST_STEP = 260.0
_NO_PATH = -1000.0
_STEP_COSTS = np.array([_NO_PATH, 0.0, -0.7, 0.0])  # by the RESIDUE and TWO_RESIDUES bits
_COMPLEMENT = 1 << 8  # a mark beside those of the gap table
_SHIFT_BINS, _SHIFT_BINS_PER_STEP = 65, 4  # pair sums are tried up to 8 isotope steps either side of the precursor


class ProminentIons(NamedTuple):
    mz: np.ndarray  # rising, and singly charged
    height: np.ndarray
    rank: np.ndarray
    marks: np.ndarray  # the kinds of gap that join each of Bern's peaks to another


class Measure(IntEnum):
    """The columns of a scan's row. Ladders, losses and pairs are sums of their peaks' weights."""

    PEAK_COUNT = 0
    TOTAL_INTENSITY = 1
    ISOTOPE_SHARE = 2
    PRECURSOR_SHARE = 3
    PEAKS_ABOVE = 4  # at higher m/z than the precursor
    EFFECTIVE_PEAKS = 5  # the number of equal peaks that would spread the intensity as widely
    RESIDUE_SHARE = 6
    WATER_SHARE = 7
    COMPLEMENT_SHARE = 8
    WINDOW_SHARE = 9  # of ions whose mass a peptide's fragment can have
    LOSSES = 10  # of water and ammonia
    B2_IONS = 11
    LADDER = 12
    LADDER_SHARE = 13
    TRYPTIC_LADDER = 14
    FULL_LADDER = 15  # from a tryptic C-terminus to the precursor
    LADDER_TO_MASS = 16
    LADDER_TO_LIGHTER_MASS = 17  # to a precursor two or three isotope steps lower
    PAIRS_AT_MASS = 18
    PAIRS_AT_ISOTOPE = 19  # also one isotope step lower
    PAIRS_NEAR_MASS = 20  # at low resolution, also within the error of a trap's precursor
    PAIRS_BY_CHANCE = 21


@kernel_part
def _weight(rank: int) -> float:
    return 1 - rank / (DEPTH + 1)


@kernel_part
def _kinds(table: np.ndarray, gap: float) -> int:
    place = gap * gaps.BINS_PER_DA
    return table[np.uint64(place if 0 <= place < len(table) else 0.0)]


@kernel_part
def _ending(table: np.ndarray, rest: float) -> float:
    """The cost of closing a ladder with `rest` Da left, where the precursor may have been picked one isotope high."""
    kinds = _kinds(table, rest) | _kinds(table, rest - ISOTOPE_STEP)
    return 0.0 if kinds & gaps.RESIDUE else -0.3 if kinds & gaps.TWO_RESIDUES else _NO_PATH


@kernel_part
def measure_ladders(prominent: ProminentIons, mass: float, below_y: float, table: np.ndarray, out: np.ndarray) -> None:
    """The best chains of ions one or two residues apart: free, from a tryptic C-terminus, and up to the precursor."""
    ions, _, ranks, marks = prominent
    count = len(ions)
    free, tryptic = np.empty(count, np.float64), np.empty(count, np.float64)
    weights, losses, b2_ions, first = 0.0, 0.0, 0.0, 0
    for peak in range(count):
        tail = _kinds(table, ions[peak] + below_y - WATER - PROTON)
        from_tail = 0.0 if tail & gaps.TAIL1 else -0.3 if tail & gaps.TAIL2 else -1.0 if tail & gaps.TAIL3 else _NO_PATH
        from_any, weight = 0.0, _weight(ranks[peak])
        while ions[peak] - ions[first] > _LONGEST_STEP:
            first += 1
        is_bern = -np.int64(ranks[peak] < _BERN_DEPTH)
        seen = own_marks = 0
        for other in range(np.uint64(first), np.uint64(peak)):  # the hot loop, so it has no branch
            kinds = table[np.uint64((ions[peak] - ions[other]) * gaps.BINS_PER_DA)]
            cost = _STEP_COSTS[kinds & (gaps.RESIDUE | gaps.TWO_RESIDUES)]
            from_any, from_tail = max(from_any, free[other] + cost), max(from_tail, tryptic[other] + cost)
            shared = kinds & is_bern & -np.int64(ranks[other] < _BERN_DEPTH)
            marks[other], own_marks, seen = marks[other] | shared, own_marks | shared, seen | kinds
        marks[peak] = own_marks
        losses += weight * (bool(seen & gaps.WATER_LOSS) + bool(seen & gaps.AMMONIA_LOSS))
        if seen & gaps.CO_LOSS and ions[peak] < 300 and _kinds(table, ions[peak] - PROTON) & gaps.TWO_RESIDUES:
            b2_ions += weight
        free[peak], tryptic[peak], weights = from_any + weight, from_tail + weight, weights + weight
        rest = mass + PROTON - below_y - ions[peak]
        ending, lighter_ending = _ending(table, rest), _ending(table, rest - 2 * ISOTOPE_STEP)
        out[Measure.LADDER] = max(out[Measure.LADDER], free[peak])
        out[Measure.TRYPTIC_LADDER] = max(out[Measure.TRYPTIC_LADDER], tryptic[peak])
        out[Measure.FULL_LADDER] = max(out[Measure.FULL_LADDER], tryptic[peak] + ending)
        out[Measure.LADDER_TO_MASS] = max(out[Measure.LADDER_TO_MASS], free[peak] + ending)
        out[Measure.LADDER_TO_LIGHTER_MASS] = max(out[Measure.LADDER_TO_LIGHTER_MASS], free[peak] + lighter_ending)
    out[Measure.LADDER_SHARE] = out[Measure.LADDER] / max(weights, 1.0)
    out[Measure.LOSSES], out[Measure.B2_IONS] = losses, b2_ions


@kernel_part
def measure_pairs(prominent: ProminentIons, pair_sum: float, charge: int, width: float, out: np.ndarray) -> None:
    """The weight of complementary pairs at each shift of the precursor's mass. Far shifts show what chance gives."""
    ions, _, ranks, marks = prominent
    found, centre, bin_width = np.zeros(_SHIFT_BINS), _SHIFT_BINS // 2, ISOTOPE_STEP / _SHIFT_BINS_PER_STEP
    span = centre * bin_width + 2 * width
    for z in range(1, 3 if charge > 2 else 2):  # from 3+ on, the partner may be doubly charged
        reach, top = width * (1.4 if z == 1 else 2.0), len(ions) - 1
        for peak in range(len(ions)):
            wanted = pair_sum + (z - 1) * PROTON - ions[peak]
            while top >= 0 and not z * ions[top] <= wanted + span:
                top -= 1
            for other in range(top, peak if z == 1 else -1, -1):
                shift = z * ions[other] - wanted
                if shift < -span:
                    break
                weight = _weight(ranks[peak]) * _weight(ranks[other]) * (1.0 if z == 1 else 0.7)
                low, high = np.ceil((shift - reach) / bin_width), np.floor((shift + reach) / bin_width)
                for place in range(max(int(low) + centre, 0), min(int(high) + centre + 1, _SHIFT_BINS)):
                    found[place] += weight
                if abs(shift) <= reach and other != peak and max(ranks[peak], ranks[other]) < _BERN_DEPTH:
                    marks[peak], marks[other] = marks[peak] | _COMPLEMENT, marks[other] | _COMPLEMENT
    far = 0
    for place in range(0, _SHIFT_BINS, _SHIFT_BINS_PER_STEP if width < HIGH_RESOLUTION else 1):
        steps, value = (place - centre) / _SHIFT_BINS_PER_STEP, np.sqrt(found[place] + 0.1)
        if steps == 0:
            out[Measure.PAIRS_AT_MASS] = value
        if -1.3 < steps < 0.3:
            out[Measure.PAIRS_AT_ISOTOPE] = max(out[Measure.PAIRS_AT_ISOTOPE], value)
        if -1.3 < steps < 0.3 or (width >= HIGH_RESOLUTION and -3 <= steps <= 1):
            out[Measure.PAIRS_NEAR_MASS] = max(out[Measure.PAIRS_NEAR_MASS], value)
        if abs(steps + 1) > 4:
            out[Measure.PAIRS_BY_CHANCE], far = out[Measure.PAIRS_BY_CHANCE] + value, far + 1
    out[Measure.PAIRS_BY_CHANCE] /= far


@kernel_part
def measure_shares(prominent: ProminentIons, width: float, out: np.ndarray) -> None:
    """Bern's intensity shares, and the weighted share of ions whose mass a peptide's fragment can have."""
    ions, heights, ranks, marks = prominent
    total = residue = water = complement = weights = in_window = 0.0
    for peak in range(len(ions)):
        if ranks[peak] < _BERN_DEPTH:
            total += heights[peak]
            residue += heights[peak] if marks[peak] & gaps.RESIDUE else 0.0
            water += heights[peak] if marks[peak] & gaps.WATER_LOSS else 0.0
            complement += heights[peak] if marks[peak] & _COMPLEMENT else 0.0
        weight = _weight(ranks[peak]) * np.sqrt(np.sqrt(heights[peak]))
        defect = ions[peak] - 0.007 - np.floor(ions[peak] / PEPTIDE_MASS_SPACING + 0.5) * PEPTIDE_MASS_SPACING
        weights += weight
        in_window += weight if abs(defect) < 0.06 + width / 2 else 0.0
    if len(ions):
        out[Measure.RESIDUE_SHARE], out[Measure.WATER_SHARE] = residue / total, water / total
        out[Measure.COMPLEMENT_SHARE], out[Measure.WINDOW_SHARE] = complement / total, in_window / weights
