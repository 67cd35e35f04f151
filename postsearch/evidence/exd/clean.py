"""Removing the precursor, its charge-reduced forms and their neutral losses from ExD scans."""

from dataclasses import replace

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP
from postsearch.chemistry.precursor import PrecursorRule, drop_precursor, precursor_rule
from postsearch.core.compiled import kernel_array, run_in_blocks
from postsearch.core.settings import Settings
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.tallest import keep_peaks, window_ranks
from postsearch.linking.linked import LinkedRun

_BLOCK = 8192  # scans at a time, so that no second copy of a whole run is made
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
    keep = np.ones(len(spectra.mz), np.bool_)
    precursors = kernel_array(mz, np.float64), kernel_array(charge, np.int64), exd_precursor_rule(tolerance, settings)
    run_in_blocks(drop_precursor, len(spectra), spectra.mz, spectra.offsets, *precursors, keep)
    ranks = window_ranks(
        replace(spectra, intensity=spectra.intensity * keep), settings.peaks_per_window, settings.window
    )
    return keep_peaks(spectra, keep & (ranks < settings.peaks_per_window))


def exd_precursor_rule(tolerance: Tolerance, settings: ExdSettings) -> PrecursorRule:
    """Baker's: the listed losses from multiply charged forms, and everything just below the singly charged one."""
    isotopes = [(step * ISOTOPE_STEP, step * ISOTOPE_STEP) for step in range(settings.precursor_isotopes + 1)]
    losses = [(offset, offset) for offset in settings.multiply_charged_losses]
    below = [(-settings.singly_charged_losses, settings.precursor_isotopes * ISOTOPE_STEP)]
    return precursor_rule(isotopes, isotopes + losses, below, tolerance.da, tolerance.ppm * 1e-6, _MASS_DEFECT)
