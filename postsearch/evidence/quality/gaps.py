"""A look-up table of what a mass difference between two fragments can be."""

from functools import lru_cache

import numpy as np

from postsearch.chemistry.masses import AMMONIA, CARBON_MONOXIDE, RESIDUE_MASS, STANDARD_RESIDUES, WATER

BINS_PER_DA = 500
# Bits of a table entry. TAIL1 to TAIL3 are the last one, two or three residues of a tryptic peptide.
RESIDUE, TWO_RESIDUES, WATER_LOSS, AMMONIA_LOSS, CO_LOSS, TAIL1, TAIL2, TAIL3 = (1 << bit for bit in range(8))
_WIDEST_DA = 480
# Carbamidomethyl cysteine and oxidised methionine. The search's own list would make a score depend on the search.
_COMMON_MODIFIED = (160.03065, 147.03540)


@lru_cache(maxsize=8)
def gap_table(tolerance: float) -> np.ndarray:
    """Entry `int(mass * BINS_PER_DA)` has a bit for each kind of gap within the tolerance of that mass."""
    one = np.array([*(RESIDUE_MASS[letter] for letter in STANDARD_RESIDUES), *_COMMON_MODIFIED])
    two = np.add.outer(one, one)
    last = np.array([RESIDUE_MASS["K"], RESIDUE_MASS["R"]])
    masses = {RESIDUE: one, TWO_RESIDUES: two, WATER_LOSS: WATER, AMMONIA_LOSS: AMMONIA, CO_LOSS: CARBON_MONOXIDE}
    masses |= {TAIL1: last, TAIL2: np.add.outer(last, one), TAIL3: np.add.outer(last, two)}
    table = np.zeros(_WIDEST_DA * BINS_PER_DA, np.uint8)
    for bit, values in masses.items():
        for mass in np.unique(values):
            table[round((mass - tolerance) * BINS_PER_DA) : round((mass + tolerance) * BINS_PER_DA)] |= bit
    return table
