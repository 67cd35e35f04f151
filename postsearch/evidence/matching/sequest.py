"""SEQUEST's preliminary score Sp, its cross-correlation XCorr, and ΔCn."""

import numpy as np

from postsearch.chemistry.masses import CARBON_MONOXIDE, PROTON, RESIDUE_MASS
from postsearch.chemistry.peptides import Peptides
from postsearch.core.array_types import Array
from postsearch.core.compiled import common_kernel
from postsearch.core.settings.matching import MatchingSettings
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.matching.matches import Block
from postsearch.evidence.matching.peaks import RankedPeaks, first_peak_from, slot

COLUMNS = ("sp", "xcorr")

# From this tolerance up, a bin holds one nominal mass, and its edges lie where no fragments do.
_UNIT_BINS_FROM = 0.25
_UNIT_BIN, _UNIT_BIN_SHIFT = 1.0005079, 0.6
_NARROWEST_BIN = 0.02
_REGIONS = 10
_REGION_HEIGHT = 50.0
_NOISE_SHARE = 0.05
_XCORR_SCALE = 0.005
_SP_HEIGHT = 100.0
_IMMONIUM_LETTERS = np.array([ord(letter) for letter in "HYWMF"])
_IMMONIUM_MZ = np.array([RESIDUE_MASS[chr(letter)] - CARBON_MONOXIDE + PROTON for letter in _IMMONIUM_LETTERS])


def score_sequest(
    block: Block, peptides: Peptides, tolerance: Tolerance, is_exd: bool, settings: MatchingSettings
) -> dict[str, np.ndarray]:
    rows, peaks = block.rows, block.peaks
    unit = tolerance.at() >= _UNIT_BINS_FROM
    width, shift = (_UNIT_BIN, _UNIT_BIN_SHIFT) if unit else (max(2 * tolerance.at(), _NARROWEST_BIN), 0.0)
    running, tallest = np.zeros(len(peaks.mz) + 1), np.zeros(len(peaks.offsets) - 1)
    _level_regions(peaks, width, shift, is_exd, running, tallest)
    sp, xcorr, immonium = np.zeros((3, len(rows)))
    _xcorr(block, running, width, shift, settings.xcorr_shifts, xcorr)
    _count_immonium_ions(block, peptides, tolerance.at(_IMMONIUM_MZ.max()), immonium)
    _sp(block, tallest, settings.sp_consecutive, sp)
    return {"sp": sp * (1 + settings.sp_immonium * immonium), "xcorr": xcorr}


def delta_cn(xcorr: np.ndarray, rival_xcorr: np.ndarray) -> np.ndarray:
    """The lead over the best other peptide, as a share of the higher XCorr; negative for a runner-up."""
    own, rival = np.maximum(xcorr, 0), np.maximum(rival_xcorr, 0)
    return (own - rival) / np.maximum(np.maximum(own, rival), 1e-9)


@common_kernel
def _level_regions(
    peaks: RankedPeaks, width: float, shift: float, is_exd: bool, running: Array[np.float64], tallest: Array[np.float64]
) -> None:
    """Square roots of the tallest peak a bin, scaled to one height in each tenth of the scan, as a running sum."""
    mz, per_mz, region_tallest = peaks.mz, 1 / width, np.empty(_REGIONS, np.float64)
    for scan in range(len(tallest)):
        first, stop = peaks.offsets[scan], peaks.offsets[scan + 1]
        if first == stop:
            continue
        per_region = 1 / (int(mz[stop - 1] * per_mz + shift) // _REGIONS + 1)
        for region in range(_REGIONS):
            region_tallest[region] = 0
        holder, holder_bin = first, -1
        for peak in range(first, stop):
            own_bin = int(mz[peak] * per_mz + shift)
            height = np.sqrt(peaks.intensity[peak]) if peaks.level[peak] or not is_exd else 0.0
            if own_bin != holder_bin:
                holder, holder_bin = peak, own_bin
            running[holder + 1] = max(running[holder + 1], height)
            region = slot(own_bin * per_region, _REGIONS)
            region_tallest[region] = max(region_tallest[region], height)
            tallest[scan] = max(tallest[scan], height)
        for peak in range(first, stop):
            height, running[peak + 1] = running[peak + 1], running[peak]
            if height > _NOISE_SHARE * tallest[scan]:
                region = slot(int(mz[peak] * per_mz + shift) * per_region, _REGIONS)
                running[peak + 1] += _REGION_HEIGHT * height / region_tallest[region]


@common_kernel
def _xcorr(
    block: Block, running: Array[np.float64], width: float, shift: float, shifts: int, xcorr: Array[np.float64]
) -> None:
    _, scans, peaks, ions, matches = block
    mz, buckets, reach = peaks.mz, peaks.buckets, shifts * width
    for hit in range(len(scans)):
        scan = scans[hit]
        stop, scale = peaks.offsets[scan + 1], peaks.bucket_scale[scan]
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            if ions.counted[ion]:
                ion_mz = matches.mz[ion] if ions.one_loss[ion] > 0 else ions.mz[ion]
                low = (int(ion_mz / width + shift) - shift) * width
                first = end = first_peak_from(low, mz, buckets, scan, scale, stop)
                while end < stop and mz[end] < low + width:
                    end += 1
                own = running[end] - running[first]
                around = running[first_peak_from(low + width + reach, mz, buckets, scan, scale, stop)]
                around -= running[first_peak_from(low - reach, mz, buckets, scan, scale, stop)]
                xcorr[hit] += _XCORR_SCALE * (own - (around - own) / (2 * shifts))


@common_kernel
def _count_immonium_ions(block: Block, peptides: Peptides, slack: float, counts: Array[np.float64]) -> None:
    rows, scans, peaks, _, _ = block
    for hit in range(len(rows)):
        scan = scans[hit]
        stop, scale = peaks.offsets[scan + 1], peaks.bucket_scale[scan]
        for kind in range(len(_IMMONIUM_MZ)):
            peak = first_peak_from(_IMMONIUM_MZ[kind] - slack, peaks.mz, peaks.buckets, scan, scale, stop)
            if peak < stop and peaks.mz[peak] <= _IMMONIUM_MZ[kind] + slack:
                for residue in range(peptides.offsets[rows[hit]], peptides.offsets[rows[hit] + 1]):
                    if peptides.letters[residue] == _IMMONIUM_LETTERS[kind]:
                        counts[hit] += 1
                        break


@common_kernel
def _sp(block: Block, tallest: Array[np.float64], reward: float, sp: Array[np.float64]) -> None:
    _, scans, peaks, ions, matches = block
    for hit in range(len(scans)):
        predicted = matched = consecutive = heights = 0.0
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            predicted += ions.counted[ion]
            if ions.counted[ion] and matches.peak[ion] >= 0:
                matched += 1
                heights += _SP_HEIGHT * np.sqrt(peaks.intensity[matches.peak[ion]]) / tallest[scans[hit]]
                if ion > ions.offsets[hit] and matches.peak[ion - 1] >= 0 and ions.series[ion - 1] == ions.series[ion]:
                    consecutive += ions.size[ion - 1] == ions.size[ion] - 1
        sp[hit] = heights * matched * (1 + reward * consecutive) / max(predicted, 1.0)
