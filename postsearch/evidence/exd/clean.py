"""Removing the precursor, its charge-reduced forms and their neutral losses from ExD scans."""

from dataclasses import replace

import numpy as np

from postsearch.chemistry.precursor import drop_precursor, exd_rule
from postsearch.core.compiled import kernel_array, run_in_blocks
from postsearch.core.settings import Settings
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.tallest import keep_peaks, window_ranks
from postsearch.linking.linked import LinkedRun

_BLOCK = 8192  # scans at a time, so that no second copy of a whole run is made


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
    precursors = kernel_array(mz, np.float64), kernel_array(charge, np.int64)
    rule = exd_rule(tolerance.da, tolerance.ppm * 1e-6, settings)
    run_in_blocks(drop_precursor, len(spectra), spectra.mz, spectra.offsets, precursors, rule, keep)
    ranks = window_ranks(
        replace(spectra, intensity=spectra.intensity * keep), settings.peaks_per_window, settings.window
    )
    return keep_peaks(spectra, keep & (ranks < settings.peaks_per_window))
