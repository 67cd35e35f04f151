"""Putting any engine's scores on one scale, and finding where engines and scans agree."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.confidence.scores import is_ordered_by_expect
from postsearch.core.compiled import kernel, kernel_array
from postsearch.core.label_columns import is_learnable
from postsearch.core.qvalues import best_rows
from postsearch.core.search import ENGINE_FEATURE_PREFIX, SearchInfo
from postsearch.evidence.rivals import best_rival

# What the median and the spread of -log10(expect) would be for best random hits, were expect values exact.
_EXPECT_CENTRE, _EXPECT_SPREAD = 0.16, 0.64
_DEFAULT_WORTH_DECOYS = 20
# In 13 real searches the best decoys lay about this many spreads above the targets' runners-up.
_RUNNER_UP_LAG = 0.2
_DELTA_CN = ENGINE_FEATURE_PREFIX + "deltacn"
_SPREADS_TO_TOP_DECILE = 1.28
_FEWEST_FOR_SHARING = 20
_SPAN_FOR_LOGARITHM = 1e4


class Scaling(NamedTuple):
    """How one of the engine's own numbers becomes a feature."""

    logarithm: bool
    centre: float
    spread: float

    def apply(self, values: np.ndarray) -> np.ndarray:
        return ((np.log10(np.maximum(values, 1e-300)) if self.logarithm else values) - self.centre) / self.spread


def is_usable_column(name: str) -> bool:
    return name.startswith(ENGINE_FEATURE_PREFIX) and is_learnable(name.removeprefix(ENGINE_FEATURE_PREFIX))


def scaling_of(values: np.ndarray) -> Scaling | None:
    """None for a column that says nothing. Probabilities that span many decades are taken as logarithms."""
    values = values[np.isfinite(values)].astype(np.float64)
    if len(values) < 2 or np.ptp(values) == 0:
        return None
    low, high = np.quantile(values, [0.05, 0.95])
    logarithm = bool(values.min() >= 0 and low > 0 and high > _SPAN_FOR_LOGARITHM * low)
    values = Scaling(logarithm, 0, 1).apply(values)
    spread = np.clip(values, *np.quantile(values, [0.01, 0.99])).std() or values.std()
    return Scaling(logarithm, float(np.median(values)), float(spread))


def engine_numbers(searches: list[SearchInfo]) -> np.ndarray:
    """For each search, a number that it shares with the searches whose scores mean the same."""
    kinds = [(info.engine, info.score_name) for info in searches]
    return np.array([sorted(set(kinds)).index(kind) for kind in kinds], np.int16)


def standard_scores(candidates: pd.DataFrame, peptide: np.ndarray, engine: np.ndarray) -> np.ndarray:
    """How far each hit lies above its engine's usual best random hit, in spreads of such hits."""
    order, precursor = candidates["engine_order"].to_numpy(), candidates["precursor"].to_numpy()
    is_decoy, searched = candidates["is_decoy"].to_numpy(), ~candidates["error_tolerant"].to_numpy()
    scores, usable = np.full(len(order), np.nan, np.float32), np.isfinite(order)
    for number in np.flatnonzero(np.bincount(engine[usable])):
        rows = np.flatnonzero(usable & (engine == number))
        best = rows[best_rows(precursor[rows], order[rows])]
        by_expect = is_ordered_by_expect(candidates, best)
        default = (_EXPECT_CENTRE, _EXPECT_SPREAD) if by_expect else _centre_and_spread(order[best], 0.25, 0.6)
        decoys = rows[is_decoy[rows] & searched[rows]]
        if len(decoys):
            random, lag = order[decoys[best_rows(precursor[decoys], order[decoys])]], 0.0
        else:
            random, lag = _runners_up(candidates, peptide, rows[searched[rows]], by_expect), _RUNNER_UP_LAG
        trust = len(random) / (len(random) + _DEFAULT_WORTH_DECOYS)
        centre, spread = _centre_and_spread(random, 0.5, 0.9) if len(random) else default
        centre, spread = trust * np.array([centre + lag * spread, spread]) + (1 - trust) * np.array(default)
        scores[rows] = np.clip((order[rows] - centre) / (spread or np.std(order[rows]) or 1), -1e6, 1e6)
    return scores


def _runners_up(candidates: pd.DataFrame, peptide: np.ndarray, rows: np.ndarray, by_expect: bool) -> np.ndarray:
    """The order of each precursor's second peptide, which stands in for its best decoy where none was searched."""
    order, precursor = candidates["engine_order"].to_numpy()[rows], candidates["precursor"].to_numpy()[rows]
    best = best_rows(precursor, order)
    second = best_rival(precursor, peptide[rows], order)[best]
    if not by_expect:
        second = np.fmax(second, unlisted_runner_up(candidates)[rows[best]])
    return second[np.isfinite(second)]


def unlisted_runner_up(candidates: pd.DataFrame) -> np.ndarray:
    """The XCorr of each first hit's runner-up, as SEQUEST's ΔCn gives it even where only first hits were exported."""
    if _DELTA_CN not in candidates:
        return np.full(len(candidates), np.nan)
    order, delta = candidates["engine_order"].to_numpy(), candidates[_DELTA_CN].to_numpy()
    stated = (candidates["engine_rank"] == 1) & (candidates["engine_score"] == order) & (delta >= 0) & (delta < 1)
    return np.where(stated, order * (1 - delta), np.nan)


def _centre_and_spread(scores: np.ndarray, middle: float, upper: float) -> tuple[float, float]:
    centre, high = np.quantile(scores, [middle, upper])
    return centre, (high - centre) / _SPREADS_TO_TOP_DECILE


def agreement(
    candidates: pd.DataFrame, peptide: np.ndarray, engine: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The support for each hit's peptide from other engines, and from its own engine on the other scan of a pair."""
    engines, scans = np.zeros((2, len(scores)), np.float32)
    precursor, search, query = (kernel_array(candidates[name], np.int64) for name in ("precursor", "search", "query"))
    _support(precursor, peptide, engine, query + (search << 40), scores, engines, scans)
    return engines, scans


def decoys_are_shared(support: np.ndarray, scores: np.ndarray, is_decoy: np.ndarray) -> bool:
    """Searches of different decoys can agree only on targets, wrong ones too."""
    if not support.any():
        return True
    weak = scores < 0
    targets, decoys = (support[weak & (is_decoy == label)] > 0 for label in (False, True))
    if targets.sum() < _FEWEST_FOR_SHARING or not len(decoys):
        return bool(np.any(support[is_decoy] > 0)) or not is_decoy.any()
    return bool(decoys.mean() >= targets.mean() / 2)


@kernel
def _support(
    precursor: np.ndarray,
    peptide: np.ndarray,
    engine: np.ndarray,
    query: np.ndarray,
    scores: np.ndarray,
    engines: np.ndarray,
    scans: np.ndarray,
) -> None:
    for row in range(len(precursor)):
        other = row + 1
        while other < len(precursor) and precursor[other] == precursor[row]:
            if peptide[other] == peptide[row] and query[other] != query[row]:
                support = engines if engine[other] != engine[row] else scans
                # Being named again counts for 1, and more by as much as that hit stands out.
                support[row] = max(support[row], 1 + (scores[other] if scores[other] > 0 else 0))
                support[other] = max(support[other], 1 + (scores[row] if scores[row] > 0 else 0))
            other += 1
