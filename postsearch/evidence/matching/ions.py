"""The fragment ions of candidates, each with the terms by which the fragmentation model predicts its height."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import AMMONIA, HYDROGEN, PROTON, WATER, Y_MINUS_Z
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, kernel_array
from postsearch.evidence.matching.peaks import Peaks

_NEVER = 1000
_Z_SHIFT = WATER - Y_MINUS_Z
_K, _R, _H, _P, _A = (ord(letter) for letter in "KRHPA")


class Series(NamedTuple):
    c_terminal: bool
    shift: float  # added to the fragment's residues
    charge: int
    modelled_from: int  # the lowest precursor charge at which the likelihood ratio looks for it
    counted_from: int  # the same for every other score
    log_odds: float  # of a tall peak, before the run has been seen


CAD_SERIES = {
    "b": Series(False, 0.0, 1, 1, 1, -1.3),
    "y": Series(True, WATER, 1, 1, 1, 0.0),
    "b++": Series(False, 0.0, 2, 3, 3, -2.6),
    "y++": Series(True, WATER, 2, 2, 3, -2.0),
    "b+++": Series(False, 0.0, 3, 4, 4, -3.2),
    "y+++": Series(True, WATER, 3, 4, 4, -2.8),
}
EXD_SERIES = {
    "c": Series(False, AMMONIA, 1, 1, 1, -0.7),
    "z": Series(True, _Z_SHIFT, 1, 1, 1, -0.5),
    "c++": Series(False, AMMONIA, 2, 3, 3, -2.4),
    "z++": Series(True, _Z_SHIFT, 2, 3, 3, -2.4),
    "z+1": Series(True, _Z_SHIFT + HYDROGEN, 1, 1, _NEVER, -1.6),
    "c-1": Series(False, AMMONIA - HYDROGEN, 1, 1, _NEVER, -2.8),
    "y": Series(True, WATER, 1, 1, _NEVER, -2.0),
    "b": Series(False, 0.0, 1, 1, _NEVER, -3.2),
}
MOST_SERIES = len(EXD_SERIES)

# An ion has one value of each term, flattened from these shapes.
TERM_SHAPES = {
    "series": (MOST_SERIES, 3),  # by precursor charge: up to 2, 3, more
    "position": (MOST_SERIES, 3, 6),  # by precursor charge, and the share of the peptide that the ion holds
    "before": (2, 26),  # whether a proton is free to move, and the residue before the bond
    "after": (2, 26),  # whether the ion is C-terminal, and the residue after the bond
    "basic": (MOST_SERIES, 3, 3, 2),  # by precursor charge, basic residues in the ion, and any in the rest
    "size": (MOST_SERIES, 8),  # residues in the ion
    "rest": (MOST_SERIES, 4),  # residues left out of it
    "length": (8,),  # of the peptide
}
TERM_STARTS = np.cumsum([0, *(np.prod(shape) for shape in TERM_SHAPES.values())])


class Ions(NamedTuple):
    """The ions of candidate i that its scan could show are `offsets[i]:offsets[i + 1]`, series by series."""

    offsets: np.ndarray
    mz: np.ndarray
    one_loss: np.ndarray  # float32: the m/z of the largest labile loss that the ion can suffer, or 0
    all_losses: np.ndarray  # float32
    series: np.ndarray  # uint8
    size: np.ndarray  # int16: residues
    counted: np.ndarray  # bool
    terms: np.ndarray  # int16 by ion and term, into the model's weights


def series_table(is_exd: bool) -> np.ndarray:
    return np.array(list((EXD_SERIES if is_exd else CAD_SERIES).values()), np.float64)


def list_ions(
    peptides: Peptides, rows: np.ndarray, charge: np.ndarray, scan: np.ndarray, peaks: Peaks, is_exd: bool
) -> Ions:
    """Candidate i is `peptides` row `rows[i]`, at `charge[i]`, held against scan `scan[i]` of `peaks`."""
    table = series_table(is_exd)
    bonds = np.maximum(peptides.offsets[rows + 1] - peptides.offsets[rows] - 1, 0)
    room = int((bonds * np.searchsorted(np.sort(table[:, 3]), charge, side="right")).sum())
    ions = Ions(
        np.zeros(len(rows) + 1, np.int64),
        np.empty(room),
        np.empty(room, np.float32),
        np.empty(room, np.float32),
        np.empty(room, np.uint8),
        np.empty(room, np.int16),
        np.empty(room, np.bool_),
        np.empty((room, len(TERM_SHAPES)), np.int16),
    )
    low, high = scan_range(peaks)
    _list_ions(peptides, rows, kernel_array(charge, np.int64), low[scan] - 1, high[scan] + 1, table, is_exd, ions)
    return Ions(ions.offsets, *(column[: ions.offsets[-1]] for column in ions[1:]))


def scan_range(peaks: Peaks) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest m/z seen in each scan; NaN for an empty one."""
    filled = np.diff(peaks.offsets) > 0
    low, high = np.full((2, len(filled)), np.nan)
    low[filled], high[filled] = peaks.mz[peaks.offsets[:-1][filled]], peaks.mz[peaks.offsets[1:][filled] - 1]
    return low, high


