"""The fragment tolerance of a run's scans: from the settings, else the search, else the data."""

from collections.abc import Sequence

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP, RESIDUE_MASS, STANDARD_RESIDUES
from postsearch.core.spectra import Spectra, tallest_mz
from postsearch.core.tolerance import Tolerance

_ION_TRAP = Tolerance(da=0.5)
_FOURIER_TRANSFORM = Tolerance(da=0.02)
_TIME_OF_FLIGHT = Tolerance(da=0.1)
_SAMPLE, _TALLEST = 200, 50
_STEPS = np.unique([ISOTOPE_STEP, *(round(RESIDUE_MASS[letter], 5) for letter in STANDARD_RESIDUES)])
_WINDOW = 0.3
# (how near a step, the share of differences within the window that must be that near, the tolerance then)
_GRADES = ((0.004, 0.17, _FOURIER_TRANSFORM), (0.02, 0.25, _TIME_OF_FLIGHT))


def choose_tolerance(
    spectra: Spectra, rows: np.ndarray, setting: str | None, own: Sequence[str], others: Sequence[str]
) -> Tolerance:
    """For the scans in `rows`. `own` are the tolerances of searches with hits on them, `others` the run's rest."""
    if setting:
        return Tolerance.parse(setting)
    searched = [Tolerance.parse(text) for text in own or others]
    if not searched:
        return tolerance_from_data(spectra, rows)
    tolerance = min(searched, key=Tolerance.at)
    in_ion_trap = len(rows) > 0 and (spectra.table["analyzer"].iloc[rows] == "IT").mean() > 0.5
    return _ION_TRAP if in_ion_trap and tolerance.high_resolution else tolerance


def tolerance_from_data(spectra: Spectra, rows: np.ndarray) -> Tolerance:
    """The tolerance that suits the analyzer or, if none is stated, how exactly tall peaks lie a residue apart."""
    analyzers = spectra.table["analyzer"].iloc[rows]
    if len(rows) == 0 or (analyzers == "IT").mean() > 0.5:
        return _ION_TRAP
    if (analyzers == "FT").mean() > 0.5:
        return _FOURIER_TRANSFORM
    errors = np.concatenate([_step_errors(spectra, row) for row in rows[:: 1 + len(rows) // _SAMPLE]])
    for nearness, share, tolerance in _GRADES:
        if len(errors) >= 10 and np.mean(errors <= nearness) >= share:
            return tolerance
    return _ION_TRAP


def _step_errors(spectra: Spectra, row: int) -> np.ndarray:
    tall = tallest_mz(spectra, row, _TALLEST)
    differences = (tall[:, None] - tall).ravel()
    differences = differences[(differences > 0) & (differences < _STEPS[-1] + _WINDOW)]
    errors = np.abs(differences[:, None] - _STEPS).min(axis=1)
    return errors[errors <= _WINDOW]
