"""The fragment ions of candidates, each with the terms by which the fragmentation model predicts its height."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.ions import CAD_IONS, EXD_IONS, N_TERMINAL, IonType, fill_ladder, fill_losses
from postsearch.chemistry.peptides import Peptides
from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part
from postsearch.evidence.matching.peaks import RankedPeaks

_K, _R, _H, _A = (ord(letter) for letter in "KRHA")

# The log-odds of a tall peak, before the run has been seen. Of ions that share a peak, the earlier type takes it.
_CAD_LOG_ODDS = {"b": -1.3, "y": 0.0, "b++": -2.6, "y++": -2.0, "b+++": -3.2, "y+++": -2.8}
_EXD_LOG_ODDS = {"c": -0.7, "z": -0.5, "c++": -2.4, "z++": -2.4}
_EXD_LOG_ODDS |= {"z+1": -1.6, "c-1": -2.8, "y": -2.0, "b": -3.2, "z+1++": -3.5}
# The likelihood ratio looks for every type. The other scores count these, the multiply charged ones from 3+.
_COUNTED_IN_EXD = ("c", "z", "c++", "z++")
MOST_SERIES = len(EXD_IONS)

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
_SERIES, _POSITION, _BEFORE, _AFTER, _BASIC, _SIZE, _REST, _LENGTH = range(len(TERM_SHAPES))
TERM_STARTS = np.cumsum([0, *(np.prod(shape) for shape in TERM_SHAPES.values())])


class FragmentIons(NamedTuple):
    """The ions of candidate i that its scan could show are `offsets[i]:offsets[i + 1]`, series by series."""

    offsets: Array[np.int64]
    mz: Array[np.float64]
    one_loss: Array[np.float32]  # the m/z of the largest labile loss that the ion can suffer, or 0
    all_losses: Array[np.float32]
    series: Array[np.uint8]
    size: Array[np.int16]  # residues
    counted: Array[np.bool_]
    terms: Array2D[np.int16]  # by ion and term, into the model's weights


def ion_types(is_exd: bool) -> dict[IonType, float]:
    """The types that `FragmentIons.series` numbers, each with its starting log-odds."""
    named = {ion.name: ion for ion in (EXD_IONS if is_exd else CAD_IONS)}
    return {named[name]: log_odds for name, log_odds in (_EXD_LOG_ODDS if is_exd else _CAD_LOG_ODDS).items()}


def list_ions(
    peptides: Peptides,
    rows: np.ndarray,
    charge: np.ndarray,
    with_hcd: np.ndarray,
    scan: np.ndarray,
    peaks: RankedPeaks,
    is_exd: bool,
) -> FragmentIons:
    """Candidate i is `peptides` row `rows[i]`, at `charge[i]`, held against scan `scan[i]` of `peaks`.

    `with_hcd[i]` says whether that scan had supplemental HCD.
    """
    types = ion_types(is_exd)
    occurs = np.column_stack([ion.occurs(charge, with_hcd) for ion in types])
    lengths = peptides.offsets[rows + 1] - peptides.offsets[rows]
    room = int(np.maximum(lengths - 1, 0) @ occurs.sum(axis=1))
    ions = FragmentIons(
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
    table = np.array([(ion.series, ion.charge, not is_exd or ion.name in _COUNTED_IN_EXD) for ion in types], np.int64)
    hits = rows, kernel_array(charge, np.int64), low[scan] - 1, high[scan] + 1, occurs
    _list_ions(peptides, *hits, table, is_exd, np.empty((3, lengths.max(initial=1))), ions)
    return FragmentIons._make([ions.offsets, *(column[: ions.offsets[-1]] for column in ions[1:])])


def scan_range(peaks: RankedPeaks) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest m/z seen in each scan; NaN for an empty one."""
    filled = np.diff(peaks.offsets) > 0
    low, high = np.full((2, len(filled)), np.nan)
    low[filled], high[filled] = peaks.mz[peaks.offsets[:-1][filled]], peaks.mz[peaks.offsets[1:][filled] - 1]
    return low, high


@kernel_part
def _is_basic(letter: int) -> int:
    return (letter == _K) | (letter == _R) | (letter == _H)


@common_kernel
def _list_ions(
    peptides: Peptides,
    rows: Array[np.int64],
    charges: Array[np.int64],
    low: Array[np.float64],
    high: Array[np.float64],
    occurs: Array2D[np.bool_],
    table: Array2D[np.int64],
    is_exd: bool,
    room: Array2D[np.float64],
    ions: FragmentIons,
) -> None:
    letters, masses, losses, terms = peptides.letters, peptides.masses, peptides.losses, ions.terms
    ion, mz, one_loss, all_losses = 0, room[0], room[1], room[2]
    for hit in range(len(rows)):
        first, stop, charge = peptides.offsets[rows[hit]], peptides.offsets[rows[hit] + 1], charges[hit]
        length, charge_class = stop - first, min(max(charge - 2, 0), 2)
        basic_total, is_labile = 0, False
        for residue in range(first, stop):
            basic_total += _is_basic(letters[residue])
            is_labile |= losses[residue] > 0 and not is_exd
        for number in range(len(table)):
            if not occurs[hit, number]:
                continue
            series, ion_charge, is_counted = table[number, 0], table[number, 1], table[number, 2] > 0
            fill_ladder(masses, letters, first, stop, series, ion_charge, mz)
            if is_labile:
                fill_losses(losses, first, stop, series, ion_charge, one_loss, all_losses)
            c_terminal, kind, basic = not N_TERMINAL[series], number * 3 + charge_class, 0
            for size in range(1, length):
                after = stop - size if c_terminal else first + size
                basic += _is_basic(letters[after if c_terminal else after - 1])
                one, every = (one_loss[size], all_losses[size]) if is_labile else (0.0, 0.0)
                if not (mz[size] >= low[hit] and mz[size] - every <= high[hit]):
                    continue
                ions.mz[ion], ions.one_loss[ion], ions.all_losses[ion] = mz[size], one, every
                ions.series[ion], ions.size[ion] = number, size
                ions.counted[ion] = is_counted and (ion_charge == 1 or charge > 2)
                terms[ion, _SERIES] = kind
                terms[ion, _POSITION] = kind * 6 + int(6.0 * size / length)
                terms[ion, _BEFORE] = (charge > basic_total) * 26 + min(max(letters[after - 1] - _A, 0), 25)
                terms[ion, _AFTER] = c_terminal * 26 + min(max(letters[after] - _A, 0), 25)
                terms[ion, _BASIC] = (kind * 3 + min(basic, 2)) * 2 + (basic_total > basic)
                terms[ion, _SIZE] = number * 8 + min(size - 1, 4 + size // 8, 7)
                terms[ion, _REST] = number * 4 + min(length - size - 1, 3)
                terms[ion, _LENGTH] = min(max(length - 5, 0) // 3, 7)
                for term in range(_LENGTH + 1):
                    terms[ion, term] += TERM_STARTS[term]
                ion += 1
        ions.offsets[hit + 1] = ion
