"""Fragment ions: the series, those that each activation gives, and their m/z.

`fill_ladder` and `fill_losses` take the arrays of a `Peptides`, in a kernel or from Python. To try another placement of
a modification, pass a copy of the peptide's masses and losses with the shift moved.
"""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import AMMONIA, HYDROGEN, PROTON, WATER, Y_MINUS_Z
from postsearch.core.compiled import kernel, kernel_part

# A series is a position in the arrays below. Z is the radical z•. Python's own integers would each compile anew.
B, Y, C, Z, C_MINUS_1, Z_PLUS_1 = np.arange(6, dtype=np.int64)
SERIES_NAMES = ("b", "y", "c", "z", "c-1", "z+1")
N_TERMINAL = np.array([True, False, True, False, True, False])
# A neutral fragment's mass less that of its residues
SHIFT = np.array([0.0, WATER, AMMONIA, WATER - Y_MINUS_Z, AMMONIA - HYDROGEN, WATER - Y_MINUS_Z + HYDROGEN])
# A proline's ring holds its two sides together when the N-Cα bond breaks.
STOPS_AT_PROLINE = np.array([False, False, True, True, True, True])

_PROLINE = ord("P")
_ANY_CHARGE = 1000


class IonType(NamedTuple):
    """A series at one charge, with the precursor charges that give it."""

    series: np.int64
    charge: int = 1
    lowest_precursor: int = 0
    highest_precursor: int = _ANY_CHARGE

    @property
    def name(self) -> str:
        return SERIES_NAMES[self.series] + ("+" * self.charge if self.charge > 1 else "")

    def occurs(self, precursor_charge: np.ndarray | int, supplemental_hcd: np.ndarray | bool = False) -> np.ndarray:
        """Whether such precursors give this ion. After ExD, supplemental HCD gives b ions at any charge."""
        low_enough = np.less_equal(precursor_charge, self.highest_precursor) | (supplemental_hcd & (self.series == B))
        return low_enough & (precursor_charge >= self.lowest_precursor)


CAD_IONS = (IonType(B), IonType(Y), IonType(B, 2, 3), IonType(Y, 2, 2), IonType(B, 3, 4), IonType(Y, 3, 4))
# Baker et al. 2010. Saved ExD weights go by these names.
EXD_IONS = (
    IonType(C),
    IonType(Z),
    IonType(Y),
    IonType(Z_PLUS_1),
    IonType(C_MINUS_1, highest_precursor=3),
    IonType(B, highest_precursor=2),
    IonType(C, 2, 3),
    IonType(Z, 2, 3),
    IonType(Z_PLUS_1, 2, 3),
)


@kernel
def fill_ladder(
    masses: np.ndarray, letters: np.ndarray, first: int, stop: int, series: np.int64, charge: np.int64, mz: np.ndarray
) -> None:
    """Set `mz[n]` to the m/z of the ion with n of the residues `first:stop`, or to NaN where proline prevents it."""
    n_terminal, stops_at_proline, per_charge = N_TERMINAL[series], STOPS_AT_PROLINE[series], 1 / charge
    running = SHIFT[series] * per_charge + PROTON
    for size in range(1, stop - first):
        residue = first + size - 1 if n_terminal else stop - size
        running += masses[residue] * per_charge
        mz[size] = np.nan if stops_at_proline and letters[residue + n_terminal] == _PROLINE else running


@kernel_part
def fill_losses(
    losses: np.ndarray, first: int, stop: int, series: np.int64, charge: np.int64, one: np.ndarray, every: np.ndarray
) -> None:
    """The m/z that CAD may strip from the ion with n residues: its largest labile loss `one[n]`, or `every[n]` one."""
    one[0] = every[0] = 0.0
    for size in range(1, stop - first):
        loss = losses[first + size - 1 if N_TERMINAL[series] else stop - size] * (1 / charge)
        one[size], every[size] = max(one[size - 1], loss), every[size - 1] + loss


def ladder(sequence: str, masses: list[float], series: np.int64, charge: int = 1) -> np.ndarray:
    """The m/z of one peptide's ions of 1, 2, ... residues, from its modified residues' masses."""
    letters, mz = np.array(list(sequence.encode()), np.uint8), np.empty(len(masses))
    fill_ladder(np.array(masses, np.float64), letters, 0, len(masses), series, np.int64(charge), mz)
    return mz[1:]
