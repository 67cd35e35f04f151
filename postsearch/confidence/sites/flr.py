"""The false localisation rate (FLR), from residues that cannot carry the modification.

A decoy residue that beats every acceptor is wrong for certain, and stands for the acceptors that win as wrongly. A
wrong call usually lands close to the true site, where acceptors are commoner than elsewhere. So a decoy counts as T/X
wrong sites, with T the free acceptors and X the decoy residues that lie as far from a site as it does.
"""

import numpy as np
import pandas as pd

from postsearch.confidence.scores import Scale
from postsearch.confidence.short_lists import fit_decoy_tail
from postsearch.core.qvalues import q_values_from_counts

# Decoy residues of real and simulated runs become e times rarer over about this many points of site score.
_SITE_SCORES = Scale(tail=10.0, neutral=0.0)


def false_localisation_rates(
    sites: pd.DataFrame, decoys: pd.DataFrame, rivals: pd.DataFrame, lowest_score: float
) -> np.ndarray:
    """For each site, the lowest FLR of a list that holds it. Each modification has a list of its own.

    `sites` has `modification` and `site_score`; `decoys` and `rivals` are those of a `Localisation`, and `decoys` has
    `sequence` too. Below `lowest_score` the FLR is 1. It is NaN for a modification without any decoy residue.
    """
    rates = np.full(len(sites), np.nan)
    for name, rows in sites.groupby("modification").indices.items():
        own = rivals[rivals["modification"] == name]
        acceptors, residues = (
            np.bincount(own["rival_class"], own["count"] * (own["is_decoy"] == side)) for side in (False, True)
        )
        if residues.sum():
            score = sites["site_score"].to_numpy()[rows]
            found = _rates(score, decoys[decoys["modification"] == name], acceptors, residues, lowest_score)
            rates[rows] = np.where(score >= lowest_score, found, 1.0)
    return rates


def _rates(
    score: np.ndarray, decoys: pd.DataFrame, acceptors: np.ndarray, residues: np.ndarray, lowest_score: float
) -> np.ndarray:
    worth = (acceptors / np.maximum(residues, 1))[decoys["rival_class"].to_numpy()]
    scores = np.concatenate([score, decoys["score"]])
    is_decoy = np.arange(len(scores)) >= len(score)
    sequence = np.concatenate([np.full(len(score), -1), pd.factorize(decoys["sequence"])[0]])
    # One more wrong site may lie above the decoys seen so far. Far above them all that fades, as for short PSM lists.
    unseen = np.minimum(fit_decoy_tail(scores, is_decoy, sequence, _SITE_SCORES).expected_above(scores), 1)
    unseen *= max((acceptors / np.maximum(residues, 1))[residues >= 5].max(initial=0), acceptors.sum() / residues.sum())
    listed = ~is_decoy & (scores >= lowest_score)
    return q_values_from_counts(scores, listed, np.concatenate([np.zeros(len(score)), worth]), unseen)[: len(score)]
