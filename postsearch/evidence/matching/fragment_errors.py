"""Measuring a run's fragment errors, which are often far smaller than the search's tolerance."""

import numpy as np

from postsearch.core.tolerance import Tolerance
from postsearch.evidence.calibration import WIDTH_PER_MEDIAN_ERROR
from postsearch.evidence.matching.matches import FragmentErrors, Matcher
from postsearch.evidence.matching.peaks import LEVELS

_FEWEST_IONS = 60
_TALL_LEVEL = LEVELS - 6
_UNIT_WINDOW = 0.5
_NARROWEST_WIDTH = 0.0005
_WIDTHS_PER_TOLERANCE = 3
_REFERENCE_MZ = 1000.0


def stated_errors(tolerance: Tolerance) -> FragmentErrors:
    window = np.array([tolerance.da, tolerance.ppm * 1e-6])
    return FragmentErrors(np.zeros(2), window / _WIDTHS_PER_TOLERANCE, window)


def measure_errors(matcher: Matcher, rows: np.ndarray, tolerance: Tolerance, widths: float) -> FragmentErrors:
    """Fit the errors of the tall peaks that the confident hits `rows` match. With too few, go by the tolerance."""
    stated = stated_errors(tolerance)
    # A search's tolerance can be too narrow as well, as Comet's usual bin of 0.02 is for many runs.
    widest = stated.window * np.clip(_UNIT_WINDOW / tolerance.at(_REFERENCE_MZ), 1, 3)
    _, _, peaks, ions, matches = matcher.match(rows, FragmentErrors(np.zeros(2), widest, widest))
    found = np.flatnonzero((matches.peak >= 0) & ions.counted)
    found = found[peaks.level[matches.peak[found]] >= _TALL_LEVEL]
    mz = matches.mz[found]
    if len(found) < _FEWEST_IONS or np.ptp(np.quantile(mz, [0.25, 0.75])) < 1:
        return stated
    error = peaks.mz[matches.peak[found]] - mz
    offset = _median_line(mz, error)
    width = _rising_line(mz, np.abs(error - offset[0] - offset[1] * mz) * WIDTH_PER_MEDIAN_ERROR)
    too_wide = widths * (width[0] + width[1] * _REFERENCE_MZ) / (widest[0] + widest[1] * _REFERENCE_MZ)
    return FragmentErrors(offset, width, width * widths / max(too_wide, 1), measured=True)


def _median_line(mz: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The line through the medians of the lower and the upper third of m/z."""
    low, high = mz <= np.quantile(mz, 1 / 3), mz >= np.quantile(mz, 2 / 3)
    slope = (np.median(values[high]) - np.median(values[low])) / max(np.median(mz[high]) - np.median(mz[low]), 1)
    return np.array([np.median(values - slope * mz), slope])


def _rising_line(mz: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The same, kept between a constant and a line through the origin, and above 0."""
    middle, size = np.median(mz), np.median(sizes)
    slope = np.clip(_median_line(mz, sizes)[1], 0, size / middle)
    return np.array([max(size - slope * middle, _NARROWEST_WIDTH), slope])
