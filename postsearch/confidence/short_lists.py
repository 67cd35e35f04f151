"""How many wrong hits to expect above the best decoy, so that a short list can reach its level.

The + 1 of (D + 1)/T stands for a wrong hit that outscores every decoy. Far above the decoys such a hit is unlikely,
so the + 1 fades to the number that an exponential tail, fitted to the best decoys, expects there.
"""

from typing import NamedTuple

import numpy as np

from postsearch.confidence.scores import Scale

_MOST_DECOYS = 20
# The scale's usual tail counts as this many decoys.
_PRIOR_DECOYS = 16
# No tail of a few dozen decoys can vouch for less.
_FEWEST_EXPECTED = 1e-4


class DecoyTail(NamedTuple):
    start: float  # the score at which the tail begins
    hits: float  # wrong hits expected above `start`
    shape: float  # the decoys, real and imagined, that it was fitted to
    excess: float  # the sum of their scores over `start`

    def expected_above(self, score: np.ndarray) -> np.ndarray:
        """An exponential tail, averaged over the doubt about how steep it is."""
        expected = self.hits * (1 + np.maximum(score - self.start, 0) / self.excess) ** -self.shape
        return np.asarray(np.maximum(expected, _FEWEST_EXPECTED))


def fit_decoy_tail(score: np.ndarray, is_decoy: np.ndarray, sequence: np.ndarray, scale: Scale) -> DecoyTail:
    """From winners, by the best hit of each decoy sequence: a peptide's repeats are not independent."""
    order = np.argsort(-score[is_decoy], kind="stable")
    decoys = score[is_decoy][order]
    best = decoys[np.sort(np.unique(sequence[is_decoy][order], return_index=True)[1])]
    used = min(len(best) // 2, _MOST_DECOYS)
    if len(best) and best[used] >= scale.neutral:
        start = best[used]
    else:  # a few decoys may all lie deep among the wrong hits, where those thin out far more slowly than in the tail
        start, used = scale.neutral, int(np.sum(best > scale.neutral))
    # A wrong peptide brings its repeats with it.
    hits = max(int(np.sum(decoys > start)), used) + 1
    excess = float(np.sum(best[:used] - start)) + _PRIOR_DECOYS * scale.tail
    return DecoyTail(float(start), hits, used + _PRIOR_DECOYS, excess)
