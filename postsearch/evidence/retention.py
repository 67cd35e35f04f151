"""How far a candidate's hydrophobicity lies from that of the confident peptides which elute at the same time."""

import numpy as np

from postsearch.chemistry.masses import mass_table
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, kernel_part, run_in_blocks
from postsearch.core.hashing import hash_text
from postsearch.core.settings import Settings
from postsearch.core.tables import SCORE
from postsearch.evidence.calibration import WIDTH_PER_MEDIAN_ERROR, calibration_rows, one_row_a_peptide, peptide_folds
from postsearch.evidence.declaration import Method, misfit
from postsearch.linking.linked import Evidence, LinkedRun

# Rounded hydrophobicities on C18 at low pH, for a start: the run's own peptides move them.
_RESIDUES = {
    **{"W": 11, "F": 10.5, "L": 9.5, "I": 8.5, "M": 6, "V": 5, "Y": 4.5, "P": 2, "A": 1.5, "E": 1, "T": 1, "D": 0.5},
    **{"C": 0.5, "S": 0, "Q": 0, "G": 0, "N": -0.5, "R": -2, "H": -3, "K": -3},
}
_SHIFTS = {15.9949: -4.5, 79.9663: 2.0, 42.0106: 6.0, 0.9840: 1.0, -17.0265: 6.0, -18.0106: 6.0}
_SHIFT_MASSES = np.array(list(_SHIFTS))
_HYDROPHOBICITY = np.array([_RESIDUES.get(chr(ord("A") + letter), 0.0) for letter in range(26)])
_RESIDUE_MASSES = mass_table()
_HELIX_FACE = np.maximum(_HYDROPHOBICITY - 3, 0) / np.sqrt(7)
# The terms after those for residues and shifts: each one's starting weight, and how far that may be off.
_FURTHER_TERMS = {
    "other shifts": (0.0, 5.0),
    "hydrophobicity of the first residue": (-0.35, 0.15),
    "hydrophobicity of the second residue": (-0.15, 0.15),
    "hydrophobic residues 3 or 4 apart, as on one face of a helix": (0.15, 0.2),
    "log length": (0.0, 10.0),
}
_OTHER_SHIFT, _FIRST, _, _HELIX, _LENGTH = (26 + len(_SHIFTS) + term for term in range(len(_FURTHER_TERMS)))
_START = np.array([*_HYDROPHOBICITY, *_SHIFTS.values(), *(start for start, _ in _FURTHER_TERMS.values())])
_SPREAD = np.array([*[1.5] * 26, *[3.0] * len(_SHIFTS), *(spread for _, spread in _FURTHER_TERMS.values())])
_USUAL_SCATTER = 4.0
_FULL_LENGTH = 12.0
_MOST_PEPTIDES = 20_000
_PEPTIDES_PER_KNOT = 60
_MOST_KNOTS = 14
_ROUNDS = 3
_A = ord("A")


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    return retention_errors(run, calibration_rows(run), settings)


