"""Rebuilding each hit's mass from its peptidoform, to compare with the engine's."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AVERAGE_WATER, WATER, mass_table
from postsearch.chemistry.modifications import Modification, decode
from postsearch.chemistry.unimod import entry_named
from postsearch.core.search import Search, SearchInfo
from postsearch.core.tables import text_buffers

# Wide enough for masses printed to two decimals, and for the engines' differing tables of average masses
MONOISOTOPIC_TOLERANCE = 0.05
AVERAGE_TOLERANCE = 0.35
_SAME_EXCESS = 0.1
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


def fits_other_mass_type(sequences: pd.Series, unexplained: np.ndarray, average: bool) -> np.ndarray:
    """Which wrong masses are right as average ones, or the reverse. None is, unless that explains most of them."""
    rows, fits = np.flatnonzero(np.abs(unexplained) > mass_tolerance(average)), np.zeros(len(unexplained), bool)
    excess = bare_masses(sequences.iloc[rows], not average) - bare_masses(sequences.iloc[rows], average)
    fits[rows] = np.abs(unexplained[rows] - excess) < _SAME_EXCESS
    return fits & (2 * fits.sum() > len(rows)) & (fits.sum() > 1)


def correct_mass_type(info: SearchInfo, sequences: pd.Series, unexplained: np.ndarray) -> bool:
    """Go by the masses where most of them contradict the header, and say whether they did."""
    if 2 * fits_other_mass_type(sequences, unexplained, info.average_masses).sum() <= np.isfinite(unexplained).sum():
        return False
    info.average_masses = not info.average_masses
    found = "average" if info.average_masses else "monoisotopic"
    info.warnings.append(f"The peptide masses in the file are {found} masses, though it does not say so.")
    return True


def compare_masses(search: Search) -> None:
    """Fill in the masses that the file leaves out, and mark the hits whose stated mass is not their own."""
    hits, info, stated = search.hits, search.info, search.hits["calc_mass"].to_numpy()
    rebuilt = rebuilt_masses(hits, info.average_masses)
    if correct_mass_type(info, hits["sequence"], stated - rebuilt):
        rebuilt = rebuilt_masses(hits, info.average_masses)
    # MyriMatch chooses between the two types spectrum by spectrum.
    is_other_type = fits_other_mass_type(hits["sequence"], stated - rebuilt, info.average_masses)
    if is_other_type.any():
        info.warnings.append(f"The file mixes average and monoisotopic peptide masses ({is_other_type.sum():,} hits).")
    hits["calc_mass"] = np.where(np.isfinite(stated), stated, rebuilt)
    hits["mass_mismatch"] |= (np.abs(rebuilt - stated) > mass_tolerance(info.average_masses)) & ~is_other_type
    rows = np.flatnonzero(hits["mass_mismatch"])
    if len(rows):
        first = rows[0]
        info.warnings.append(
            f"For {len(rows):,} of {len(hits):,} hits the engine's mass is not that of the sequence and modifications "
            f"in the file (the first: {hits['peptidoform'].iloc[first]}, {stated[first]:.3f} Da against "
            f"{rebuilt[first]:.3f}). A modification may be missing from them; they are marked in `mass_mismatch`."
        )


def _average_shift(modification: Modification) -> float:
    entry = entry_named(modification.name) if modification.name else None
    return entry.average_mass if entry else modification.mass
