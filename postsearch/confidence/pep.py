"""The posterior error probability from decoys: the chance that one hit is wrong."""

import numpy as np

from postsearch.confidence.rescoring.logistic import Labelled, Prior, fit_log_odds
from postsearch.confidence.scores import Scale

# The curve may bend where these shares of the decoys score higher.
_KNOT_SHARES = 0.5 / 4.0 ** np.arange(7)
_FEWEST_DECOYS_ABOVE_A_KNOT = 4
# In log-odds for each length of the scale's tail
_USUAL_SLOPE, _LEAST_SLOPE = 1.0, 0.1
_SLOPE_PENALTY, _BEND_PENALTY = 8.0, 16.0
_INTERCEPT_PENALTY = 0.02
_BALANCE_WORTH_HITS = 10
_BINS_PER_TAIL = 20
_FARTHEST = 60


def error_probabilities(score: np.ndarray, is_decoy: np.ndarray, scale: Scale) -> np.ndarray:
    """Decoys per target around each score, as a smooth curve that never rises with the score.

    The log-odds of being right are a line in the score that bends at a few knots. One decoy is added near the best
    ones, as in (D + 1)/T, so no list is ever certain.
    """
    if len(score) == 0:
        return np.zeros(0)
    decoys = score[is_decoy] if is_decoy.any() else np.array([min(score.min(), scale.neutral)])
    centre = np.quantile(decoys, 0.9)
    place, decoys = (np.clip((values - centre) / scale.tail, -_FARTHEST, _FARTHEST) for values in (score, decoys))
    shares = _KNOT_SHARES[len(decoys) * _KNOT_SHARES >= _FEWEST_DECOYS_ABOVE_A_KNOT]
    knots = np.unique(np.quantile(decoys, 1 - shares))

    lows, highs = [-np.inf, *knots], [*knots, np.inf]

    def design(places: np.ndarray) -> np.ndarray:
        stretches = np.clip(places[:, None], lows, highs) - np.clip(0, lows, highs)
        return np.column_stack([np.ones(len(places)), places, stretches])

    labels = np.append(is_decoy, True)
    bins = np.rint(np.append(place, decoys.max()) * _BINS_PER_TAIL).astype(np.int64)
    cells, counts = np.unique(2 * bins + labels, return_counts=True)
    examples = Labelled(design(cells // 2 / _BINS_PER_TAIL), cells % 2 == 1, counts.astype(np.float64))
    bends = len(knots) + 1
    prior = Prior(
        np.array([0, _USUAL_SLOPE, *[0] * bends]),
        np.array([_INTERCEPT_PENALTY, _SLOPE_PENALTY, *[_BEND_PENALTY] * bends]),
    )
    # Where wrong targets outnumber the decoys, their excess must not pass for right hits and flatten the curve.
    weakest = is_decoy[place <= np.median(decoys)]
    wrong_per_decoy = max((np.sum(~weakest) + _BALANCE_WORTH_HITS) / (np.sum(weakest) + _BALANCE_WORTH_HITS), 1)
    weights = fit_log_odds(examples, prior, wrong_per_decoy)
    weights[2:] = np.maximum(weights[2:], _LEAST_SLOPE - weights[1])
    corners = np.array([-_FARTHEST, *knots, _FARTHEST])
    return chance_of_being_wrong(np.interp(place, corners, design(corners) @ weights))


def chance_of_being_wrong(log_odds: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # unknown odds stay unknown
        return np.asarray(np.exp(-np.logaddexp(0, log_odds)))
