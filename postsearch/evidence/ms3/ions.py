"""Which ion of a peptide an MS3 scan may have isolated, and the fragments that it would give."""

import numpy as np

from postsearch.chemistry.ions import B, Y, fill_ladder
from postsearch.chemistry.masses import PROTON, WATER
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel_part

# An ion is a row of four numbers: its kind, its charge, and then by kind
#   B_ION, Y_ION: its number of residues;
#   SITE_LOSS: the mass lost, and the residue (from 0) that lost it;
#   EVERY_SITE_LOSS, UNPLACED_LOSS: the mass lost.
NO_ION, B_ION, Y_ION, SITE_LOSS, EVERY_SITE_LOSS, UNPLACED_LOSS = range(6)
KIND, CHARGE, SIZE, SITE = range(4)
ION_FIELDS = 4
N_PIECES, C_PIECES, RESIDUES = range(3)  # the rows of `pieces`
_ZERO, _ONE = np.arange(2, dtype=np.int64)


def ion_name(kind: float, charge: float, size: float) -> str:
    """`y6`, `b9++` or `M-98`; empty for no ion."""
    if kind in (B_ION, Y_ION):
        return f"{'b' if kind == B_ION else 'y'}{size:.0f}{'++' if charge == 2 else ''}"
    return "" if kind == NO_ION else f"M-{size:.0f}"


@kernel_part
def list_ions(
    peptides: Peptides, row: int, charge: int, losses: np.ndarray, pieces: np.ndarray, ions: np.ndarray
) -> int:
    """Write every ion that may be isolated, with its m/z after its four numbers. Returns how many."""
    first, stop = peptides.offsets[row], peptides.offsets[row + 1]
    count, b_mz, y_mz = int(_ZERO), pieces[N_PIECES], pieces[C_PIECES]
    fill_ladder(peptides.masses, peptides.letters, first, stop, B, _ONE, b_mz)
    fill_ladder(peptides.masses, peptides.letters, first, stop, Y, _ONE, y_mz)
    for size in range(1, stop - first):
        for ion_charge in range(1, 2 if charge == 1 else 3):
            count = _add(ions, count, float(Y_ION), ion_charge, float(size), 0.0, y_mz[size] - PROTON)
            count = _add(ions, count, float(B_ION), ion_charge, float(size), 0.0, b_mz[size] - PROTON)
    if charge < 1:
        return count
    mass, labile, sites = peptides.total_mass[row], 0.0, 0
    for site in range(stop - first):
        loss = np.float64(peptides.losses[first + site])
        if loss > 0:
            count = _add(ions, count, float(SITE_LOSS), charge, loss, float(site), mass - loss)
            labile += loss
            sites += 1
    if sites > 1:
        count = _add(ions, count, float(EVERY_SITE_LOSS), charge, labile, 0.0, mass - labile)
    for loss in losses:
        count = _add(ions, count, float(UNPLACED_LOSS), charge, loss, 0.0, mass - loss)
    return count


@kernel_part
def _add(ions: np.ndarray, count: int, kind: float, charge: int, size: float, site: float, mass: float) -> int:
    ions[count, KIND], ions[count, CHARGE], ions[count, SIZE], ions[count, SITE] = kind, charge, size, site
    ions[count, ION_FIELDS] = mass / charge + PROTON
    return count + 1


@kernel_part
def predict(peptides: Peptides, row: int, ion: np.ndarray, pieces: np.ndarray) -> int:
    """Write the singly charged N- and C-terminal pieces of an ion, by their size, and return its length."""
    kind = ion[KIND]
    first, stop = peptides.offsets[row], peptides.offsets[row + 1]
    if kind == B_ION:
        stop = first + int(ion[SIZE])
    elif kind == Y_ION:
        first = stop - int(ion[SIZE])
    length, masses, letters = stop - first, pieces[RESIDUES], peptides.letters[first:stop]
    for site in range(length):
        is_lost = kind == EVERY_SITE_LOSS or (kind == SITE_LOSS and site == ion[SITE])
        masses[site] = peptides.masses[first + site] - is_lost * peptides.losses[first + site]
    if kind == B_ION:
        masses[length - 1] -= WATER  # its C-terminal pieces are y ions without water
    fill_ladder(masses, letters, int(_ZERO), length, B, _ONE, pieces[N_PIECES])
    fill_ladder(masses, letters, int(_ZERO), length, Y, _ONE, pieces[C_PIECES])
    return length
