"""From one scan's peaks to neutral fragment masses: isotope clusters, charges and the peptide mass window."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.array_types import Array
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part
from postsearch.core.settings.tags import TagSettings
from postsearch.core.spectra import Spectra

_LONE, _ISOTOPE = 0, -1
# A peptide of this mass holds one heavy atom on average, so its first two isotope peaks are equally tall.
_MASS_PER_HEAVY_ATOM = 1800.0
# Isolating only a precursor's heavier isotopes gives even small fragments a tall second peak.
_LEAST_EXPECTED_RATIO = 0.5
_SAMPLED_SCANS = 200
_TALL_PEAKS = 10
_SAMPLED_CHARGE = 4


class PeakArrays(NamedTuple):
    """The arrays of a `Spectra`, as a kernel takes them."""

    mz: Array[np.float64]
    intensity: Array[np.float32]
    offsets: Array[np.int64]


class PeakRules(NamedTuple):
    """How the scans of one activation are read. The fields are those of `TagSettings`."""

    tolerance: float
    deisotoped: bool
    isotope_excess: float
    lone_peak_mz: float
    window_spacing: float
    window_width: float
    window_growth: float


class Masses(NamedTuple):
    """One scan's neutral masses, rising. A peak of unknown charge gives several."""

    mass: np.ndarray
    intensity: np.ndarray
    peak: np.ndarray  # its position in the scan
    heads_cluster: np.ndarray


def peaks_of(spectra: Spectra) -> PeakArrays:
    return PeakArrays(
        kernel_array(spectra.mz, np.float64),
        kernel_array(spectra.intensity, np.float32),
        kernel_array(spectra.offsets, np.int64),
    )


@kernel_part
def scan_peaks(peaks: PeakArrays, row: int) -> tuple[np.ndarray, np.ndarray]:
    """The m/z and intensity of one scan; none for row -1."""
    first, last = (peaks.offsets[row], peaks.offsets[row + 1]) if row >= 0 else (0, 0)
    return peaks.mz[first:last], peaks.intensity[first:last]


def peak_rules(peaks: PeakArrays, rows: np.ndarray, tolerance: float, settings: TagSettings) -> PeakRules:
    """The rules for the scans in `rows`, which also show whether the file was deisotoped before export."""
    rules = PeakRules(float(tolerance), False, *(float(getattr(settings, name)) for name in PeakRules._fields[2:]))
    if settings.deisotoped == "auto":
        return rules._replace(deisotoped=clustered_share(peaks, rows, rules) < settings.deisotoped_below)
    return rules._replace(deisotoped=settings.deisotoped)


