"""Rebuilding each hit's mass from its peptidoform, to compare with the engine's."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AVERAGE_WATER, WATER, mass_table
from postsearch.chemistry.modifications import Modification, decode
from postsearch.chemistry.unimod import entry_named
from postsearch.core.tables import text_buffers

# Wide enough for masses printed to two decimals, and for the engines' differing tables of average masses
MONOISOTOPIC_TOLERANCE = 0.05
AVERAGE_TOLERANCE = 0.35
_ROWS_AT_ONCE = 100_000


def mass_tolerance(average: bool) -> float:
    return AVERAGE_TOLERANCE if average else MONOISOTOPIC_TOLERANCE


def bare_masses(sequences: pd.Series, average: bool) -> np.ndarray:
    """The neutral masses of unmodified peptides, none of them empty."""
    table = mass_table(average)
    masses = np.full(len(sequences), AVERAGE_WATER if average else WATER)
    for start in range(0, len(sequences), _ROWS_AT_ONCE):
        letters, offsets = text_buffers(sequences.iloc[start : start + _ROWS_AT_ONCE])
        masses[start : start + _ROWS_AT_ONCE] += np.add.reduceat(table[letters], offsets[:-1])
    return masses


def rebuilt_masses(hits: pd.DataFrame, average: bool) -> np.ndarray:
    """Each hit's neutral mass. In a search by average masses, users type shifts of either kind: the nearer counts."""
    bare = bare_masses(hits["sequence"], average)
    codes, texts = pd.factorize(hits["modifications"])
    decoded = [decode(text) for text in texts.tolist()]
    masses = bare + np.array([sum(modification.mass for modification in group) for group in decoded])[codes]
    if not average:
        return masses
    averaged = bare + np.array([sum(map(_average_shift, group)) for group in decoded])[codes]
    stated = hits["calc_mass"].to_numpy()
    return np.where(np.abs(masses - stated) < np.abs(averaged - stated), masses, averaged)


def _average_shift(modification: Modification) -> float:
    entry = entry_named(modification.name) if modification.name else None
    return entry.average_mass if entry else modification.mass
