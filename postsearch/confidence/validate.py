"""The experiment stage: score, compete, estimate the FDR, rank, and make the lists."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.confidence import ranks, scores
from postsearch.confidence.competition import Competition, Outcome
from postsearch.confidence.decoy_balance import check_decoy_balance
from postsearch.confidence.estimators import Estimator, Method
from postsearch.confidence.identity import for_whole_precursor
from postsearch.confidence.lists import make_lists
from postsearch.confidence.modelled import adapted_log_odds, along_other_score
from postsearch.confidence.rank_table import rank_table
from postsearch.confidence.remarks import notes_for, warnings_for
from postsearch.confidence.scoring import Scoring, choose_score
from postsearch.confidence.significance import completed_significance, rests_on_authors
from postsearch.confidence.strata import Estimate, estimate, threshold_table
from postsearch.confidence.summary import ConfidenceSummary
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings

_CURVE_LEVELS = 200
_CURVE_END = 0.1


@dataclass
class Validation:
    hits: pd.DataFrame  # row for row with the candidates; stratum, q-values and PEP on winners only
    winner: np.ndarray  # for each precursor the row of its winner, else of its best hit left out, else -1
    precursors: pd.DataFrame  # class and rank
    peptides: pd.DataFrame
    proteins: pd.DataFrame
    thresholds: pd.DataFrame
    rank_table: pd.DataFrame
    tables: dict[str, pd.DataFrame]  # by file stem
    model: Any
    summary: ConfidenceSummary
    warnings: list[str]
    notes: list[str]


def validate(
    candidates: pd.DataFrame,
    precursors: pd.DataFrame,
    searches: list[SearchInfo],
    settings: Settings,
    read_features: Callable[[], pd.DataFrame] = pd.DataFrame,
) -> Validation:
    """`candidates` is sorted by `precursor`, a row of `precursors`.

    `read_features` gives the further columns that rescoring needs. In a large experiment they are half of all
    memory, so they are read only for that step.
    """
    competition = Competition(candidates, precursors, searches, settings)
    engine = scores.engine_score(candidates, searches)
    unbalanced = check_decoy_balance(competition, engine.values)
    verdicts = completed_significance(competition)
    significant = verdicts.fillna(False).to_numpy(bool)
    method = _choose_method(competition, verdicts)
    scoring = choose_score(competition, engine, read_features, needs_odds=method in ("model", "verdict"))
    pa.default_memory_pool().release_unused()
    scale = scores.LOG_ODDS if scoring.rescored else scores.scale_of(scoring.score, candidates, competition.competing)
    estimator = Estimator(method, settings.confidence.formula, scale)
    # Where the engine's verdict makes the list, a score that nothing checks may not displace a significant hit.
    preferred = significant if method == "verdict" and scoring.rescored else None
    outcome = competition.run(scoring.score.values, competition.eligible, preferred)
    if not estimator.uses_decoys:
        outcome.winners["log_odds"] = _modelled_log_odds(competition, scoring, outcome, method)
    result = estimate(outcome.winners, estimator, settings)
    baseline = _engine_estimate(competition, engine, estimator, result)

    hits = _winner_columns(outcome, result, estimator, scoring.score.values)
    recovery = _recovery(settings, scoring, estimator)
    hits = _graded(hits, competition, significant, recovery, method).assign(engine_significant=verdicts)
    min_s_score = settings.confidence.min_s_score
    grades = ranks.grade_precursors(precursors, outcome.shown, hits["grade"].to_numpy(), min_s_score)
    shown = outcome.shown[outcome.shown >= 0]
    by_rank = rank_table(grades, _describe(competition, hits, shown), searches)
    winners = _describe(competition, hits, outcome.rows).assign(**outcome.winners)
    lists = make_lists(winners, result, estimator, competition)
    thresholds = threshold_table(result, settings.fdr)
    described = _summary(competition, scoring, estimator, winners, baseline)
    summary = ConfidenceSummary(**described, **lists.summary, recovery=recovery)
    return Validation(
        hits=hits.drop(columns=["grade", "passes"]).assign(
            left_out=competition.reasons_left_out(), reranked=competition.reranked
        ),
        winner=outcome.shown,
        precursors=ranks.class_and_rank(grades),
        peptides=lists.peptides,
        proteins=lists.proteins,
        thresholds=thresholds,
        rank_table=by_rank,
        tables=_further_tables(result, baseline, settings.fdr),
        model=scoring.model,
        summary=summary,
        warnings=[*unbalanced, *warnings_for(competition, summary, thresholds, verdicts), *scoring.warnings],
        notes=list(notes_for(competition, summary)),
    )


def _choose_method(competition: Competition, verdicts: pd.Series) -> Method:
    asked, formula = competition.settings.chosen_fdr_method, competition.settings.confidence.formula
    if asked == "model":
        return "model"
    if competition.has_decoys:
        return "fading" if asked == "auto" and formula == "(D+1)/T" else "count"
    search = competition.candidates["search"].to_numpy()[competition.competing]
    with_verdict = search[verdicts.notna().to_numpy()[competition.competing]]
    return "model" if asked == "auto" and len(np.setdiff1d(search, with_verdict)) else "verdict"


def _modelled_log_odds(competition: Competition, scoring: Scoring, outcome: Outcome, method: Method) -> np.ndarray:
    # In a list that its authors cut, with no expect values, nothing shows what wrong hits score.
    if scoring.log_odds is None or (method == "verdict" and rests_on_authors(competition).any()):
        return np.full(len(outcome.rows), np.nan)
    log_odds = adapted_log_odds(scoring.log_odds[outcome.rows], competition.has_decoys, scoring.unspecific_bonus)
    return log_odds if scoring.rescored else along_other_score(log_odds, outcome.winners["score"].to_numpy())


def _engine_estimate(
    competition: Competition, engine: scores.Score, estimator: Estimator, result: Estimate | None
) -> Estimate | None:
    """What the engine's score gives by the same method, which the gain is measured against."""
    if not estimator.uses_decoys:
        return None
    if competition.settings.score == "engine":
        return result
    winners = competition.run(engine.values, competition.competing).winners
    scale = scores.scale_of(engine, competition.candidates, competition.competing)
    return estimate(winners, replace(estimator, scale=scale), competition.settings)


