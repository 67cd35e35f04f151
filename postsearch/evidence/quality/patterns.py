"""What in a scan looks like a peptide: its prominent ions are picked here, and `relations` compares them.

The numbers here belong to the fitted model. After a change, refit it with benchmarks/identifiable.py.
"""

import numpy as np

from postsearch.chemistry.masses import HYDROGEN, ISOTOPE_STEP, PROTON, Y_MINUS_Z
from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.spectra import Spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.deisotope import PeakArrays, peaks_of, scan_peaks
from postsearch.evidence.quality import gaps, relations
from postsearch.evidence.quality.neighbours import count_taller
from postsearch.evidence.quality.relations import DEPTH, HIGH_RESOLUTION, Measure, ProminentIons

_REACH = 50.0  # a prominent peak has fewer than DEPTH taller ones within this m/z
_NARROWEST, _WIDEST = 0.012, 0.35


def sharpness(tolerance: Tolerance) -> float:
    """From 0 for an ion trap's tolerance to 1 for an Orbitrap's, on a logarithmic scale."""
    return float(np.log(_WIDEST / _width(tolerance)) / np.log(_WIDEST / _NARROWEST))


def _width(tolerance: Tolerance) -> float:
    """Narrower than a search's tolerance, which also allows for errors that all peaks of a scan share."""
    return round(float(np.clip(0.7 * tolerance.at(), _NARROWEST, _WIDEST)), 3)


def measure_patterns(
    spectra: Spectra, rows: np.ndarray, mass: np.ndarray, charge: np.ndarray, tolerance: Tolerance, is_exd: bool
) -> dict[str, np.ndarray]:
    """Each Measure for these scans, which must have peaks. `mass` is the neutral precursor's, NaN where unknown."""
    width, out = _width(tolerance), np.zeros((len(rows), len(Measure)))
    ions = kernel_array(rows, np.int64), kernel_array(mass, np.float64), kernel_array(np.maximum(charge, 1), np.int64)
    run_in_blocks(_measure, len(rows), peaks_of(spectra), ions, width, is_exd, gaps.gap_table(width), out)
    return {measure.name.lower(): out[:, measure] for measure in Measure}


@common_kernel
def _measure(
    start: int,
    stop: int,
    peaks: PeakArrays,
    ions: tuple[Array[np.int64], Array[np.float64], Array[np.int64]],
    width: float,
    is_exd: bool,
    table: Array[np.uint8],
    out: Array2D[np.float64],
) -> None:
    rows, masses, charges = ions
    for scan in range(start, stop):
        mass, charge, measures = masses[scan], charges[scan], out[scan]
        mz, intensity = scan_peaks(peaks, rows[scan])
        prominent = _prominent(*_clean(mz, intensity, mass, charge, width, is_exd, measures))
        relations.measure_ladders(prominent, mass, Y_MINUS_Z if is_exd else 0.0, table, measures)
        relations.measure_pairs(prominent, mass + 2 * PROTON + (HYDROGEN if is_exd else 0.0), charge, width, measures)
        relations.measure_shares(prominent, width, measures)


@kernel_part
def _clean(
    mz: np.ndarray, intensity: np.ndarray, mass: float, charge: int, width: float, is_exd: bool, out: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Keep the peaks that are neither isotopes nor the precursor, with its losses and charge-reduced forms."""
    kept_mz, kept_height = np.empty(len(mz), np.float64), np.empty(len(mz), np.float32)
    kept_charge = np.empty(len(mz), np.int64)
    for peak in range(len(mz)):
        kept_charge[peak] = 1  # until the peak is reached, 0 here marks it as an isotope
    kept = above = 0
    total = with_isotope = of_precursor = squares = 0.0
    precursor_mz = mass / charge + PROTON
    for peak in range(len(mz)):
        height, is_isotope, found = np.float64(intensity[peak]), kept_charge[peak] == 0, 0
        for other in range(peak + 1, min(len(mz), peak + 16)):
            gap = mz[other] - mz[peak]
            if gap > ISOTOPE_STEP + width:
                break
            z = 2 if width < HIGH_RESOLUTION and gap < 0.75 else 1
            if abs(gap - ISOTOPE_STEP / z) <= width and intensity[other] < height * (0.4 + mz[peak] * z / 1500):
                kept_charge[other], found = 0, max(found, z)
        is_precursor = False  # wider than `chemistry.precursor`'s rules, and part of the fitted model
        for z in range(1 if is_exd else charge, charge + 1):
            is_precursor |= -(60.0 if is_exd else 40.0) < mz[peak] * z - precursor_mz * charge < 3.0 * z
        total += height
        with_isotope += height if found else 0.0
        above += mz[peak] > precursor_mz + 3
        if is_precursor:
            of_precursor += height
            continue
        squares += height * height
        if not is_isotope:
            kept_mz[kept], kept_height[kept], kept_charge[kept] = mz[peak], height, max(found, 1)
            kept += 1
    out[Measure.PEAK_COUNT], out[Measure.TOTAL_INTENSITY] = len(mz), total
    out[Measure.ISOTOPE_SHARE] = with_isotope / total
    out[Measure.PRECURSOR_SHARE], out[Measure.PEAKS_ABOVE] = of_precursor / total, above
    out[Measure.EFFECTIVE_PEAKS] = (total - of_precursor) * (total - of_precursor) / squares if squares else 0.0
    return kept_mz[:kept], kept_height[:kept], kept_charge[:kept]


@kernel_part
def _prominent(mz: np.ndarray, height: np.ndarray, charge: np.ndarray) -> ProminentIons:
    """The prominent peaks as singly charged ions, rising, each with the number of taller peaks around it."""
    count, kept, taller = len(mz), 0, count_taller(mz, height, _REACH)
    ions, heights, ranks = np.empty(count, np.float64), np.empty(count, np.float64), np.empty(count, np.int64)
    for peak in range(count):
        rank = taller[peak]
        if rank < DEPTH:
            ion, place = (mz[peak] - PROTON) * charge[peak] + PROTON, kept
            while place > 0 and ions[place - 1] > ion:
                ions[place], heights[place], ranks[place] = ions[place - 1], heights[place - 1], ranks[place - 1]
                place -= 1
            ions[place], heights[place], ranks[place] = ion, height[peak], rank
            kept += 1
    return ProminentIons(ions[:kept], heights[:kept], ranks[:kept], np.empty(kept, np.int64))
