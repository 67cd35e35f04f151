"""Choosing the score that orders an experiment's hits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from postsearch.confidence import rescoring, scores
from postsearch.confidence.competition import Competition
from postsearch.confidence.modelled import unspecific_search_bonus

_FILTERED = "The export was already filtered, so nothing was learned and the engine's order stands."


@dataclass
class Scoring:
    score: scores.Score
    rescored: bool = False  # whether `score` is the rescoring model's
    log_odds: np.ndarray | None = None  # that model's for every candidate, where PEPs have to be modelled
    model: Any = None
    summary: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    unspecific_bonus: float = 0.0


def choose_score(
    competition: Competition, engine: scores.Score, read_features: Callable[[], pd.DataFrame], needs_odds: bool
) -> Scoring:
    """With `needs_odds` the rescoring model is applied even where another score orders the hits."""
    settings, searches = competition.settings, competition.searches
    scoring = None
    if settings.score == "combined":
        scoring = Scoring(scores.combined_score(competition.candidates, searches))
    elif settings.score == "engine" or not competition.eligible.any():
        scoring = Scoring(engine)
    elif _too_filtered(competition):
        # The hits that were cut are the ones that a new score would have to be checked against.
        scoring = Scoring(engine, summary={"model": "engine", "reason": _FILTERED, "weights": {}, "withheld": []})
    if scoring and not (needs_odds and competition.eligible.any()):
        return scoring

    candidates = competition.candidates.assign(
        **read_features(), eligible=competition.eligible, reranked=competition.reranked
    )
    if scoring:
        log_odds = rescoring.prior_log_odds(candidates, searches)
    else:
        result = rescoring.rescore(candidates, searches, settings)
        log_odds, score = result.score, scores.Score(result.score, "the rescoring model's score")
        scoring = Scoring(score, True, None, result.model, result.summary, result.warnings)
    if not needs_odds:
        return scoring
    bonus = unspecific_search_bonus(candidates["unspecific_ends"].to_numpy()) if "unspecific_ends" in candidates else 0
    return replace(scoring, log_odds=log_odds, unspecific_bonus=bonus)


def _too_filtered(competition: Competition) -> bool:
    """One clean little run that looks filtered must not cost a large experiment its rescoring."""
    if not competition.has_decoys or competition.settings.rescoring.model:
        return False
    filtered = np.array([info.filtered for info in competition.searches])
    return bool(filtered[competition.candidates["search"].to_numpy()].mean() > 0.5)
