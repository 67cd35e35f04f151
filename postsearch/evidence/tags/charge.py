"""The charge of a precursor whose file states none, from its complementary pairs."""

import numpy as np

from postsearch.chemistry.masses import HYDROGEN
from postsearch.core.compiled import kernel, kernel_part, run_in_blocks
from postsearch.core.settings.tags import TagSettings
from postsearch.evidence.deisotope import Masses, PeakArrays, neutral_masses, peaks_of
from postsearch.evidence.tags.ions import PrecursorIons, TagReader, TagRules, ions_of
from postsearch.evidence.tags.pairs import complements
from postsearch.evidence.tallest import keep_tallest
from postsearch.linking.linked import LinkedRun

# Whole daltons above the precursor's mass at which no true fragments add up, so that they count chance pairs.
_CONTROL_OFFSETS = (5.0, 7.0, 9.0, 11.0)
_WINDOW = 100.0


def likeliest_charges(run: LinkedRun, reader: TagReader, rows: np.ndarray, settings: TagSettings) -> np.ndarray:
    """For these precursors, the charge whose mass explains the most pairs beyond chance."""
    peaks = reader.peaks
    if len(rows) and not reader.high_resolution:  # where weak peaks pair up by chance at any mass
        peaks = peaks_of(keep_tallest(run.spectra, settings.charge_peaks, _WINDOW))
    excess = np.zeros((len(settings.charges), len(rows)))
    for charge, explained in zip(settings.charges, excess, strict=True):
        ions = ions_of(run.precursors, rows, np.full(len(rows), charge))
        run_in_blocks(_count_pairs, len(rows), peaks, ions, reader.method, explained)
    handicap = settings.charge_margin * np.arange(len(excess))[:, None]
    return np.array(settings.charges)[(np.maximum(excess, 0) - handicap).argmax(axis=0)]


@kernel
def _count_pairs(
    start: int, stop: int, peaks: PeakArrays, ions: PrecursorIons, method: TagRules, explained: np.ndarray
) -> None:
    """Pairs beyond chance, in standard deviations of the chance count."""
    for ion in range(start, stop):
        has_cad = ions.cad_row[ion] >= 0
        rules = method.cad if has_cad else method.exd
        row = ions.cad_row[ion] if has_cad else ions.exd_row[ion]
        # Two fragments share the precursor's charge, so neither has all of it.
        masses = neutral_masses(peaks, row, max(1, ions.charge[ion] - 1), rules)
        total = ions.mass[ion] + (0.0 if has_cad else HYDROGEN)
        chance = 0.0
        for offset in _CONTROL_OFFSETS:
            chance += _pairs(masses, total + offset * rules.window_spacing, rules.tolerance) / len(_CONTROL_OFFSETS)
        explained[ion] = (_pairs(masses, total, rules.tolerance) - chance) / (chance + 1) ** 0.5


@kernel_part
def _pairs(masses: Masses, total: float, tolerance: float) -> float:
    partner = complements(masses, total, tolerance)
    count = 0.0
    for index in range(len(partner)):
        count += partner[index] > index
    return count