def clustered_share(peaks: PeakArrays, rows: np.ndarray, rules: PeakRules) -> float:
    """The share of the tallest peaks that are part of an isotope cluster, in a sample of scans; 1 without peaks."""
    clustered = tall = 0
    for row in rows[:: len(rows) // _SAMPLED_SCANS + 1]:
        span = slice(peaks.offsets[row], peaks.offsets[row + 1])
        charges = cluster_charges(peaks.mz[span], peaks.intensity[span], _SAMPLED_CHARGE, rules)
        tallest = np.argsort(peaks.intensity[span], kind="stable")[-_TALL_PEAKS:]
        clustered += int(np.count_nonzero(charges[tallest]))
        tall += len(tallest)
    return clustered / tall if tall else 1.0


@common_kernel
def cluster_charges(
    mz: Array[np.float64], intensity: Array[np.float32], max_charge: int, rules: PeakRules
) -> np.ndarray:
    """For each peak: the charge of the cluster that it heads, `_ISOTOPE` for a cluster's others, else `_LONE`.

    Where several charges fit, the one whose isotope peaks hold the most intensity wins.
    """
    charges = np.zeros(len(mz), np.int64)
    if rules.deisotoped:
        return charges
    resolved_charge = min(max_charge, max(1, int(ISOTOPE_STEP / rules.tolerance)))
    reach = ISOTOPE_STEP + _isotope_window(ISOTOPE_STEP, rules.tolerance)
    members = np.empty(len(mz), np.int64)
    for head in range(len(mz) - 1):
        if charges[head] != _LONE or mz[head + 1] - mz[head] > reach:
            continue
        best_sum = 0.0
        for charge in range(1, resolved_charge + 1):
            summed = 0.0
            for member in range(_follow_cluster(mz, intensity, charges, head, charge, rules, members)):
                summed += intensity[members[member]]
            if summed > best_sum:
                best_sum, charges[head] = summed, charge
        if charges[head] != _LONE:
            for member in range(_follow_cluster(mz, intensity, charges, head, charges[head], rules, members)):
                charges[members[member]] = _ISOTOPE
    return charges


@kernel_part
def _isotope_window(spacing: float, tolerance: float) -> float:
    """At low resolution the tolerance alone would let one charge's spacing pass for another's."""
    return tolerance if tolerance < spacing / 4 else spacing / 4


@kernel_part
def _follow_cluster(
    mz: np.ndarray,
    intensity: np.ndarray,
    charges: np.ndarray,
    head: int,
    charge: int,
    rules: PeakRules,
    members: np.ndarray,
) -> int:
    """Write the isotope peaks that follow `head` at this charge to `members`, and return their number."""
    spacing = ISOTOPE_STEP / charge
    window = _isotope_window(spacing, rules.tolerance)
    heavy_atoms = mz[head] * charge / _MASS_PER_HEAVY_ATOM
    count, last = 0, head
    while True:
        expected = heavy_atoms / (count + 1)
        ceiling = intensity[last] * rules.isotope_excess * max(expected, _LEAST_EXPECTED_RATIO)
        found, peak = last, last + 1
        while peak < len(mz) and mz[peak] <= mz[last] + spacing + window:
            fits = mz[peak] >= mz[last] + spacing - window and charges[peak] == _LONE and intensity[peak] <= ceiling
            if fits and (found == last or intensity[peak] > intensity[found]):
                found = peak
            peak += 1
        if found == last:
            return count
        members[count] = last = found
        count += 1


@kernel_part
def neutral_masses(peaks: PeakArrays, row: int, max_charge: int, rules: PeakRules) -> Masses:
    """The masses of scan `row` inside the peptide mass window; none for row -1."""
    mz, intensity = scan_peaks(peaks, row)
    charges = cluster_charges(mz, intensity, max_charge, rules)
    mass, peak = np.empty(len(mz) * max_charge, np.float64), np.empty(len(mz) * max_charge, np.int64)
    picked = np.empty(len(mz) + 1, np.int64)
    count = 0
    for charge in range(1, max_charge + 1):
        added = 0
        for index in range(len(mz)):
            guessed = (charges[index] == _LONE) & ((charge == 1) | (mz[index] < rules.lone_peak_mz))
            picked[added] = index
            added += (guessed | (charges[index] == charge)) & _in_window((mz[index] - PROTON) * charge, rules)
        # Each charge's masses rise, so they merge into the list from its top.
        old = count - 1
        for new in range(added - 1, -1, -1):
            value = (mz[picked[new]] - PROTON) * charge
            while old >= 0 and mass[old] > value:
                mass[old + new + 1], peak[old + new + 1] = mass[old], peak[old]
                old -= 1
            mass[old + new + 1], peak[old + new + 1] = value, picked[new]
        count += added
    height, heads_cluster = np.empty(count, np.float64), np.empty(count, np.bool_)
    for index in range(count):
        height[index] = intensity[peak[index]]
        heads_cluster[index] = rules.deisotoped | (charges[peak[index]] > 0)
    return Masses(mass[:count], height, peak[:count], heads_cluster)


@kernel_part
def _in_window(mass: float, rules: PeakRules) -> bool:
    nearest = int(mass / rules.window_spacing + 0.5) * rules.window_spacing
    return abs(mass - nearest) <= rules.window_width + rules.window_growth * mass + rules.tolerance
