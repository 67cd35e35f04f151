"""The ways to estimate a list's FDR. Each takes winners with `score`, `is_decoy` and what its docstring names."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from postsearch.confidence.pep import chance_of_being_wrong, error_probabilities
from postsearch.confidence.scores import Scale
from postsearch.confidence.short_lists import DecoyTail, fit_decoy_tail
from postsearch.core.qvalues import Formula, q_values, q_values_from_counts

# count: the formula alone. fading: its + 1 fades above the best decoy; needs `sequence_key`.
# model: the mean of the PEPs; needs `log_odds`. verdict: the engine cuts the list, and there are no q-values.
Method = Literal["count", "fading", "model", "verdict"]


@dataclass(frozen=True)
class Estimator:
    method: Method
    formula: Formula
    scale: Scale

    @property
    def uses_decoys(self) -> bool:
        return self.method in ("count", "fading")

    def decoy_tail(self, winners: pd.DataFrame) -> DecoyTail:
        score, is_decoy, sequence = (winners[name].to_numpy() for name in ("score", "is_decoy", "sequence_key"))
        return fit_decoy_tail(score, is_decoy, sequence, self.scale)

    def q_values(self, winners: pd.DataFrame, tail: DecoyTail | None = None) -> np.ndarray:
        """`tail` replaces that of the winners' own decoys."""
        score, is_decoy = winners["score"].to_numpy(), winners["is_decoy"].to_numpy()
        if self.method == "verdict" or not len(score):
            return np.full(len(score), np.nan)
        if self.method == "count":
            return q_values(score, is_decoy, self.formula)
        if self.method == "model":
            return q_values_from_counts(score, ~is_decoy, self.peps(winners) * ~is_decoy)
        unseen = np.minimum((tail or self.decoy_tail(winners)).expected_above(score), 1)
        unseen[score <= score[is_decoy].max(initial=-np.inf)] = 1
        return q_values_from_counts(score, ~is_decoy, is_decoy, unseen)

    def peps(self, winners: pd.DataFrame) -> np.ndarray:
        score = winners["score"].to_numpy()
        if self.uses_decoys:
            return error_probabilities(score, winners["is_decoy"].to_numpy(), self.scale)
        log_odds = winners["log_odds"].to_numpy()
        # The worst odds among the hits that score as well or better
        order = np.lexsort((log_odds, -score))
        falling = np.empty(len(score))
        falling[order] = np.minimum.accumulate(log_odds[order])
        return chance_of_being_wrong(falling)

    def extrapolates(self, targets: int, decoys: int, level: float) -> bool:
        """Whether a list with these counts reaches the level only because the + 1 has faded."""
        return self.method == "fading" and targets > 0 and (decoys + 1) / targets > level
