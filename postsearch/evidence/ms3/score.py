"""The binomial score of a candidate against an MS3 scan."""

import math
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.settings.fragmentation import Ms3Settings
from postsearch.core.spectra import Spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.matching.probabilities import log_choose
from postsearch.evidence.ms3.ions import ION_FIELDS, KIND, NO_ION, RESIDUES, SIZE, UNPLACED_LOSS, list_ions, predict
from postsearch.evidence.tallest import keep_tallest

_HIGHEST_CHANCE = 0.99


class Ms3Scans(NamedTuple):
    """MS3 scans cut down to their tallest peaks, with what the score needs to know of each."""

    mz: np.ndarray
    offsets: np.ndarray
    selected: np.ndarray
    isolated: np.ndarray
    low: np.ndarray
    high: np.ndarray
    chance: np.ndarray  # that one prediction matches at random
    da: float
    ppm: float
    isolation_tolerance: float


def prepare_scans(spectra: Spectra, tolerance: Tolerance, settings: Ms3Settings) -> Ms3Scans:
    """Every scan must have peaks."""

    def column(name: str) -> np.ndarray:
        return kernel_array(spectra.table[name], np.float64)

    def width(mz: np.ndarray) -> np.ndarray:
        return tolerance.da + tolerance.ppm * 1e-6 * mz

    low, high = column("scan_low"), column("scan_high")
    # An observed range is widened by the tolerance, so that its end peaks can be matched from either side.
    lowest, highest = spectra.mz[spectra.offsets[:-1]], spectra.mz[spectra.offsets[1:] - 1]
    low = np.where(np.isnan(low), lowest - width(lowest), low)
    high = np.where(np.isnan(high), highest + width(highest), high)
    chance = settings.peaks_per_window * 2 * width((low + high) / 2) / settings.window
    tallest = keep_tallest(spectra, settings.peaks_per_window, settings.window)
    isolation = column("precursor_mz"), column("isolation_mz")
    widths = float(tolerance.da), float(tolerance.ppm), float(settings.isolation_tolerance)
    return Ms3Scans(tallest.mz, tallest.offsets, *isolation, low, high, np.minimum(chance, _HIGHEST_CHANCE), *widths)


def score_pairs(
    peptides: Peptides,
    rows: np.ndarray,
    charges: np.ndarray,
    scans: Ms3Scans,
    of_scan: np.ndarray,
    settings: Ms3Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of peptide and scan, the best score of any ion at the isolated m/z, and that ion."""
    scores, best = np.zeros(len(rows)), np.zeros((len(rows), ION_FIELDS))
    pairs = tuple(kernel_array(column, np.int64) for column in (rows, charges, of_scan))
    losses = np.array(settings.precursor_losses, np.float64)
    longest = int(np.diff(peptides.offsets).max(initial=0))
    run_in_blocks(_score_pairs, len(rows), peptides, pairs, scans, losses, longest, scores, best)
    return scores, best


@kernel_part
def binomial_score(n: int, k: int, p: float) -> float:
    """-10 log10 of C(n, k) p^k (1 - p)^(n - k); 0 without a match."""
    if k == 0:
        return 0.0
    return -10 / math.log(10) * (log_choose(float(n), float(k)) + k * math.log(p) + (n - k) * math.log(1 - p))


@kernel_part
def _has_peak(scans: Ms3Scans, scan: int, mz: float) -> bool:
    width = scans.da + scans.ppm * 1e-6 * mz
    for peak in range(scans.offsets[scan], scans.offsets[scan + 1]):
        if scans.mz[peak] >= mz - width:
            return scans.mz[peak] <= mz + width
    return False


@kernel
def _score_pairs(
    start: int,
    stop: int,
    peptides: Peptides,
    pairs: tuple,
    scans: Ms3Scans,
    losses: np.ndarray,
    longest: int,
    scores: np.ndarray,
    best: np.ndarray,
) -> None:
    rows, charges, of_scan = pairs
    ions = np.empty((5 * longest + len(losses) + 1, ION_FIELDS + 1))
    pieces = np.empty((RESIDUES + 1, longest))
    for pair in range(start, stop):
        scan, reach = of_scan[pair], scans.isolation_tolerance
        for ion in range(list_ions(peptides, rows[pair], charges[pair], losses, pieces, ions)):
            mz = ions[ion, ION_FIELDS]
            if not (abs(mz - scans.selected[scan]) <= reach or abs(mz - scans.isolated[scan]) <= reach):
                continue
            n = k = 0
            # Where the site of a loss is unknown, each piece is looked for with and without it.
            unplaced = ions[ion, SIZE] if ions[ion, KIND] == UNPLACED_LOSS else np.nan
            for size in range(1, predict(peptides, rows[pair], ions[ion], pieces)):
                for side in range(RESIDUES):
                    for piece in (pieces[side, size], pieces[side, size] - unplaced):
                        if scans.low[scan] <= piece <= scans.high[scan]:
                            n += 1
                            k += _has_peak(scans, scan, piece)
            score = binomial_score(n, k, scans.chance[scan])
            if best[pair, KIND] == NO_ION or score > scores[pair]:
                scores[pair] = score
                for field in range(ION_FIELDS):
                    best[pair, field] = ions[ion, field]
