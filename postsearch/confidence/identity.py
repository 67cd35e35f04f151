"""Hashes that say which hits name the same peptide, and what follows from them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.errors import PostsearchError
from postsearch.core.hashing import hash_text
from postsearch.core.qvalues import mix

# Real decoy databases share about one peptide in a hundred with their targets.
_MOST_SHARED_DECOYS = 0.5
_FEWEST_DECOYS_TO_JUDGE = 50


class Identity(NamedTuple):
    """A uint64 for each candidate."""

    sequence: np.ndarray  # I and L alike
    peptidoform: np.ndarray
    tie_breaker: np.ndarray  # drawn from the seed, the spectrum and the peptide, never from a row number


def identify_hits(candidates: pd.DataFrame, precursors: pd.DataFrame, seed: int) -> Identity:
    peptidoform = hash_text(candidates["peptidoform"])
    spectrum = mix(hash_text(precursors["spectrum"]) + precursors["scan"].to_numpy().astype(np.uint64), seed)
    tie_breaker = mix(peptidoform + spectrum[candidates["precursor"].to_numpy()], seed)
    return Identity(hash_text(candidates["sequence"], merge_leucines=True), peptidoform, tie_breaker)


def is_among(keys: np.ndarray, members: np.ndarray) -> np.ndarray:
    """`np.isin` by hashing, which is several times quicker on millions of keys."""
    return pd.Series(keys, copy=False).isin(members).to_numpy()


def for_whole_precursor(flag: np.ndarray, precursor: np.ndarray, peptide: np.ndarray) -> np.ndarray:
    """What holds for a peptide on one scan of a pair, or for one engine, holds for its other hits there."""
    identification = peptide + mix(precursor, 0)
    return is_among(identification, identification[flag])


def is_reranked(candidates: pd.DataFrame, identity: Identity, competing: np.ndarray) -> np.ndarray:
    """The hits whose sequence the engine put first for none of the precursor's queries, decoys competing too."""
    precursor, search, query = (candidates[name].to_numpy(np.int64) for name in ("precursor", "search", "query"))
    group, groups = pd.factorize(mix(precursor, 0) + ((search << 40) + query).astype(np.uint64))
    order = np.where(competing, candidates["engine_order"].to_numpy(), -np.inf)
    best = np.full(len(groups), -np.inf)
    np.maximum.at(best, group, order)
    return competing & ~for_whole_precursor(competing & (order == best[group]), precursor, identity.sequence)


def decoys_with_target_sequence(candidates: pd.DataFrame, identity: Identity) -> np.ndarray:
    """Such a hit may well be right, so it says nothing about how often hits are wrong."""
    is_decoy = candidates["is_decoy"].to_numpy()
    searched_targets = ~is_decoy & ~candidates["error_tolerant"].to_numpy()
    shared = np.zeros(len(candidates), bool)
    shared[is_decoy] = is_among(identity.sequence[is_decoy], identity.sequence[searched_targets])
    decoys = int(is_decoy.sum())
    if decoys >= _FEWEST_DECOYS_TO_JUDGE and shared.sum() > _MOST_SHARED_DECOYS * decoys:
        raise PostsearchError(
            f"{shared.sum():,} of the {decoys:,} decoy hits have the sequence of a target hit, so they cannot measure "
            "an FDR. Check that --decoys names a search of a decoy database, and that the decoy tag is right."
        )
    return shared
