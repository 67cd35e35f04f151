"""The Y score of Xu et al. (2005), and its categories."""

import numpy as np

from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.settings.quality import QualitySettings
from postsearch.core.spectra import Spectra
from postsearch.evidence.deisotope import PeakArrays, peaks_of, scan_peaks
from postsearch.evidence.quality.neighbours import count_taller

CATEGORIES = ("noisy", "less noisy", "good", "better", "sparse")
_X1, _X2, _X3, _X4, _KEPT = range(5)


def y_of(x: np.ndarray, options: QualitySettings) -> np.ndarray:
    """Y = log10(-(k0 + Σ ki·Xi + Σ kii·Xi²)) for each row of X1 to X4."""
    total = options.constant + (x * options.linear + x * x * options.quadratic).sum(axis=-1)
    return np.log10(np.where(total < 0, -total, np.nan))


def y_scores(spectra: Spectra, rows: np.ndarray, options: QualitySettings) -> tuple[np.ndarray, np.ndarray]:
    """Y of these scans, which must have peaks, and its category as an index into CATEGORIES."""
    measures = np.zeros((len(rows), 5))
    shares = tuple(map(float, (options.base_peak_share, options.tall_share, options.medium_share, *options.low_shares)))
    peaks, rows = peaks_of(spectra), kernel_array(rows, np.int64)
    run_in_blocks(_measure, len(rows), peaks, rows, float(options.window), shares, measures)
    y = y_of(measures[:, :_KEPT], options)
    category = np.searchsorted(options.category_bounds, y, side="right")
    return y, np.where(measures[:, _KEPT] < options.fewest_peaks, CATEGORIES.index("sparse"), category)


@kernel_part
def _count_and_spacing(mz: np.ndarray, height: np.ndarray, count: int, low: float, high: float) -> tuple[int, float]:
    """Of the peaks above `low` and up to `high`: how many, and their mean distance (0 for fewer than two)."""
    found, first, last = 0, 0.0, 0.0
    for peak in range(count):
        if low < height[peak] <= high:
            first, last, found = (first if found else mz[peak]), mz[peak], found + 1
    return found, (last - first) / max(found - 1, 1)


@common_kernel
def _measure(
    start: int,
    stop: int,
    peaks: PeakArrays,
    rows: Array[np.int64],
    window: float,
    shares: tuple[float, float, float, float, float],
    out: Array2D[np.float64],
) -> None:
    """X1 to X4, and the number of peaks kept."""
    for scan in range(start, stop):
        mz, intensity = scan_peaks(peaks, rows[scan])
        kept_mz, height = np.empty(len(mz), np.float64), np.empty(len(mz), np.float64)
        kept, total, base = 0, 0.0, 0.0
        taller = count_taller(mz, intensity, window)
        for peak in range(len(mz)):
            if taller[peak] == 0:
                kept_mz[kept], height[kept] = mz[peak], intensity[peak]
                kept, total, base = kept + 1, total + height[kept], max(base, height[kept])
        base_share, tall, medium, low_from, low_to = shares
        c1, _ = _count_and_spacing(kept_mz, height, kept, base_share * base, np.inf)
        c2, _ = _count_and_spacing(kept_mz, height, kept, tall * total, np.inf)
        c3, out[scan, _X3] = _count_and_spacing(kept_mz, height, kept, medium * total, np.inf)
        _, out[scan, _X4] = _count_and_spacing(kept_mz, height, kept, low_from * total, low_to * total)
        out[scan, _X1], out[scan, _X2], out[scan, _KEPT] = 100 * c2 / c1, 100 * c3 / c1, kept
