"""Columns that rescoring works out for itself, from a precursor's several candidates or from text."""

import numpy as np
import pandas as pd

from postsearch.chemistry.fixed import list_modifications
from postsearch.chemistry.modifications import label
from postsearch.confidence.rescoring import engines
from postsearch.core.search import SearchInfo
from postsearch.evidence.rivals import best_rival

READ = (
    *("precursor", "search", "query", "sequence", "modifications", "is_decoy", "error_tolerant"),
    *("engine_order", "engine_expect", "engine_score", "engine_rank", "rst_verdict", "rst_length"),
)
MODIFICATION_PREFIX = "has_"

# Beating a rival that is worse than this shows nothing more.
_LOWEST_RIVAL_SCORE, _LOWEST_RIVAL_RATIO = -2.5, -10.0
_USUAL_RIVAL_SCORE = -1.0
_MOST_MODIFICATIONS = 8


def comparisons(candidates: pd.DataFrame, peptide: np.ndarray, engine: np.ndarray) -> dict[str, np.ndarray]:
    """Each hit against random hits, against the precursor's other peptides, and against other hits of its own."""
    score, precursor = engines.standard_scores(candidates, peptide, engine), candidates["precursor"].to_numpy()
    ratio = np.full(len(score), np.nan, np.float32)
    if "likelihood_ratio" in candidates:
        ratio = candidates["likelihood_ratio"].to_numpy(np.float32)
    # Error-tolerant hits come from target proteins alone, so as rivals they would not treat both labels alike.
    is_rival = ~candidates["error_tolerant"].to_numpy()

    def rival(values: np.ndarray) -> np.ndarray:
        return best_rival(precursor, peptide, np.where(is_rival, values, np.nan)).astype(np.float32)

    engine_support, scan_support = engines.agreement(candidates, peptide, engine, score)
    return {
        "standard_score": score,
        "standard_gap": score - np.maximum(np.nan_to_num(rival(score), nan=_USUAL_RIVAL_SCORE), _LOWEST_RIVAL_SCORE),
        "likelihood_gap": ratio - np.fmax(rival(ratio), _LOWEST_RIVAL_RATIO),
        "without_spectrum": np.isnan(ratio),
        "score_without_spectrum": np.where(np.isnan(ratio), score, 0),
        "engine_agreement": engine_support,
        "scan_agreement": scan_support,
    }


def modification_columns(
    candidates: pd.DataFrame, searches: list[SearchInfo]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The count of each hit's variable modifications, and a flag for each of the commonest."""
    texts, searched = candidates["modifications"], [info.modifications for info in searches]
    row, which, fixed, distinct = list_modifications(
        candidates["sequence"], texts, candidates["search"].to_numpy(), searched
    )
    names, name_of = np.unique(np.array([label(each) for each in distinct], str), return_inverse=True)
    row, name = row[~fixed], name_of[which[~fixed]]
    # Commonest among the distinct combinations, so that one abundant peptide does not choose them.
    frequency = np.bincount(name[~texts.duplicated().to_numpy()[row]], minlength=len(names))
    commonest = [each for each in np.argsort(-frequency, kind="stable")[:_MOST_MODIFICATIONS] if frequency[each]]
    return np.bincount(row, minlength=len(texts)).astype(np.int16), {
        MODIFICATION_PREFIX + names[each]: np.bincount(row[name == each], minlength=len(texts)) > 0
        for each in commonest
    }


def tag_columns(candidates: pd.DataFrame) -> dict[str, np.ndarray]:
    if "rst_verdict" not in candidates or "rst_length" not in candidates:
        return {}
    confirmed, conflict = ((candidates["rst_verdict"] == word).to_numpy(bool) for word in ("confirmed", "conflict"))
    return {"confirmed_length": np.where(confirmed, candidates["rst_length"].to_numpy(), 0), "conflict": conflict}
