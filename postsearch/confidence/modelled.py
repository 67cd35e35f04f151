"""The odds that a hit is right where no decoys measure them: the rescoring score, adapted to the run."""

import numpy as np

from postsearch.confidence.pep import chance_of_being_wrong
from postsearch.confidence.rescoring.model import built_in_prior

# The prior was fitted where decoys took half of the random matches, which is log 2; the rest is measured margin.
_WITHOUT_DECOYS = -1.2
# The prior's runs had at least this share of clear hits. A run with fewer gives each hit worse odds in proportion.
_USUAL_CLEAR_SHARE = 0.03
_CLEAR_LOG_ODDS = 2.0
_MOSTLY_RANDOM = 0.8
# The highest median of random matches in the prior's runs. The best of them rise further than the median does.
_USUAL_RANDOM_SCORE, _RISE_IN_THE_TAIL = -3.3, 1.5
_MOST_ROUNDS = 50


def adapted_log_odds(score: np.ndarray, has_decoys: bool, bonus: float = 0.0) -> np.ndarray:
    """From the winners' rescoring scores. Among thousands of random matches a few score high, and must not pass."""
    start = shift = 0.0 if has_decoys else _WITHOUT_DECOYS + bonus - _rise_of_random_matches(score)
    for _ in range(_MOST_ROUNDS):
        clear = max(int(np.sum(score + shift > _CLEAR_LOG_ODDS)), 0.5)
        lowered = start + min(0.0, float(np.log(clear / (_USUAL_CLEAR_SHARE * max(len(score), 1)))))
        if lowered == shift:
            break
        shift = lowered
    return score + shift


def _rise_of_random_matches(score: np.ndarray) -> float:
    """A run with few right hits is calibrated on wrong ones, which lifts the scores of them all."""
    doubtful = score[score <= _CLEAR_LOG_ODDS]
    if len(doubtful) <= _MOSTLY_RANDOM * len(score):
        return 0.0
    return _RISE_IN_THE_TAIL * max(float(np.median(doubtful)) - _USUAL_RANDOM_SCORE, 0.0)


def unspecific_search_bonus(unspecific_ends: np.ndarray) -> float:
    """The prior charges for an unspecific end, but in a search that allows them most random matches have one or two.

    This gives back what the average candidate is charged, so that specific ends count for a hit instead.
    """
    weight = built_in_prior().mean_weights()["unspecific_ends"]
    return -float(np.log(np.mean(np.exp(weight * np.nan_to_num(unspecific_ends))))) if len(unspecific_ends) else 0.0


def along_other_score(log_odds: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The odds that go with each value of the score which orders the list, so that the PEP never rises with it."""
    from scipy.optimize import isotonic_regression

    if not len(score):
        return log_odds
    _, level, counts = np.unique(score, return_inverse=True, return_counts=True)
    wrong = np.bincount(level, weights=chance_of_being_wrong(log_odds)) / counts
    wrong = np.clip(isotonic_regression(wrong, weights=counts, increasing=False).x, 1e-300, 1 - 1e-12)
    return np.asarray(np.log((1 - wrong) / wrong))[level]


def log_novelty(score: np.ndarray, key: np.ndarray) -> np.ndarray:
    """For each PSM, the log chance that a right PSM of its score is the first of its peptide or protein (`key`).

    Right PSMs repeat and wrong ones seldom do, so a new peptide has worse odds than its PSM. The chance is Good and
    Turing's: the share of the better PSMs whose key is seen only once.
    """
    order = np.argsort(-score, kind="stable")
    by_key = np.argsort(key[order], kind="stable")
    earlier = np.empty(len(key), np.int64)
    earlier[by_key] = np.arange(len(key)) - np.searchsorted(key[order][by_key], key[order][by_key])
    seen_once = np.append(0, np.cumsum(earlier == 0) - np.cumsum(earlier == 1))
    better = np.searchsorted(-score[order], -score)
    return np.asarray(np.log((seen_once[better] + 1) / (better + 1)))
