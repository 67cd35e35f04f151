"""The hits that a run is calibrated on."""

import numpy as np

from postsearch.core.hashing import folds_of
from postsearch.core.qvalues import best_rows
from postsearch.linking.linked import LinkedRun

# Errors are taken to follow Student's t with 4 degrees of freedom, and their width is its scale.
WIDTH_PER_MEDIAN_ERROR = 1.35
_FEWEST = 20


def calibration_rows(run: LinkedRun) -> np.ndarray:
    """The rows of the confident PSMs, in order: one hit a precursor, and at least each search's 20 best.

    Labels set only the threshold. A decoy above it is taken too, so what is fitted favours no label.
    """
    hits = run.hits
    search, precursor, order = (hits[name].to_numpy() for name in ("search", "precursor", "engine_order"))
    usable = ~(hits["error_tolerant"].to_numpy() | hits["mass_mismatch"].to_numpy() | np.isnan(order))
    chosen = [np.zeros(0, np.int64)]
    for number in np.unique(search[usable]):
        rows = np.flatnonzero(usable & (search == number))
        rows = rows[best_rows(precursor[rows], order[rows])]
        lowest = np.sort(order[rows])[-min(_FEWEST, len(rows))]
        chosen.append(rows[order[rows] >= order[run.confident & (search == number)].min(initial=lowest)])
    rows = np.sort(np.concatenate(chosen))
    return rows[np.unique(precursor[rows], return_index=True)[1]]


def peptide_folds(peptide: np.ndarray, folds: int) -> np.ndarray:
    """Drawn from the sequence alone: a hit's evidence is a measurement, and does not change with the seed."""
    return folds_of(peptide, folds, 0)


def one_row_a_peptide(run: LinkedRun, rows: np.ndarray, keys: np.ndarray, most: int) -> np.ndarray:
    """The best hit of each peptide, in row order. `keys` are the peptides' hashes, so the `most` kept are random."""
    group = np.unique(keys, return_inverse=True)[1]
    return np.sort(rows[best_rows(group, run.hits["engine_order"].to_numpy()[rows])][:most])
