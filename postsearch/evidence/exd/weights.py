"""Ion types, their prior frequencies, and weights fitted from match counts.

A table of weights has a row for each group (precursor charge by basic terminus) and a column for each ion type.
"""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import AMMONIA, HYDROGEN, Y_MINUS_Z
from postsearch.chemistry.peptides import Peptides
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.core.tolerance import Tolerance


class IonType(NamedTuple):
    name: str
    n_terminal: bool
    offset: float  # from the neutral b or y mass
    charge: int
    frequency: tuple[float, float, float, float]  # prior, by precursor charge; 0 where the type is not looked for


# The frequencies are postsearch's own round guesses from the published tendencies; see docs/etd.md.
ION_TYPES = (
    IonType("c", True, AMMONIA, 1, (0.30, 0.45, 0.40, 0.35)),
    IonType("z", False, -Y_MINUS_Z, 1, (0.30, 0.45, 0.40, 0.35)),
    IonType("y", False, 0.0, 1, (0.20, 0.15, 0.10, 0.10)),
    IonType("z+1", False, HYDROGEN - Y_MINUS_Z, 1, (0.35, 0.25, 0.15, 0.15)),
    IonType("c-1", True, AMMONIA - HYDROGEN, 1, (0.20, 0.10, 0, 0)),
    IonType("b", True, 0.0, 1, (0.05, 0.15, 0.15, 0.15)),  # from 3+ only with supplemental HCD
    IonType("c++", True, AMMONIA, 2, (0, 0.08, 0.20, 0.25)),
    IonType("z++", False, -Y_MINUS_Z, 2, (0, 0.08, 0.20, 0.25)),
    IonType("z+1++", False, HYDROGEN - Y_MINUS_Z, 2, (0, 0.04, 0.10, 0.10)),
)
ION_NAMES = [ion.name for ion in ION_TYPES]
CHARGES = ("2+", "3+", "4+", "5+")
TERMINI = ("neither", "N-terminus", "C-terminus", "both")
GROUPS = [f"{charge} {terminus}" for charge in CHARGES for terminus in TERMINI]
IS_USED = np.repeat(np.array([ion.frequency for ion in ION_TYPES]).T, len(TERMINI), axis=0) > 0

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


def flat_weights() -> np.ndarray:
    return IS_USED.astype(np.float64)


def fit_weights(counts: np.ndarray, chance: float, settings: ExdSettings) -> np.ndarray:
    """logit(match rate in confident hits) - logit(match rate in decoys), at least 0. No counts give the priors."""
    prior = 1 - (1 - _prior_frequencies()) * (1 - chance)
    right = (counts[..., 0] + settings.prior_ions * prior) / (counts[..., 1] + settings.prior_ions)
    wrong = (counts[..., 2] + settings.prior_ions * chance) / (counts[..., 3] + settings.prior_ions)
    return np.where(IS_USED, np.maximum(np.log(right / (1 - right)) - np.log(wrong / (1 - wrong)), 0), 0)


def _prior_frequencies() -> np.ndarray:
    side = np.array([1 if ion.n_terminal else -1 for ion in ION_TYPES])
    favoured = {"N-terminus": 1, "C-terminus": -1}
    return np.array(
        [
            np.array([ion.frequency[charge] for ion in ION_TYPES]) * factor ** (side * favoured.get(terminus, 0))
            for charge, factor in enumerate(_BASIC_SIDE_FACTOR)
            for terminus in TERMINI
        ]
    )
