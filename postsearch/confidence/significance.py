"""The engine's verdict, completed for engines that give no expect value."""

import numpy as np
import pandas as pd

from postsearch.confidence.competition import Competition
from postsearch.confidence.scores import score_scales, score_signs, turned_engine_score
from postsearch.core.qvalues import best_rows, q_values


def completed_significance(competition: Competition) -> pd.Series:
    """It stays missing where there is no expect value, no threshold in the settings, no decoy and no cut list."""
    candidates, searches, settings = competition.candidates, competition.searches, competition.settings
    verdict = candidates["engine_significant"].astype("boolean").reset_index(drop=True)
    missing = verdict.isna().to_numpy() & ~candidates["error_tolerant"].to_numpy()
    if not missing.any():
        return verdict
    threshold = settings.confidence.significant_score
    if threshold is not None:
        turned_threshold = threshold * score_signs(searches)[candidates["search"].to_numpy()]
        return verdict.mask(missing, turned_engine_score(candidates, searches) >= turned_threshold)

    order, is_decoy = candidates["engine_order"].to_numpy(), candidates["is_decoy"].to_numpy()
    precursor = candidates["precursor"].to_numpy()
    scale, _ = score_scales(candidates, searches)
    for number in np.unique(scale[missing]):
        rows = np.flatnonzero(competition.competing & (scale == number))
        if is_decoy[rows].any():
            best = rows[best_rows(precursor[rows], order[rows], competition.identity.tie_breaker[rows])]
            passing = best[q_values(order[best], is_decoy[best], settings.confidence.formula) <= settings.fdr]
            verdict = verdict.mask(missing & (scale == number), order >= order[passing].min(initial=np.inf))
    return verdict.mask(rests_on_authors(competition), candidates["author_accepted"].fillna(False).to_numpy(bool))


def rests_on_authors(competition: Competition) -> np.ndarray:
    """The hits of cut lists that have nothing to be judged by but their authors' verdict. A model would cut twice."""
    candidates = competition.candidates
    if competition.has_decoys or competition.settings.confidence.significant_score is not None:
        return np.zeros(len(candidates), bool)
    is_cut = np.array([info.filtered for info in competition.searches], bool)[candidates["search"].to_numpy()]
    return is_cut & (candidates["engine_significant"].isna() & candidates["author_accepted"].notna()).to_numpy()
