"""The tallest peaks of each stretch of the m/z axis (0-100, 100-200, ...)."""

import numpy as np

from postsearch.core.compiled import kernel, run_in_blocks
from postsearch.core.spectra import Spectra
from postsearch.evidence.deisotope import PeakArrays, peaks_of


def window_ranks(spectra: Spectra, depth: int, width: float) -> np.ndarray:
    """How many peaks of its window are taller than each peak, up to `depth`. The lower m/z wins a tie."""
    ranks = np.zeros(len(spectra.mz), np.int32)
    run_in_blocks(_rank, len(spectra), peaks_of(spectra), depth, float(width), ranks)
    return ranks


def keep_peaks(spectra: Spectra, keep: np.ndarray) -> Spectra:
    kept = np.flatnonzero(keep)
    offsets = np.searchsorted(kept, spectra.offsets).astype(np.int64)
    return Spectra(spectra.table, spectra.mz[kept], spectra.intensity[kept], offsets)


def keep_tallest(spectra: Spectra, depth: int, width: float) -> Spectra:
    return keep_peaks(spectra, window_ranks(spectra, depth, width) < depth)


@kernel
def _rank(start: int, stop: int, peaks: PeakArrays, depth: int, width: float, ranks: np.ndarray) -> None:
    mz, intensity, offsets = peaks
    tallest = np.zeros(depth + 1, np.int64)
    for row in range(start, stop):
        peak, end = offsets[row], offsets[row + 1]
        while peak < end:
            window, held = np.floor(mz[peak] / width), 0
            while True:
                ranks[peak], place = depth, held
                while place > 0 and intensity[tallest[place - 1]] < intensity[peak]:
                    tallest[place] = tallest[place - 1]
                    place -= 1
                tallest[place] = peak
                held = min(held + 1, depth)
                peak += 1
                if peak == end or np.floor(mz[peak] / width) != window:
                    break
            for place in range(held):
                ranks[tallest[place]] = place