def _recovery(settings: Settings, scoring: Scoring, estimator: Estimator) -> str:
    """What makes a hit below the engine's threshold count as recovered."""
    if settings.second_pass:
        return "second pass"
    return "rescoring" if scoring.rescored and estimator.method != "verdict" else "none"


def _winner_columns(outcome: Outcome, result: Estimate | None, estimator: Estimator, score: np.ndarray) -> pd.DataFrame:
    rows = outcome.rows
    is_winner, stratum = np.zeros(len(score), bool), np.full(len(score), -1, np.int64)
    q_value, q_global, pep = (np.full(len(score), np.nan) for _ in range(3))
    is_winner[rows], pep[rows] = True, estimator.peps(outcome.winners)
    if result:
        stratum[rows], q_value[rows], q_global[rows] = result.stratum, result.q_value, result.q_global
    names = pd.array([*(result.names if result else []), ""], dtype="str")
    columns = {"score": score, "stratum": names.take(stratum), "q_value": q_value, "q_global": q_global, "pep": pep}
    return pd.DataFrame({**columns, "is_winner": is_winner}, copy=False)


def _graded(
    hits: pd.DataFrame, competition: Competition, significant: np.ndarray, recovery: str, method: Method
) -> pd.DataFrame:
    """`passes` marks the winners within the threshold, decoys too, so that they are ranked as targets are."""
    candidates, settings = competition.candidates, competition.settings
    passes = (hits["q_value"] <= settings.fdr).to_numpy()
    recovered = passes & (recovery == "rescoring")
    if settings.second_pass:
        recovered = candidates["second_pass_significant"].to_numpy(bool)
    same = candidates["precursor"].to_numpy(), competition.identity.peptidoform
    significant, recovered = for_whole_precursor(significant, *same), for_whole_precursor(recovered, *same)
    grades = ranks.grade_hits(candidates, significant, recovered, settings.confidence.min_s_score)
    if method == "verdict":
        passes = hits["is_winner"].to_numpy() & (significant | (grades == ranks.A))
    accepted = passes & ~candidates["is_decoy"].to_numpy()
    return hits.assign(**ranks.class_and_rank(grades), grade=grades, passes=passes, accepted=accepted)


def _describe(competition: Competition, hits: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """All that the lists need to know of these hits."""
    # Arrow keeps what earlier steps freed, which comes to hundreds of megabytes on a million precursors.
    pa.default_memory_pool().release_unused()
    read = ["precursor", "search", "sequence", "peptidoform", "proteins", "is_decoy"]
    judged = ["stratum", "q_value", "pep", "rank", "grade", "passes"]
    parts = [competition.candidates[read].iloc[rows], hits[judged].iloc[rows]]
    identity = competition.identity
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1).assign(
        sequence_key=identity.sequence[rows],
        peptidoform_key=identity.peptidoform[rows],
        tie_breaker=identity.tie_breaker[rows],
        competing=competition.competing[rows],
        reranked=competition.reranked[rows],
    )


def _summary(
    competition: Competition, scoring: Scoring, estimator: Estimator, winners: pd.DataFrame, baseline: Estimate | None
) -> dict[str, Any]:
    settings, passing = competition.settings, winners[winners["passes"]]
    engine_psms = baseline.targets_within(settings.fdr) if baseline else None
    gain = None if engine_psms is None else int((~passing["is_decoy"]).sum()) - engine_psms
    return {
        "score": settings.score,
        "score_scale": scoring.score.name,
        "veto": competition.veto,
        "has_decoys": competition.has_decoys,
        "fdr": None if estimator.method == "verdict" else settings.fdr,
        "fdr_method": {"fading": "auto", "verdict": None}.get(estimator.method, estimator.method),
        "by_authors_verdict": estimator.method == "verdict" and bool(rests_on_authors(competition).any()),
        "formula": settings.confidence.formula,
        "stratify": settings.stratify,
        "engine_psms": engine_psms,
        "gain": gain,
        "gain_percent": 100 * gain / engine_psms if gain is not None and engine_psms else None,
        "winners": _targets_and_decoys(winners),
        "reranked": _targets_and_decoys(passing[passing["reranked"]]),
        "left_out": {reason: int(flags.sum()) for reason, flags in competition.left_out.items()},
        "rescoring": scoring.summary,
    }


def _targets_and_decoys(hits: pd.DataFrame) -> dict[str, Any]:
    decoys = int(hits["is_decoy"].sum())
    targets = len(hits) - decoys
    return {"targets": targets, "decoys": decoys, "decoy_ratio": decoys / targets if targets else None}


def _further_tables(chosen: Estimate | None, engine: Estimate | None, level: float) -> dict[str, pd.DataFrame]:
    """Accepted PSMs against the level, within the strata of this run."""
    if chosen is None or engine is None:
        return {}
    end = min(max(_CURVE_END, 2 * level), 1.0)
    levels = np.union1d(np.linspace(0, end, _CURVE_LEVELS + 1)[1:].round(6), [level])
    counts = {
        name: np.searchsorted(np.sort(result.q_value[~result.is_decoy]), levels, side="right")
        for name, result in (("psms", chosen), ("engine_psms", engine))
    }
    return {"fdr_curve": pd.DataFrame({"fdr": levels, **counts})}
