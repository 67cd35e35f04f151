"""The engine's score and the combined score, each on one scale for the whole experiment."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.errors import PostsearchError
from postsearch.core.qvalues import best_rows
from postsearch.core.search import SearchInfo

_EXPECT = "-log10(expect)"
# As measured on the decoys of real searches. Were expect values exact, it would be 1/ln(10) = 0.43.
_EXPECT_TAIL = 0.55
_USUAL_TAIL_WORTH_DECOYS = 2


class Scale(NamedTuple):
    """Where wrong hits lie on a score."""

    tail: float  # the rise in score over which wrong hits become about e times rarer
    neutral: float  # a score that wrong hits reach easily; their tail starts no lower


# The decoy winners of seven real runs fall off by about this much.
LOG_ODDS = Scale(tail=1.2, neutral=-1.0)


class Score(NamedTuple):
    values: np.ndarray  # float64 for every candidate, higher is better
    name: str  # in words
    usual_tail: float | None = None  # where the kind of score tells it


def scale_of(score: Score, candidates: pd.DataFrame, competing: np.ndarray) -> Scale:
    """Measured on each precursor's best decoy, winning or not. With few of them, the usual tail counts too."""
    if not competing.any():
        return LOG_ODDS
    precursor, is_decoy = candidates["precursor"].to_numpy(), candidates["is_decoy"].to_numpy()
    best, decoys = (
        score.values[rows][best_rows(precursor[rows], score.values[rows])] for rows in (competing, competing & is_decoy)
    )
    # Right hits spread more widely than wrong ones, so this guess errs on the safe side.
    usual = score.usual_tail or _tail_length(best) or float(np.ptp(best)) or 1.0
    trust = len(decoys) // 2 / (len(decoys) // 2 + _USUAL_TAIL_WORTH_DECOYS)
    tail = (_tail_length(decoys) or usual) ** trust * usual ** (1 - trust)
    return Scale(tail, float(np.median(decoys if len(decoys) else best)))


def _tail_length(scores: np.ndarray) -> float:
    """The mean excess of the better half over the next score."""
    falling, half = np.sort(scores)[::-1], len(scores) // 2
    return float(np.mean(falling[:half] - falling[half])) if half else 0.0


def engine_score(candidates: pd.DataFrame, searches: list[SearchInfo]) -> Score:
    """The engine's order untouched. Only where scales differ is it replaced, by each hit's place within its own."""
    order = candidates["engine_order"].to_numpy(np.float64)
    scale, names = score_scales(candidates, searches)
    if len(names) < 2:
        return Score(order, names[0] if names else "the engine's score", _EXPECT_TAIL if names == [_EXPECT] else None)
    places = np.full(len(order), np.nan)
    precursor = candidates["precursor"].to_numpy()
    usable = ~np.isnan(order)
    for number in range(len(names)):
        rows = np.flatnonzero(usable & (scale == number))
        places[rows] = _places(order[rows], precursor[rows])
    return Score(places, "-log10 of the share of best hits that score as well, within each of: " + ", ".join(names))


def combined_score(candidates: pd.DataFrame, searches: list[SearchInfo]) -> Score:
    values = candidates["combined_score"].to_numpy(np.float64)
    search = candidates["search"].to_numpy()
    lacking = np.setdiff1d(search[candidates["engine_order"].notna().to_numpy()], search[~np.isnan(values)])
    if len(lacking):
        info = searches[lacking[0]]
        raise PostsearchError(
            f"--score combined adds the MS3 score to a probability score, but the {info.engine} search of {info.run} "
            "has neither p-values nor expect values. Use --score rescored, which also uses MS3 scans."
        )
    return Score(values, "MS2 score + MS3 score", 10 * _EXPECT_TAIL)


def score_scales(candidates: pd.DataFrame, searches: list[SearchInfo]) -> tuple[np.ndarray, list[str]]:
    """Each candidate's scale, and their names. Expect values are one scale, whatever the engine."""
    search = candidates["search"].to_numpy()
    scored = candidates["engine_order"].notna().to_numpy()
    hits = np.bincount(search[scored], minlength=len(searches))
    starts = np.cumsum([0, *hits])
    by_search = np.flatnonzero(scored)[np.argsort(search[scored], kind="stable")]
    by_expect = [is_ordered_by_expect(candidates, by_search[start:stop]) for start, stop in pairwise(starts)]
    labels = [
        _EXPECT if expect else f"{info.engine} {info.score_name or 'score'}".strip()
        for info, expect in zip(searches, by_expect, strict=True)
    ]
    names = sorted({label for label, count in zip(labels, hits, strict=True) if count})
    numbers = np.array([names.index(label) if label in names else -1 for label in labels], np.int16)
    return numbers[search], names


def is_ordered_by_expect(candidates: pd.DataFrame, rows: np.ndarray) -> bool:
    """Whether `engine_order` is -log10(expect) in these rows. For Mascot's decoys it is only nearly so."""
    order, expect = (candidates[name].to_numpy()[rows] for name in ("engine_order", "engine_expect"))
    with np.errstate(divide="ignore", invalid="ignore"):
        same = np.isclose(-np.log10(expect), order)
    is_target = ~candidates["is_decoy"].to_numpy()[rows]
    return bool(2 * same.sum() > len(rows) or 2 * same[is_target].sum() > is_target.sum())


def turned_engine_score(candidates: pd.DataFrame, searches: list[SearchInfo]) -> np.ndarray:
    """The engine's own score, with its sign changed where lower is better."""
    return candidates["engine_score"].to_numpy(np.float64) * score_signs(searches)[candidates["search"].to_numpy()]


def score_signs(searches: list[SearchInfo]) -> np.ndarray:
    return np.array([1.0 if info.higher_is_better else -1.0 for info in searches])


def _places(order: np.ndarray, precursor: np.ndarray) -> np.ndarray:
    """Targets and decoys are counted together, so no label enters. Hits between two best hits keep their order."""
    best = order[best_rows(precursor, order)]
    levels, counts = np.unique(np.append(best, order.min()), return_counts=True)
    share = np.cumsum(counts[::-1])[::-1] / counts.sum()
    return np.interp(order, levels, -np.log10(share))
