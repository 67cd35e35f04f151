"""Removing the precursor, its charge-reduced forms and their neutral losses from ExD scans."""

from dataclasses import replace

import numpy as np

from postsearch.chemistry.masses import HYDROGEN, ISOTOPE_STEP, PROTON
from postsearch.core.compiled import kernel, kernel_array, run_in_blocks
from postsearch.core.settings import Settings
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.tallest import keep_peaks, window_ranks
from postsearch.linking.linked import LinkedRun

_BLOCK = 8192  # scans at a time, so that no second copy of a whole run is made
_ELECTRON = HYDROGEN - PROTON
# The listed losses are whole numbers, and a real one such as 59.048 lies up to this far from its own.
_MASS_DEFECT = 0.1


def clean_spectra(run: LinkedRun, settings: Settings) -> Spectra:
    """The ExD scan of each precursor that has one, with its table row, as it is scored."""
    precursors = np.flatnonzero(run.precursors["exd_row"] >= 0)
    return clean(run, precursors, run.precursors["charge"].to_numpy()[precursors], settings.exd)


def clean(run: LinkedRun, precursors: np.ndarray, charge: np.ndarray, settings: ExdSettings) -> Spectra:
    """The ExD scans of `precursors`, each at the given charge. At charge 0 only the precursor itself is removed."""
    rows, mz = (run.precursors[name].to_numpy()[precursors] for name in ("exd_row", "precursor_mz"))
    blocks = (slice(start, start + _BLOCK) for start in range(0, max(len(rows), 1), _BLOCK))
    return concatenate_spectra(
        [
            _clean_block(take_spectra(run.spectra, rows[block]), mz[block], charge[block], run.exd_tolerance, settings)
            for block in blocks
        ]
    )


def _clean_block(
    spectra: Spectra, mz: np.ndarray, charge: np.ndarray, tolerance: Tolerance, settings: ExdSettings
) -> Spectra:
    isotopes = ISOTOPE_STEP * np.arange(settings.precursor_isotopes + 1)
    reduced_offsets = np.unique([*isotopes, *settings.multiply_charged_losses])
    keep = np.ones(len(spectra.mz), np.bool_)
    precursors = (kernel_array(mz, np.float64), kernel_array(charge, np.int64))
    widths = (float(tolerance.da), float(tolerance.ppm), float(settings.singly_charged_losses))
    run_in_blocks(_mark, len(spectra), spectra.mz, spectra.offsets, precursors, isotopes, reduced_offsets, widths, keep)
    ranks = window_ranks(
        replace(spectra, intensity=spectra.intensity * keep), settings.peaks_per_window, settings.window
    )
    return keep_peaks(spectra, keep & (ranks < settings.peaks_per_window))


@kernel
def _mark(
    start: int,
    stop: int,
    mz: np.ndarray,
    offsets: np.ndarray,
    precursors: tuple,
    isotopes: np.ndarray,
    reduced_offsets: np.ndarray,
    widths: tuple,
    keep: np.ndarray,
) -> None:
    precursor_mz, charges = precursors
    da, ppm, singly_charged_losses = widths
    for row in range(start, stop):
        charge = max(charges[row], 1)
        for left in range(charge, 0, -1):
            centre = (precursor_mz[row] * charge + (charge - left) * _ELECTRON) / left
            width = max(da + ppm * 1e-6 * centre, _MASS_DEFECT / left)
            shifts = isotopes if left == charge or left == 1 else reduced_offsets
            peak = offsets[row]
            for index in range(len(shifts) if charges[row] > 0 else 1):
                low, high = centre + shifts[index] / left - width, centre + shifts[index] / left + width
                if left == 1 and charge > 1:
                    low = centre - singly_charged_losses - width
                while peak < offsets[row + 1] and mz[peak] <= high:
                    keep[peak] = keep[peak] and mz[peak] < low
                    peak += 1
