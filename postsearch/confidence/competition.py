"""Which hits may compete, and which one wins each precursor."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.confidence.identity import decoys_with_target_sequence, identify_hits, is_reranked
from postsearch.confidence.modification_classes import modification_classes
from postsearch.confidence.scores import turned_engine_score
from postsearch.core.qvalues import best_rows
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings


class Outcome(NamedTuple):
    shown: np.ndarray  # for each precursor the row of its winner, else of its best hit that may not compete, else -1
    rows: np.ndarray  # those that won
    winners: pd.DataFrame  # row for row with `rows`: what the FDR is estimated from


def _past_export_limit(candidates: pd.DataFrame, searches: list[SearchInfo]) -> np.ndarray:
    """An export that has weak hits only for its proteins has more false targets than decoys among them."""
    limit = np.array([info.complete_to_expect or np.inf for info in searches])[candidates["search"].to_numpy()]
    return (candidates["engine_expect"].to_numpy() > limit) & candidates["is_decoy"].to_numpy().any()


class Competition:
    """An experiment's candidates, ready to compete under any score."""

    def __init__(
        self, candidates: pd.DataFrame, precursors: pd.DataFrame, searches: list[SearchInfo], settings: Settings
    ) -> None:
        self.candidates, self.precursors, self.searches, self.settings = candidates, precursors, searches, settings
        self.identity = identify_hits(candidates, precursors, settings.seed)
        self.veto = settings.confidence.veto and settings.score != "engine"
        needed = ["engine_order", "combined_score"] if settings.score == "combined" else ["engine_order"]
        self.left_out = {
            "error_tolerant": candidates["error_tolerant"].to_numpy(),
            "without_score": candidates[needed].isna().any(axis=1).to_numpy(),
            "incomplete_export": _past_export_limit(candidates, searches),
            "decoys_with_target_sequence": decoys_with_target_sequence(candidates, self.identity),
        }
        self.competing = ~np.logical_or.reduce(list(self.left_out.values()))  # under the engine's score
        self.left_out["vetoed"] = candidates["vetoed"].to_numpy(bool) & self.veto
        self.eligible = self.competing & ~self.left_out["vetoed"]
        self.reranked = is_reranked(candidates, self.identity, self.competing)

    @cached_property
    def has_decoys(self) -> bool:
        """Decoys that were searched for but are all gone from the file, as after a filtered export, measure nothing."""
        return bool(np.any(self.candidates["is_decoy"].to_numpy() & self.competing))

    def reasons_left_out(self) -> pd.Series:
        """For each hit the first reason why it did not compete; empty if it did."""
        reason = np.select(list(self.left_out.values()), np.arange(len(self.left_out), dtype=np.int8), -1)
        return pd.Series(pd.array([*self.left_out, ""], dtype="str").take(reason))

    def run(self, score: np.ndarray, eligible: np.ndarray, preferred: np.ndarray | None = None) -> Outcome:
        """The highest score wins, after any `preferred` hit. The engine's own score breaks ties, then a seeded hash."""
        candidates, searches = self.candidates, self.searches
        precursor, search = candidates["precursor"].to_numpy(), candidates["search"].to_numpy()
        eligible = eligible & ~np.isnan(score)
        keys = [eligible.view(np.int8) + self.competing.view(np.int8), score, turned_engine_score(candidates, searches)]
        if preferred is not None:
            keys.insert(1, (preferred & eligible).view(np.int8))
        # The engine's name decides between one peptide's equal hits from several engines.
        engine = pd.factorize(pd.Series([info.engine for info in searches], dtype="str"), sort=True)[0].astype(np.int16)
        best = best_rows(precursor, *keys, self.identity.tie_breaker, -engine[search])
        shown = np.full(len(self.precursors), -1, np.int64)
        shown[precursor[best]] = best
        rows = best[eligible[best]]
        peptides = candidates[["sequence", "modifications", "search"]].iloc[rows]
        winners = {
            "score": score[rows],
            "is_decoy": candidates["is_decoy"].to_numpy()[rows],
            "charge": candidates["charge"].to_numpy()[rows],
            "sequence_key": self.identity.sequence[rows],
            "modification_class": modification_classes(peptides, searches, self.settings.confidence),
        }
        return Outcome(shown, rows, pd.DataFrame(winners, copy=False))
