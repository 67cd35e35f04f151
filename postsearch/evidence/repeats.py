"""Repeat spectra: the same precursor, fragmented again a little later."""

from typing import NamedTuple

import numpy as np

from postsearch.core.compiled import kernel, kernel_part
from postsearch.core.settings.tags import TriageSettings
from postsearch.core.spectra import take_spectra
from postsearch.evidence.deisotope import PeakArrays, peaks_of
from postsearch.evidence.tags.ions import readable
from postsearch.evidence.tallest import keep_tallest
from postsearch.linking.linked import LinkedRun

_PEAKS_PER_WINDOW, _WINDOW = 4, 100.0


class _Precursors(NamedTuple):
    """By rising m/z."""

    mz: np.ndarray
    mz_window: np.ndarray
    kind: np.ndarray  # the charge, negative for an ExD scan
    seconds: np.ndarray
    fragment_tolerance: np.ndarray


def find_repeats(run: LinkedRun, merit: np.ndarray, settings: TriageSettings) -> np.ndarray:
    """For each precursor the row of the one with more `merit` that it repeats, or -1."""
    rows = np.flatnonzero(readable(run.precursors))
    rows = rows[np.argsort(run.precursors["precursor_mz"].to_numpy()[rows], kind="stable")]
    table = run.precursors.iloc[rows]
    has_cad, mz = (table["cad_row"] >= 0).to_numpy(), table["precursor_mz"].to_numpy(copy=True)
    scans = take_spectra(run.spectra, np.where(has_cad, table["cad_row"], table["exd_row"]))
    tolerance = np.where(has_cad, run.cad_tolerance.at(), run.exd_tolerance.at())
    # Where the fragments are not exact, the precursor's m/z may not be either.
    sharp = np.where(has_cad, run.cad_tolerance.high_resolution, run.exd_tolerance.high_resolution)
    precursors = _Precursors(
        mz,
        np.maximum(settings.repeat_ppm * 1e-6 * mz, np.where(sharp, 0, tolerance)),
        np.where(has_cad, table["charge"], -table["charge"]),
        table["retention_time"].to_numpy(copy=True),
        tolerance,
    )
    leader = np.full(len(rows), -1)
    peaks = peaks_of(keep_tallest(scans, _PEAKS_PER_WINDOW, _WINDOW))
    limits = float(settings.repeat_seconds), float(settings.repeat_similarity)
    _gather(np.argsort(-merit[rows], kind="stable"), precursors, peaks, *limits, leader)
    repeat_of = np.full(len(run.precursors), -1)
    repeat_of[rows] = np.where(leader == np.arange(len(rows)), -1, rows[leader])
    return repeat_of


@kernel
def _gather(
    order: np.ndarray, precursors: _Precursors, peaks: PeakArrays, seconds: float, similarity: float, leader: np.ndarray
) -> None:
    """Each precursor that is still free, in this order, takes the free ones like it. An unknown time bars none."""
    for best in order:
        if leader[best] >= 0:
            continue
        leader[best] = best
        for direction in (-1, 1):
            other = best + direction
            while (
                0 <= other < len(leader)
                and abs(precursors.mz[other] - precursors.mz[best]) <= precursors.mz_window[best]
            ):
                apart = abs(precursors.seconds[other] - precursors.seconds[best]) > seconds
                candidate = leader[other] < 0 and precursors.kind[other] == precursors.kind[best] and not apart
                if candidate and _cosine(peaks, best, other, precursors.fragment_tolerance[best]) >= similarity:
                    leader[other] = best
                other += direction


@kernel_part
def _cosine(peaks: PeakArrays, one: int, other: int, tolerance: float) -> float:
    """Between the square roots of two scans' intensities."""
    partner, end = peaks.offsets[other], peaks.offsets[other + 1]
    shared = own_sum = other_sum = 0.0
    for peak in range(partner, end):
        other_sum += peaks.intensity[peak]
    for peak in range(peaks.offsets[one], peaks.offsets[one + 1]):
        own_sum += peaks.intensity[peak]
        while partner < end and peaks.mz[partner] < peaks.mz[peak] - tolerance:
            partner += 1
        if partner < end and peaks.mz[partner] <= peaks.mz[peak] + tolerance:
            shared += np.sqrt(np.float64(peaks.intensity[peak]) * peaks.intensity[partner])
            partner += 1
    return shared / np.sqrt(own_sum * other_sum)
