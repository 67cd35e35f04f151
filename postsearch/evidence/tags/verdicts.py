"""Whether each measured mass of a tag is one of a hit's y ions."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP, PHOSPHORIC_ACID, WATER, mass_table
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, kernel_part, run_in_blocks
from postsearch.core.settings.tags import TagSettings
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.tags.ions import Readings, TagReader

# A hit further than this from its precursor's mass was found with a mass offset, not on another isotope.
_MOST_ISOTOPE_STEPS = 3
_MOST_LOSSES = 64
_SAME_MASS = 0.001


class _MeasuredTags(NamedTuple):
    masses: np.ndarray
    offsets: np.ndarray
    precursor_mass: np.ndarray


class _Rules(NamedTuple):
    tag_da: float
    tag_ppm: float
    search_da: float
    search_ppm: float
    residue_masses: np.ndarray  # unmodified, by ASCII code
    n_terminal_shifts: np.ndarray


def confirmed_hits(
    peptides: Peptides,
    rows: np.ndarray,
    ions: np.ndarray,
    readings: Readings,
    reader: TagReader,
    searched: Tolerance,
    settings: TagSettings,
) -> np.ndarray:
    """Whether the tag of each of `ions` confirms the peptide in the same place of `rows`."""
    widths = reader.method.cad.tolerance, float(settings.verdict_ppm), float(searched.da), float(searched.ppm)
    rules = _Rules(*widths, mass_table(), np.array([letter.mass for letter in reader.alphabet.n_terminal], np.float64))
    confirmed = np.zeros(len(rows), bool)
    run_in_blocks(
        _judge, len(rows), peptides, rows, ions, _MeasuredTags(*readings.measured(), readings.mass), rules, confirmed
    )
    return confirmed


@kernel
def _judge(
    start: int,
    stop: int,
    peptides: Peptides,
    rows: np.ndarray,
    ions: np.ndarray,
    tags: _MeasuredTags,
    rules: _Rules,
    confirmed: np.ndarray,
) -> None:
    losses = np.zeros(_MOST_LOSSES, np.float64)
    for pair in range(start, stop):
        first, last = peptides.offsets[rows[pair]], peptides.offsets[rows[pair] + 1]
        placed_mass = WATER
        for residue in range(first, last):
            placed_mass += peptides.masses[residue]
        remainder = tags.precursor_mass[ions[pair]] - placed_mass
        confirmed[pair] = True
        for index in range(tags.offsets[ions[pair]], tags.offsets[ions[pair] + 1]):
            mass = tags.masses[index]
            if not (
                _is_y_ion(mass, peptides, first, last, remainder, rules, losses)
                or _lacks_one_label(mass, peptides, first, last, placed_mass, rules)
            ):
                confirmed[pair] = False
                break


@kernel_part
def _is_y_ion(
    mass: float, peptides: Peptides, first: int, last: int, remainder: float, rules: _Rules, losses: np.ndarray
) -> bool:
    """`losses` is room for the sums that the ion's labile modifications can lose; its first stays 0."""
    y_mass, known = WATER, np.int64(1)
    for residue in range(last - 1, first - 1, -1):
        y_mass += peptides.masses[residue]
        if peptides.losses[residue] > 0:
            known = _add_loss(losses, known, np.float64(peptides.losses[residue]))
        for loss in range(known):
            if _matches(mass, y_mass - losses[loss], remainder, rules):
                return True
    return False


@kernel_part
def _add_loss(losses: np.ndarray, known: np.int64, loss: float) -> np.int64:
    """Extend the sums by one more labile modification. A phosphate leaves with or without a water."""
    count = known
    for form in range(2 if abs(loss - PHOSPHORIC_ACID) < _SAME_MASS else 1):
        for earlier in range(known):
            summed, is_new = losses[earlier] + loss - form * WATER, count < len(losses)
            for other in range(count):
                is_new &= abs(losses[other] - summed) > _SAME_MASS
            if is_new:
                losses[count] = summed
                count += 1
    return count


@kernel_part
def _matches(mass: float, y_mass: float, remainder: float, rules: _Rules) -> bool:
    """`remainder` is the part of the precursor's mass that no residue of the hit carries. A fragment may."""
    narrow = max(rules.tag_da, rules.tag_ppm * 1e-6 * mass)
    wide = max(narrow, rules.search_da + rules.search_ppm * 1e-6 * mass)
    excess = mass - y_mass
    if abs(excess) <= wide:
        return True
    if abs(remainder) > (_MOST_ISOTOPE_STEPS + 0.5) * ISOTOPE_STEP:
        return abs(excess - remainder) <= wide
    # The narrow window keeps a deamidation (0.984) from passing for a heavy isotope (1.003).
    isotopes = int(excess / ISOTOPE_STEP + 0.5)
    return 0 < isotopes < remainder + 0.5 and abs(excess - isotopes * ISOTOPE_STEP) <= narrow


@kernel_part
def _lacks_one_label(mass: float, peptides: Peptides, first: int, last: int, placed_mass: float, rules: _Rules) -> bool:
    """A label such as TMT is bound by an amide, which breaks like the backbone's and leaves the whole peptide."""
    for residue in range(first, last):
        shift = peptides.masses[residue] - rules.residue_masses[peptides.letters[residue]]
        if shift < _SAME_MASS:
            continue
        if _matches(mass, placed_mass - shift, 0.0, rules):
            return True
        for label in range(len(rules.n_terminal_shifts) if residue == first else 0):
            if _matches(mass, placed_mass - rules.n_terminal_shifts[label], 0.0, rules):
                return True
    return False