def retention_errors(run: LinkedRun, confident: np.ndarray, settings: Settings) -> Evidence:
    """`retention_error`, in widths of confident PSMs' errors; positive where the peptide should have eluted later."""
    error = np.full(len(run.hits), np.nan, np.float32)
    time = run.precursors["retention_time"].to_numpy()[run.hits["precursor"].to_numpy()]
    if not np.isfinite(time).any():
        return Evidence(hits={"retention_error": error})
    peptide = hash_text(run.hits["sequence"], merge_leucines=True)
    confident = confident[np.isfinite(time[confident])]
    confident = one_row_a_peptide(run, confident, peptide[confident], _MOST_PEPTIDES)
    if len(confident) < settings.matching.retention_peptides or np.ptp(time[confident]) == 0:
        return Evidence(hits={"retention_error": error})

    folds = settings.matching.folds
    fold = peptide_folds(peptide, folds)
    count = min(2 + len(confident) // _PEPTIDES_PER_KNOT, _MOST_KNOTS)
    knots = np.unique(np.quantile(time[confident], np.linspace(0, 1, count)))
    known = _describe(run.peptides, confident)
    variety = np.cov(_describe(run.peptides, np.arange(0, len(error), len(error) // _MOST_PEPTIDES + 1)).T)
    basis = np.column_stack([np.interp(time[confident], knots, unit) for unit in np.eye(len(knots))])
    models = [_fit(known[used], basis[used], variety) for used in (fold[confident] != k for k in range(folds))]

    def fill(start: int, stop: int) -> None:
        terms = _describe(run.peptides, np.arange(start, stop))
        for number, (weights, curve) in enumerate(models):
            rows = np.flatnonzero(fold[start:stop] == number)
            error[start + rows] = (terms[rows] * weights).sum(axis=1) - np.interp(time[start + rows], knots, curve)

    run_in_blocks(fill, len(error))
    error /= max(WIDTH_PER_MEDIAN_ERROR * np.median(np.abs(error[confident])), 1e-3)
    return Evidence(hits={"retention_error": error}, facts={"retention_peptides": len(confident)})


METHOD = Method(compute, settings=("matching",), hits={"retention_error": SCORE.rescored(misfit, trait=True)})


def _fit(terms: np.ndarray, basis: np.ndarray, variety: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights that make an index follow a curve over time closely, and that curve at the knots of `basis`.

    The index is held to vary among all candidates as the starting one does. So a short stretch of a gradient,
    where time says little, still tells its peptides from others.
    """
    weights, trust = _START, np.ones(len(terms))
    stiffness = np.diff(np.eye(basis.shape[1]), axis=0)
    penalty, held = np.diag((_USUAL_SCATTER / _SPREAD) ** 2), variety @ _START
    for _ in range(_ROUNDS):
        weighted = basis.T * trust
        smoothing = 0.1 * stiffness.T @ stiffness + 1e-9 * np.eye(basis.shape[1])
        curves = np.linalg.solve(weighted @ basis + smoothing, weighted @ terms)
        left = terms - basis @ curves
        free, along = np.linalg.solve((left.T * trust) @ left + penalty, np.column_stack([penalty @ _START, held])).T
        weights = free + along * (held @ (_START - free)) / max(held @ along, 1e-12)
        trust = 1 / (1 + (left @ weights / (2 * _USUAL_SCATTER)) ** 2)
    return weights, curves @ weights


def _describe(peptides: Peptides, rows: np.ndarray) -> np.ndarray:
    terms = np.zeros((len(rows), len(_START)))
    _count_terms(peptides, rows, terms)
    return terms


@kernel_part
def _letter(code: int) -> int:
    return min(max(code - _A, 0), 25)


@kernel
def _count_terms(peptides: Peptides, rows: np.ndarray, terms: np.ndarray) -> None:
    for hit in range(len(rows)):
        first, stop = peptides.offsets[rows[hit]], peptides.offsets[rows[hit] + 1]
        # A long peptide cannot lay all its residues on the column at once.
        share = min((_FULL_LENGTH / max(stop - first, 1)) ** 0.25, 1.0)
        for residue in range(first, stop):
            letter = _letter(peptides.letters[residue])
            terms[hit, letter] += share
            if residue - first < 2:
                terms[hit, _FIRST + residue - first] = _HYDROPHOBICITY[letter]
            for earlier in range(max(residue - 4, first), residue - 2):
                terms[hit, _HELIX] += _HELIX_FACE[letter] * _HELIX_FACE[_letter(peptides.letters[earlier])]
            shift = peptides.masses[residue] - _RESIDUE_MASSES[peptides.letters[residue]]
            if abs(shift) > 0.1 and letter != ord("C") - _A:
                term = _OTHER_SHIFT
                for kind in range(len(_SHIFT_MASSES)):
                    if abs(shift - _SHIFT_MASSES[kind]) < 0.01:
                        term = 26 + kind
                terms[hit, term] += share
        terms[hit, _LENGTH] = np.log(max(stop - first, 1))
