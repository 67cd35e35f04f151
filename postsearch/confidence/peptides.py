"""The peptide list: each peptidoform's best PSM, with q-values of their own."""

import numpy as np
import pandas as pd

from postsearch.confidence.estimators import Estimator
from postsearch.confidence.modelled import log_novelty
from postsearch.confidence.strata import Estimate, estimate
from postsearch.core.qvalues import best_rows
from postsearch.core.settings import Settings


def peptide_candidates(
    winners: pd.DataFrame, estimator: Estimator, settings: Settings
) -> tuple[pd.DataFrame, Estimate | None]:
    """One row a peptidoform, decoys too. `level` is the lowest FDR level that accepts it and one of its PSMs."""
    peptide, keys = pd.factorize(winners["peptidoform_key"])
    passes, score = winners["passes"].to_numpy(), winners["score"].to_numpy()
    if not estimator.uses_decoys:
        winners = winners.assign(log_odds=winners["log_odds"] + log_novelty(score, peptide))
    # With q-values the score alone picks the PSM: a choice that looked at thresholds could favour targets.
    first = [passes] if estimator.method == "verdict" else []
    best = winners.iloc[best_rows(peptide, *first, score, winners["tie_breaker"].to_numpy())].reset_index(drop=True)
    best = best.assign(psms=np.bincount(peptide[passes], minlength=len(keys)), pep=estimator.peps(best))
    result = estimate(best.drop(columns="charge"), estimator, settings)
    if result is None:
        return best.assign(level=np.nan), None
    psm_level = np.ones(len(keys))
    np.minimum.at(psm_level, peptide, winners["q_value"].to_numpy())
    level = np.maximum(result.q_value, psm_level)
    passes = level <= settings.fdr
    return best.assign(stratum=result.stratum_names(), q_value=result.q_value, level=level, passes=passes), result


def peptide_table(accepted: pd.DataFrame, precursors: pd.DataFrame) -> pd.DataFrame:
    """As written: best first, each with the spectrum of its best PSM."""
    table = accepted.sort_values(["score", "peptidoform"], ascending=[False, True], ignore_index=True)
    spectrum = precursors[["run", "spectrum", "scan"]].iloc[table["precursor"]].reset_index(drop=True)
    own = ["peptidoform", "sequence", "proteins", "psms", "score", "stratum", "q_value", "pep", "rank"]
    return pd.concat([table[own], spectrum, table[["charge", "precursor"]]], axis=1)
