"""Calibrating a small run's precursor masses and retention times again, on the hits that a first rescoring trusts."""

import numpy as np

from postsearch.confidence.identity import identify_hits, is_reranked
from postsearch.confidence.rescoring import prior_log_odds
from postsearch.core.qvalues import best_rows
from postsearch.core.settings import Settings
from postsearch.evidence.calibration import calibration_rows
from postsearch.evidence.matching.precursor import mass_errors
from postsearch.evidence.retention import retention_errors
from postsearch.linking.linked import Evidence, LinkedRun

# On real runs with more, a second calibration gained nothing.
_ENOUGH_PEPTIDES = 60
_TRUSTED_LOG_ODDS = 2.0


def recalibrate(run: LinkedRun, settings: Settings) -> Evidence:
    """The built-in prior picks the hits, decoys as it does targets, so what is fitted to them favours no label."""
    hits, first = run.hits, calibration_rows(run)
    if not len(first) or hits["sequence"].iloc[first].nunique() >= _ENOUGH_PEPTIDES:
        return Evidence()
    usable = ~(hits["error_tolerant"] | hits["mass_mismatch"] | hits["engine_order"].isna()).to_numpy()
    identity = identify_hits(hits, run.precursors, 0)
    score = prior_log_odds(hits.assign(eligible=usable, reranked=is_reranked(hits, identity, usable)), run.searches)
    best = best_rows(hits["precursor"].to_numpy(), np.where(usable, score, -np.inf), identity.tie_breaker)
    rows = best[usable[best] & ((score[best] > _TRUSTED_LOG_ODDS) | np.isin(best, first))]
    if len(rows) <= len(first):
        return Evidence()
    errors, facts = mass_errors(run, rows)
    retention = retention_errors(run, rows, settings)
    columns = {name: values.astype(np.float32) for name, values in errors.items()}
    return Evidence(hits={**columns, **retention.hits}, facts={**facts, **retention.facts})