@kernel
def _is_basic(letter: int) -> int:
    return (letter == _K) | (letter == _R) | (letter == _H)


@kernel
def _list_ions(
    peptides: Peptides,
    rows: np.ndarray,
    charges: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    table: np.ndarray,
    is_exd: bool,
    ions: Ions,
) -> None:
    letters, masses, losses, terms = peptides.letters, peptides.masses, peptides.losses, ions.terms
    ion = 0
    for hit in range(len(rows)):
        first, stop, charge = peptides.offsets[rows[hit]], peptides.offsets[rows[hit] + 1], charges[hit]
        length, charge_class = stop - first, min(max(charge - 2, 0), 2)
        basic_total = 0
        for residue in range(first, stop):
            basic_total += _is_basic(letters[residue])
        for series in range(len(table)):
            if charge < table[series, 3]:
                continue
            c_terminal, per_charge = table[series, 0] > 0, 1 / table[series, 2]
            mz, one_loss, all_losses, basic = table[series, 1] * per_charge + PROTON, 0.0, 0.0, 0
            kind = series * 3 + charge_class
            for size in range(1, length):
                residue = stop - size if c_terminal else first + size - 1
                after = residue if c_terminal else residue + 1
                mz += masses[residue] * per_charge
                basic += _is_basic(letters[residue])
                if losses[residue] > 0 and not is_exd:
                    one_loss = max(one_loss, losses[residue] * per_charge)
                    all_losses += losses[residue] * per_charge
                # A proline's ring holds its two sides together when the N-Cα bond breaks.
                ring = is_exd and letters[after] == _P and table[series, 1] != 0 and table[series, 1] != WATER
                if ring or not (mz >= low[hit] and mz - all_losses <= high[hit]):
                    continue
                ions.mz[ion], ions.one_loss[ion], ions.all_losses[ion] = mz, one_loss, all_losses
                ions.series[ion], ions.size[ion], ions.counted[ion] = series, size, charge >= table[series, 4]
                terms[ion, 0] = kind
                terms[ion, 1] = TERM_STARTS[1] + kind * 6 + int(6.0 * size / length)
                terms[ion, 2] = TERM_STARTS[2] + (charge > basic_total) * 26 + min(max(letters[after - 1] - _A, 0), 25)
                terms[ion, 3] = TERM_STARTS[3] + c_terminal * 26 + min(max(letters[after] - _A, 0), 25)
                terms[ion, 4] = TERM_STARTS[4] + (kind * 3 + min(basic, 2)) * 2 + (basic_total > basic)
                terms[ion, 5] = TERM_STARTS[5] + series * 8 + min(size - 1, 4 + size // 8, 7)
                terms[ion, 6] = TERM_STARTS[6] + series * 4 + min(length - size - 1, 3)
                terms[ion, 7] = TERM_STARTS[7] + min(max(length - 5, 0) // 3, 7)
                ion += 1
        ions.offsets[hit + 1] = ion
