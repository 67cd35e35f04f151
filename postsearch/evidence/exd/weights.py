"""Ion types, their prior frequencies, and weights fitted from match counts.

A table of weights has a row for each group (precursor charge by basic terminus) and a column for each ion type.
"""

import numpy as np

from postsearch.chemistry.ions import EXD_IONS, N_TERMINAL
from postsearch.chemistry.peptides import Peptides
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.tolerance import Tolerance

# By precursor charge: postsearch's own round guesses from the published tendencies; see docs/etd.md.
_PRIOR_FREQUENCIES = {
    "c": (0.30, 0.45, 0.40, 0.35),
    "z": (0.30, 0.45, 0.40, 0.35),
    "y": (0.20, 0.15, 0.10, 0.10),
    "z+1": (0.35, 0.25, 0.15, 0.15),
    "c-1": (0.20, 0.10, 0, 0),
    "b": (0.05, 0.15, 0.15, 0.15),
    "c++": (0, 0.08, 0.20, 0.25),
    "z++": (0, 0.08, 0.20, 0.25),
    "z+1++": (0, 0.04, 0.10, 0.10),
}
ION_NAMES = [ion.name for ion in EXD_IONS]
CHARGES = ("2+", "3+", "4+", "5+")
TERMINI = ("neither", "N-terminus", "C-terminus", "both")
GROUPS = [f"{charge} {terminus}" for charge in CHARGES for terminus in TERMINI]
IS_USED = np.column_stack([ion.occurs(np.repeat([2, 3, 4, 5], len(TERMINI)), True) for ion in EXD_IONS])

# Counts have a last axis of these: matched and predicted ions in confident hits, then in decoys.
COUNT_FIELDS = 4

_BASIC = np.frombuffer(b"KRH", np.uint8)
# With one basic terminus, its side's ions are this many times as frequent, and the other side's as rare.
_BASIC_SIDE_FACTOR = (1.8, 1.3, 1.15, 1.1)
_HIGHEST_CHANCE = 0.9


def groups_of(peptides: Peptides, charge: np.ndarray) -> np.ndarray:
    first, last = peptides.letters[peptides.offsets[:-1]], peptides.letters[peptides.offsets[1:] - 1]
    terminus = np.isin(first, _BASIC) + 2 * np.isin(last, _BASIC)
    return (np.clip(charge, 2, 5) - 2) * len(TERMINI) + terminus


def nominal_chance(tolerance: Tolerance, settings: ExdSettings) -> float:
    """That a prediction meets a peak at random, where every window is full."""
    return min(settings.peaks_per_window * 2 * tolerance.at() / settings.window, _HIGHEST_CHANCE)


def no_counts() -> np.ndarray:
    return np.zeros((*IS_USED.shape, COUNT_FIELDS))


def fit_weights(counts: np.ndarray, chance: float, settings: ExdSettings) -> np.ndarray:
    """logit(match rate in confident hits) - logit(match rate in decoys), at least 0. No counts give the priors."""
    prior = 1 - (1 - _prior_frequencies()) * (1 - chance)
    right = (counts[..., 0] + settings.prior_ions * prior) / (counts[..., 1] + settings.prior_ions)
    wrong = (counts[..., 2] + settings.prior_ions * chance) / (counts[..., 3] + settings.prior_ions)
    return np.where(IS_USED, np.maximum(np.log(right / (1 - right)) - np.log(wrong / (1 - wrong)), 0), 0)


def _prior_frequencies() -> np.ndarray:
    side = np.array([1 if N_TERMINAL[ion.series] else -1 for ion in EXD_IONS])
    favoured = {"N-terminus": 1, "C-terminus": -1}
    by_charge = zip(np.array([_PRIOR_FREQUENCIES[name] for name in ION_NAMES]).T, _BASIC_SIDE_FACTOR, strict=True)
    return np.array([row * factor ** (side * favoured.get(end, 0)) for row, factor in by_charge for end in TERMINI])
