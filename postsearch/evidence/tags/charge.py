"""The charge of a precursor whose file states none, from its complementary pairs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import HYDROGEN
from postsearch.core.compiled import kernel, kernel_part, run_in_blocks
from postsearch.core.limits import MAX_CHARGE
from postsearch.core.settings.tags import TagSettings
from postsearch.evidence.deisotope import Masses, PeakArrays, neutral_masses, peaks_of
from postsearch.evidence.tags.ions import PrecursorIons, TagReader, TagRules, ions_of
from postsearch.evidence.tags.pairs import complements
from postsearch.evidence.tallest import keep_tallest
from postsearch.linking.linked import LinkedRun
from postsearch.readers.spectra.assemble import charges_in

# Whole daltons above the precursor's mass at which no true fragments add up, so that they count chance pairs.
_CONTROL_OFFSETS = (5.0, 7.0, 9.0, 11.0)
_WINDOW = 100.0


def likeliest_charges(run: LinkedRun, reader: TagReader, rows: np.ndarray, settings: TagSettings) -> np.ndarray:
    """For these precursors, the charge whose mass explains the most pairs beyond chance, of those that a scan lists."""
    peaks = reader.peaks
    if len(rows) and not reader.high_resolution:  # where weak peaks pair up by chance at any mass
        peaks = peaks_of(keep_tallest(run.spectra, settings.charge_peaks, _WINDOW))
    likeliest = np.zeros(len(rows), np.int64)
    for charges, own in _choices(run, rows, settings):
        excess = np.zeros((len(charges), len(own)))
        for charge, explained in zip(charges, excess, strict=True):
            ions = ions_of(run.precursors, rows[own], np.full(len(own), charge))
            run_in_blocks(_count_pairs, len(own), peaks, ions, reader.method, explained)
        handicap = settings.charge_margin * np.arange(len(excess))[:, None]
        likeliest[own] = np.array(charges)[(np.maximum(excess, 0) - handicap).argmax(axis=0)]
    return likeliest


def _choices(run: LinkedRun, rows: np.ndarray, settings: TagSettings) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each set of charges to try, the commonest first, with its places in `rows`."""
    if not len(rows):
        return
    cad_row, exd_row = (run.precursors[name].to_numpy()[rows] for name in ("cad_row", "exd_row"))
    listed = run.spectra.table.get("possible_charges", pd.Series("", run.spectra.table.index))
    codes, texts = pd.factorize(listed.iloc[np.where(cad_row >= 0, cad_row, exd_row)].fillna(""))
    for code, text in enumerate(texts):
        stated = {charge for charge in charges_in(text) if 0 < charge <= MAX_CHARGE}
        usual = [charge for charge in settings.charges if charge in stated or not stated]
        yield [*usual, *sorted(stated.difference(usual))], np.flatnonzero(codes == code)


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
