"""PeptideSearch's probability that a random sequence matches a tag, its two flanking masses and the enzyme."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import STANDARD_RESIDUES
from postsearch.core.search import SearchInfo

_AVERAGE_RESIDUE_MASS = 110.0


def random_match_probability(
    hits: pd.DataFrame, searches: list[SearchInfo], step_chance: np.ndarray, tolerance: float
) -> np.ndarray:
    """p = p(N cleavage) · p(N mass) · p(steps) · p(C mass) · p(C cleavage), for hits that their tag confirms."""
    flank_chance = min(1.0, 2 * tolerance / _AVERAGE_RESIDUE_MASS)
    probability = step_chance * flank_chance**2
    for number, search in enumerate(searches):
        if search.cleaves_before:
            ends = hits["sequence"].str[:1], hits["next_residue"]
        else:
            ends = hits["previous_residue"], hits["sequence"].str[-1:]
        for residue in ends:
            specific = (hits["search"] == number) & residue.isin(list(search.cleaves_at))
            probability[specific.to_numpy()] *= len(search.cleaves_at) / len(STANDARD_RESIDUES)
    return np.maximum(probability, np.finfo(np.float32).tiny)
