"""Finding each predicted ion's peak, under a model of the run's fragment errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from postsearch.core.array_types import Array
from postsearch.core.compiled import common_kernel, kernel_array
from postsearch.evidence.matching.ions import FragmentIons, list_ions
from postsearch.evidence.matching.peaks import RankedPeaks, first_peak_from, prepare_peaks
from postsearch.linking.linked import LinkedRun

# Errors follow Student's t with 4 degrees of freedom: weak peaks stray further than a normal curve allows.
_PEAK_OF_ERROR_DENSITY = 0.375
_USUAL_CHARGE = 2


@dataclass(frozen=True)
class FragmentErrors:
    """Three straight lines over m/z, each as its value at 0 and its slope."""

    offset: np.ndarray  # observed less calculated
    width: np.ndarray
    window: np.ndarray  # how far from the offset a peak may lie
    measured: bool = False  # else taken from the tolerance


class Matches(NamedTuple):
    """Row for row with `FragmentIons`."""

    peak: Array[np.int64]  # -1 where there is none
    mz: Array[np.float64]  # where the ion is expected, in the form that matched
    surprise: Array[np.float32]  # how much likelier the peak lies just there as this ion than by chance
    deviation: Array[np.float32]  # its error in widths


class Block(NamedTuple):
    """Some hits of a run, each held against one scan."""

    rows: Array[np.int64]  # into the run's hits
    scan: Array[np.int64]  # into `peaks`
    peaks: RankedPeaks
    ions: FragmentIons
    matches: Matches


def scan_rows(run: LinkedRun, is_exd: bool) -> np.ndarray:
    """For each precursor, the row of its ExD or CAD scan, or -1."""
    return run.precursors["exd_row" if is_exd else "cad_row"].to_numpy()


class Matcher:
    """Matches hits to their precursors' CAD or ExD scans. It holds only arrays, so threads can share it."""

    def __init__(self, run: LinkedRun, is_exd: bool) -> None:
        self.is_exd = is_exd
        self.spectra, self.peptides, self.scan_row = run.spectra, run.peptides, scan_rows(run, is_exd)
        self.precursor, self.precursor_mz = run.hits["precursor"].to_numpy(), run.precursors["precursor_mz"].to_numpy()
        self.with_hcd = (run.spectra.table["supplemental"] == "HCD").to_numpy(bool)
        self.scan_charge, self.hit_charge = (
            np.where(table["charge"] > 0, table["charge"], _USUAL_CHARGE) for table in (run.precursors, run.hits)
        )

    def with_scan(self, rows: np.ndarray) -> np.ndarray:
        return rows[self.scan_row[self.precursor[rows]] >= 0]

    def match(self, rows: np.ndarray, errors: FragmentErrors) -> Block:
        """`rows` rise, and each has a scan."""
        precursors, scan = np.unique(self.precursor[rows], return_inverse=True)
        mz, charge = kernel_array(self.precursor_mz[precursors], np.float64), self.scan_charge[precursors]
        peaks = prepare_peaks(self.spectra, self.scan_row[precursors], mz, charge, self.is_exd, errors.window)
        with_hcd = self.with_hcd[self.scan_row[precursors]][scan]
        ions = list_ions(self.peptides, rows, self.hit_charge[rows], with_hcd, scan, peaks, self.is_exd)
        return Block(rows, scan, peaks, ions, match_ions(scan, peaks, ions, errors))


def match_ions(scan: np.ndarray, peaks: RankedPeaks, ions: FragmentIons, errors: FragmentErrors) -> Matches:
    """The ions of candidate i are held against scan `scan[i]` of `peaks`."""
    count = len(ions.mz)
    matches = Matches(np.full(count, -1), np.empty(count), np.zeros(count, np.float32), np.zeros(count, np.float32))
    _match(Block(np.arange(len(scan)), scan, peaks, ions, matches), errors.offset, errors.width, errors.window)
    return matches


@common_kernel
def _match(block: Block, offset: Array[np.float64], width: Array[np.float64], window: Array[np.float64]) -> None:
    _, scans, peaks, ions, matches = block
    mz, buckets = peaks.mz, peaks.buckets
    for hit in range(len(scans)):
        scan = scans[hit]
        stop, scale = peaks.offsets[scan + 1], peaks.bucket_scale[scan]
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            forms = 1 + (ions.one_loss[ion] > 0) + (ions.all_losses[ion] > ions.one_loss[ion])
            for form in range(forms):
                target = ions.mz[ion] - (
                    0.0 if form == 0 else ions.one_loss[ion] if form == 1 else ions.all_losses[ion]
                )
                target += offset[0] + offset[1] * target
                if form == 0:
                    matches.mz[ion] = target
                slack = window[0] + window[1] * target
                peak = first_peak_from(target - slack, mz, buckets, scan, scale, stop)
                while peak < stop and mz[peak] <= target + slack:
                    spread = width[0] + width[1] * target
                    deviation = (mz[peak] - target) / spread
                    fall = 1 + deviation * deviation / 4
                    chance = fall * fall * np.sqrt(fall) * spread * peaks.density[peak] * forms
                    if peaks.level[peak] and matches.surprise[ion] * chance < _PEAK_OF_ERROR_DENSITY:
                        matches.peak[ion], matches.mz[ion], matches.deviation[ion] = peak, target, deviation
                        matches.surprise[ion] = _PEAK_OF_ERROR_DENSITY / chance
                    peak += 1
