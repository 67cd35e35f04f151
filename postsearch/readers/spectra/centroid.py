"""Finding profile spectra by the spacing of their points, and reducing them to peaks.

A file's own flag is often wrong. A profile is sampled on one even grid, several points to a hump. Centroids lie
evenly only in isotope clusters, whose spacing is 1.003/z and changes from one cluster to the next.
"""

import numpy as np

from postsearch.core.compiled import kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.spectra import Spectra

_WIDEST_STEP = 0.21  # m/z; ion traps sample at 0.05 to 0.2
_STEP_TOLERANCE = 0.15
_ROUNDING = 1.01e-4  # of m/z values written with four decimals
_SHORTEST_STRETCH = 4  # evenly spaced points
_LEAST_POINT_SHARE = 0.25
_LEAST_INTENSITY_SHARE = 0.5
_LEAST_HUMPS = 3
_MOST_HUMPS_PER_POINT = 0.27  # a third of unrelated heights are local maxima
_MOST_ROUGHNESS = 0.5  # mean change between neighbours over mean height; noise on a baseline has many humps, but low
_MOST_GRID_CHANGES = 0.15
_ISOTOPE_SPACING, _ISOTOPE_TOLERANCE, _NARROWEST_ISOTOPE_STEP = 1.0029, 0.0015, 0.03
_WARNING = "Profile spectra were centroided. The instrument maker's own peak picking, at conversion, is more accurate."


def centroid_profiles(spectra: Spectra) -> Spectra:
    """The same spectra, with each profile reduced to its peaks. Centroided ones keep every value."""
    peaks = kernel_array(spectra.mz, np.float64), kernel_array(spectra.intensity, np.float32)
    offsets = kernel_array(spectra.offsets, np.int64)
    first_steps = np.zeros((len(spectra), 2))
    run_in_blocks(_find_profiles, len(spectra), *peaks, offsets, first_steps)
    if not first_steps.any():
        return spectra
    mz, intensity = peaks[0].copy(), peaks[1].copy()
    run_in_blocks(_centroid, len(spectra), *peaks, offsets, first_steps, mz, intensity)
    kept = np.flatnonzero(intensity)
    warnings = list(dict.fromkeys([*spectra.warnings, _WARNING]))
    return Spectra(spectra.table, mz[kept], intensity[kept], np.searchsorted(kept, offsets).astype(np.int64), warnings)


@kernel_part
def _even_until(mz: np.ndarray, first: int, stop: int) -> int:
    """The last point of the evenly and closely spaced stretch that starts at `first`."""
    last, step = first, 0.0
    while last + 1 < stop:
        gap = mz[last + 1] - mz[last]
        if not 0 < gap <= _WIDEST_STEP or (last > first and abs(gap - step) > _STEP_TOLERANCE * step + _ROUNDING):
            break
        last, step = last + 1, gap
    return last


@kernel
def _find_profiles(
    start: int, stop: int, mz: np.ndarray, intensity: np.ndarray, offsets: np.ndarray, first_steps: np.ndarray
) -> None:
    """Give each profile its first sampling step and that step's m/z."""
    for row in range(start, stop):
        at, end = offsets[row], offsets[row + 1]
        points = humps = stretches = changes = 0
        even_intensity = variation = step = step_mz = 0.0
        while at < end:
            last = _even_until(mz, at, end)
            new_step = (mz[last] - mz[at]) / max(last - at, 1)
            if last - at + 1 < _SHORTEST_STRETCH or _is_isotope_step(new_step):
                at += 1 if last - at + 1 < _SHORTEST_STRETCH else last - at + 1
                continue
            if stretches == 0:
                first_steps[row, 0], first_steps[row, 1] = new_step, mz[at]
            elif not (1 - _STEP_TOLERANCE) * step <= new_step <= (1 + _STEP_TOLERANCE) * _grown(step, step_mz, mz[at]):
                changes += 1
            step, step_mz, stretches, points = new_step, mz[at], stretches + 1, points + last - at + 1
            for point in range(at, last + 1):
                even_intensity += intensity[point]
                variation += abs(intensity[point] - intensity[max(point - 1, at)])
                if at < point < last and intensity[point - 1] < intensity[point] >= intensity[point + 1]:
                    humps += 1
            at = last + 1
        is_profile = (
            points >= _LEAST_POINT_SHARE * (end - offsets[row])
            and humps >= _LEAST_HUMPS
            and (humps <= _MOST_HUMPS_PER_POINT * points or variation < _MOST_ROUGHNESS * even_intensity)
            and changes <= _MOST_GRID_CHANGES * stretches
        )
        total = 0.0
        for point in range(offsets[row] if is_profile else end, end):
            total += intensity[point]
        if not is_profile or even_intensity < _LEAST_INTENSITY_SHARE * total:
            first_steps[row, 0] = first_steps[row, 1] = 0.0


@kernel_part
def _is_isotope_step(step: float) -> bool:
    if step < _NARROWEST_ISOTOPE_STEP:
        return False
    return abs(step * int(_ISOTOPE_SPACING / step + 0.5) - _ISOTOPE_SPACING) < _ISOTOPE_TOLERANCE


@kernel_part
def _grown(step: float, step_mz: float, mz: float) -> float:
    """The most that a sampling step can have grown to at `mz`: with the square of m/z, as in FT-ICR."""
    ratio = max(mz / max(step_mz, 1.0), 1.0)
    return step * ratio * ratio


@kernel
def _centroid(
    start: int,
    stop: int,
    mz: np.ndarray,
    intensity: np.ndarray,
    offsets: np.ndarray,
    first_steps: np.ndarray,
    out_mz: np.ndarray,
    out_intensity: np.ndarray,
) -> None:
    """Cut each profile at its holes and valleys. A hump's peak takes the place of its first point; the rest get 0."""
    for row in range(start, stop):
        step, step_mz = first_steps[row, 0], first_steps[row, 1]
        at, end = offsets[row], offsets[row + 1]
        while step > 0 and at < end:
            last = _even_until(mz, at, min(end, at + _SHORTEST_STRETCH))
            if last - at + 1 == _SHORTEST_STRETCH and mz[at + 1] - mz[at] < 1.5 * _grown(step, step_mz, mz[at]):
                step, step_mz = mz[at + 1] - mz[at], mz[at]
            last = _hump_end(mz, intensity, at, end, 1.5 * min(_grown(step, step_mz, mz[at]), 2 * _WIDEST_STEP))
            height, weights, moment, lowest = 0.0, 0.0, 0.0, np.inf
            for point in range(at, last + 1):
                height, lowest = max(height, intensity[point]), min(lowest, intensity[point])
                out_intensity[point] = 0
            foot = 0.4 * height + 0.5 * lowest  # below it, a hump is shaped by its neighbours and the baseline
            for point in range(at, last + 1):
                weight = max(intensity[point] - foot, 0.0)
                weights, moment = weights + weight, moment + weight * (mz[point] - mz[at])
            out_mz[at], out_intensity[at] = mz[at] + moment / weights, height
            at = last + 1


@kernel_part
def _hump_end(mz: np.ndarray, intensity: np.ndarray, first: int, stop: int, widest_gap: float) -> int:
    """A dip counts as a valley when both sides stand a quarter above it; a shallower one is noise."""
    top, valley, last = first, first, first
    while last + 1 < stop and mz[last + 1] - mz[last] <= widest_gap:
        last += 1
        if intensity[last] < intensity[valley]:
            valley = last
        elif min(intensity[last], intensity[top]) > 1.25 * intensity[valley]:
            return valley
        elif intensity[last] > intensity[top]:
            top = valley = last
    return last
