"""Sage's chimeric search, in which a later rank is a further peptide: the best match to the peaks that are left."""

import numpy as np
import pandas as pd

_SAME_MASS = 0.05


def further_ions(spectrum: np.ndarray, rank: np.ndarray, behind_best: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each row's `further_ion`. Such a row is the best of its own round; one that ties with the first is a rival."""
    first = pd.Series(score).where(rank == 1).groupby(spectrum).transform("max").to_numpy()
    return np.where((rank > 1) & (behind_best == 0) & (score != first), rank - 1, 0).astype(np.int64)


def is_unmeasured(further_ion: np.ndarray, stated_mass: np.ndarray, peptide_mass: np.ndarray) -> np.ndarray:
    """The file repeats the scan's own precursor mass, which need not be that of a further peptide."""
    return np.asarray((further_ion > 0) & (np.abs(stated_mass - peptide_mass) > _SAME_MASS))
