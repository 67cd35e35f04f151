"""What is worked out once for each scan, whatever its candidates: the ranks and densities of its peaks."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.precursor import cad_rule, drop_precursor, exd_rule
from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.spectra import Spectra
from postsearch.core.tables import ragged_positions

# A peak's level falls by one each time its rank passes one of these. Level 0 is the precursor's.
_LEVEL_RANKS = np.array([2, 5, 10, 18, 32, 56, 100])
LEVELS = len(_LEVEL_RANKS) + 2
_LEVEL_SIZES = np.diff(_LEVEL_RANKS, prepend=0, append=180)[::-1].copy()  # from level 1 up
WINDOW_MZ = 100.0
_WINDOWS = 64
_BUCKETS = 512
_LOCAL_SHARE = 0.7  # of a peak's density; the rest is the whole scan's


class RankedPeaks(NamedTuple):
    """The peaks of scan i are `offsets[i]:offsets[i + 1]`, by rising m/z."""

    offsets: Array[np.int64]
    mz: Array[np.float64]
    intensity: Array[np.float32]
    level: Array[np.uint8]  # higher for taller peaks; 0 for the precursor and its reduced forms
    depth: Array[np.int32]  # 1 for the tallest of its 100 m/z
    density: Array[np.float32]  # peaks of its level per m/z unit around it
    buckets: Array2D[np.int64]  # by scan and bucket: the first peak in or after it
    bucket_scale: Array[np.float64]  # buckets per m/z unit, by scan


def prepare_peaks(
    spectra: Spectra, rows: np.ndarray, precursor_mz: np.ndarray, charge: np.ndarray, is_exd: bool, window: np.ndarray
) -> RankedPeaks:
    """`window` is the matching half-width at m/z 0, and its slope. At most 65,536 scans at a time."""
    positions, offsets = ragged_positions(spectra.offsets, rows)
    mz, count = spectra.mz[positions], len(positions)
    rule, keep = (
        exd_rule(window[0], window[1], ExdSettings()) if is_exd else cad_rule(*window),
        np.ones(count, np.bool_),
    )
    drop_precursor(0, len(rows), mz, offsets, (precursor_mz, kernel_array(charge, np.int64)), rule, keep)
    peaks = RankedPeaks(
        offsets,
        mz,
        spectra.intensity[positions],
        keep.view(np.uint8),
        np.zeros(count, np.int32),
        np.ones(count, np.float32),
        np.zeros((len(rows), _BUCKETS), np.int64),
        np.zeros(len(rows)),
    )
    _index_by_mz(offsets, mz, peaks.buckets, peaks.bucket_scale)
    counts = np.zeros((LEVELS, _WINDOWS + 3), np.int32)
    _rank(peaks, _tallest_first(offsets, peaks.intensity), counts)
    return peaks


def _tallest_first(offsets: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """Each scan's peaks by falling height, from 0. Sorting packed integers is several times quicker than argsort."""
    counts = np.diff(offsets)
    height = (np.uint32(0x7FFFFFFF) - intensity.view(np.uint32)) >> np.uint32(4)
    starts = (np.arange(len(counts), dtype=np.uint64) << np.uint64(48)) - offsets[:-1].astype(np.uint64)
    keys = np.repeat(starts, counts) + np.arange(len(intensity), dtype=np.uint64)
    keys |= height.astype(np.uint64) << np.uint64(21)
    keys.sort()
    return (keys & np.uint64(2**21 - 1)).view(np.int64)


@kernel_part
def slot(value: float, slots: int) -> int:
    """The whole part of a value, kept within an array of that many slots."""
    return 0 if not value > 0 else slots - 1 if value >= slots else int(value)


@kernel_part
def first_peak_from(
    target: float, mz: np.ndarray, buckets: np.ndarray, scan: int, bucket_scale: float, stop: int
) -> int:
    """The scan's first peak at or above an m/z, or `stop`."""
    peak = buckets[scan, slot(target * bucket_scale, _BUCKETS)]
    while peak < stop and mz[peak] < target:
        peak += 1
    return peak


@kernel_part
def index_peaks(mz: np.ndarray, first: int, stop: int, scale: float, slots: int, index: np.ndarray) -> None:
    """Set `index[i]` to the first of the peaks `first:stop` whose `slot(mz * scale, slots)` is at least i."""
    for place in range(len(index)):
        index[place] = 0
    for peak in range(first, stop):
        place = slot(mz[peak] * scale, slots) + 1
        if place < len(index):
            index[place] += 1
    for place in range(len(index)):
        index[place] = first = first + index[place]


@common_kernel
def _index_by_mz(
    offsets: Array[np.int64], mz: Array[np.float64], buckets: Array2D[np.int64], bucket_scale: Array[np.float64]
) -> None:
    for scan in range(len(offsets) - 1):
        first, stop = offsets[scan], offsets[scan + 1]
        bucket_scale[scan] = (_BUCKETS - 1) / max(mz[stop - 1], 1.0) if stop > first else 0.0
        index_peaks(mz, first, stop, bucket_scale[scan], _BUCKETS, buckets[scan])


@common_kernel
def _rank(peaks: RankedPeaks, order: Array[np.int64], counts: Array2D[np.int32]) -> None:
    """`counts` is by level and window, with an empty window at either end. Row 0 and the last column hold totals."""
    offsets, mz, _, level, depth, density, _, _ = peaks
    for scan in range(len(offsets) - 1):
        first, stop = offsets[scan], offsets[scan + 1]
        if first == stop:
            continue
        for row in range(LEVELS):
            for window in range(_WINDOWS + 3):
                counts[row, window] = 0
        rank, fallen = 0, 0
        for place in range(first, stop):
            peak = first + order[place]
            if level[peak]:
                rank += 1
                if fallen < len(_LEVEL_RANKS) and rank > _LEVEL_RANKS[fallen]:
                    fallen += 1
                window = 1 + slot(mz[peak] / WINDOW_MZ, _WINDOWS)
                level[peak] = LEVELS - 1 - fallen
                counts[0, window] += 1
                counts[level[peak], window] += 1
                counts[level[peak], _WINDOWS + 2] += 1
                depth[peak] = counts[0, window]
        span = max(mz[stop - 1] - mz[first], WINDOW_MZ)
        for peak in range(first, stop):
            window, own = 1 + slot(mz[peak] / WINDOW_MZ, _WINDOWS), level[peak]
            nearby = counts[own, window - 1] + 2 * counts[own, window] + counts[own, window + 1]
            peers = max(counts[own, _WINDOWS + 2], 1)
            # A scan's lowest level is rarely full, and its few peaks are no more remarkable for that.
            full = max(_LEVEL_SIZES[max(own - 1, 0)], peers)
            density[peak] = full * (_LOCAL_SHARE * nearby / (4 * WINDOW_MZ * peers) + (1 - _LOCAL_SHARE) / span)
