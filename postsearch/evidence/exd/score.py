"""Matching candidates to cleaned ExD scans, and setting the weighted sum against chance."""

import math
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.ions import EXD_IONS, fill_ladder
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, run_in_blocks
from postsearch.core.spectra import Spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.matching.peaks import index_peaks, slot

MATCHED, PREDICTED, BY_CHANCE = range(3)

_TYPES = len(EXD_IONS)
_SERIES, _CHARGE = np.array([(ion.series, ion.charge) for ion in EXD_IONS], np.int64).T.copy()
_BIN, _BINS = 2.0, 4096  # of the index into a scan's peaks; the last bin takes all beyond
_NEIGHBOURS = 25  # bins either side that give the local density of peaks
_PER_MZ = 1 / ((2 * _NEIGHBOURS + 1) * _BIN)
_HIGHEST_CHANCE = 0.95
_NEWTON_STEPS = 12


class ExdHits(NamedTuple):
    """Hits to match. Those of one scan should be adjacent."""

    peptide: np.ndarray
    scan: np.ndarray
    group: np.ndarray
    fold: np.ndarray
    occurs: np.ndarray  # by candidate and ion type

    def where(self, rows: np.ndarray) -> "ExdHits":
        return ExdHits(*(column[rows] for column in self))


def match(
    peptides: Peptides, candidates: ExdHits, scans: Spectra, weights: np.ndarray, tolerance: Tolerance
) -> np.ndarray:
    """By candidate and ion type: the peaks MATCHED, the ions PREDICTED, and the matches expected BY_CHANCE.

    `weights` is by fold, group and ion type. A peak counts once, for the type of highest weight that explains it.
    """
    counts = np.zeros((len(candidates.scan), _TYPES, 3), np.float32)
    order = np.argsort(-weights, axis=2, kind="stable").astype(np.int64)
    widths = (float(tolerance.da), float(tolerance.ppm))
    run_in_blocks(_match, len(counts), peptides, candidates, scans.mz, scans.offsets, order, widths, counts)
    return counts


def against_chance(counts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """-10 log10 of the Chernoff bound on the chance of so high a weighted sum. `weights` is by candidate and type.

    With K(t) = sum of n log(1 - p + p exp(t w)) over ion types, the bound on reaching s is min exp(K(t) - t s).
    """
    scores = np.zeros(len(counts))
    run_in_blocks(_chernoff, len(scores), counts, np.ascontiguousarray(weights, np.float64), scores)
    return scores


@kernel
def _match(
    start: int,
    stop: int,
    peptides: Peptides,
    candidates: ExdHits,
    mz: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    widths: tuple,
    counts: np.ndarray,
) -> None:
    da, ppm = widths
    masses, letters, starts = peptides.masses, peptides.letters, peptides.offsets
    most_peaks = longest = 0
    for row in range(start, stop):
        most_peaks = max(most_peaks, offsets[candidates.scan[row] + 1] - offsets[candidates.scan[row]])
        longest = max(longest, starts[candidates.peptide[row] + 1] - starts[candidates.peptide[row]])
    claimed_by, ladder = np.full(most_peaks, -1, np.int64), np.empty(longest, np.float64)
    index, bins, indexed = np.zeros(_BINS + 1, np.int64), 0, -1
    for row in range(start, stop):
        scan, group = candidates.scan[row], candidates.group[row]
        first_peak, end = offsets[scan], offsets[scan + 1]
        if first_peak == end:
            continue
        if scan != indexed:
            bins, indexed = slot(mz[end - 1] / _BIN, _BINS) + 1, scan
            index_peaks(mz, first_peak, end, 1 / _BIN, _BINS, index[: bins + 1])
        lowest, highest = mz[first_peak], mz[end - 1]
        first, last = starts[candidates.peptide[row]], starts[candidates.peptide[row] + 1]
        for rank in range(_TYPES):
            kind = order[candidates.fold[row], group, rank]
            if not candidates.occurs[row, kind]:
                continue
            fill_ladder(masses, letters, first, last, _SERIES[kind], _CHARGE[kind], ladder)
            matched, predicted, by_chance = 0, 0, 0.0
            for size in range(1, last - first):
                ion = ladder[size]
                width = da + ppm * 1e-6 * ion
                if not lowest - width <= ion <= highest + width:
                    continue
                place = slot((ion - width) * (1 / _BIN), _BINS)
                predicted += 1
                near = index[min(place + _NEIGHBOURS + 1, bins)] - index[max(place - _NEIGHBOURS, 0)]
                by_chance += min(2 * _PER_MZ * width * max(near, 1), _HIGHEST_CHANCE)
                peak = index[place]
                while peak < end and mz[peak] <= ion + width:
                    if mz[peak] >= ion - width and claimed_by[peak - first_peak] != row:
                        claimed_by[peak - first_peak] = row
                        matched += 1
                        break
                    peak += 1
            counts[row, kind, MATCHED], counts[row, kind, PREDICTED] = matched, predicted
            counts[row, kind, BY_CHANCE] = by_chance


@kernel
def _chernoff(start: int, stop: int, counts: np.ndarray, weights: np.ndarray, scores: np.ndarray) -> None:
    chance = np.zeros(_TYPES)
    for row in range(start, stop):
        total, expected, largest = 0.0, 0.0, 0.0
        for kind in range(_TYPES):
            chance[kind] = counts[row, kind, BY_CHANCE] / max(counts[row, kind, PREDICTED], 1)
            total += weights[row, kind] * counts[row, kind, MATCHED]
            expected += weights[row, kind] * counts[row, kind, BY_CHANCE]
            largest = max(largest, weights[row, kind])
        if total <= expected:
            continue
        # Any tilt gives a bound, so a few bounded Newton steps from Poisson's solution are enough.
        tilt = math.log(total / expected) / largest
        for _ in range(_NEWTON_STEPS):
            mean, variance = 0.0, 1e-12
            for kind in range(_TYPES):
                if chance[kind] > 0:
                    odds = chance[kind] * math.exp(tilt * weights[row, kind])
                    share = odds / (1 - chance[kind] + odds)
                    mean += counts[row, kind, PREDICTED] * weights[row, kind] * share
                    variance += counts[row, kind, PREDICTED] * weights[row, kind] ** 2 * share * (1 - share)
            step = min(max((total - mean) / variance, -tilt / 2), 1 / largest)
            tilt += step
            if abs(step) * largest < 0.05:
                break
        exponent = tilt * total
        for kind in range(_TYPES):
            if chance[kind] > 0:
                tilted = 1 - chance[kind] + chance[kind] * math.exp(tilt * weights[row, kind])
                exponent -= counts[row, kind, PREDICTED] * math.log(tilted)
        scores[row] = max(exponent, 0.0) * 10 / math.log(10)
