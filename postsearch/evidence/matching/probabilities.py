"""The chance of matching so many peaks at random, under three distributions, as -log10 of the upper tail."""

import math

import numpy as np

from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel, kernel_part
from postsearch.evidence.matching.ions import scan_range
from postsearch.evidence.matching.matches import Block
from postsearch.evidence.matching.peaks import WINDOW_MZ

COLUMNS = ("binomial", "hypergeometric", "poisson")
_BINOMIAL, _HYPERGEOMETRIC, _POISSON = range(len(COLUMNS))

_LN_10 = math.log(10)
_NEGLIGIBLE = 1e-6
_HIGHEST_CHANCE = 0.99


def score_probabilities(block: Block, window: np.ndarray, deepest: int) -> dict[str, np.ndarray]:
    """A scan is cut into cells as wide as a match. A random ion falls into a cell, and matches if a peak is there."""
    low, high = scan_range(block.peaks)
    cells = np.fmax(high - low, WINDOW_MZ) / (2 * np.nan_to_num(window[0] + window[1] * (low + high) / 2, nan=1))
    scores = np.zeros((len(COLUMNS), len(block.scan)))
    peaks_at, matches_at = np.zeros((2, deepest + 2))
    _score(block, np.ceil(cells), peaks_at, matches_at, scores)
    return dict(zip(COLUMNS, scores, strict=True))


@kernel_part
def log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@kernel_part
def binomial_score(ions: float, matched: float, chance: float) -> float:
    term = total = 1.0
    k = matched
    while k < ions and term > _NEGLIGIBLE * total:
        term *= (ions - k) / (k + 1) * chance / (1 - chance)
        total, k = total + term, k + 1
    first = log_choose(ions, matched) + matched * math.log(chance) + (ions - matched) * math.log1p(-chance)
    return max(-(first + math.log(total)) / _LN_10, 0.0)


@kernel_part
def hypergeometric_score(ions: float, matched: float, peaks: float, cells: float) -> float:
    term = total = 1.0
    k = matched
    while k < min(ions, peaks) and term > _NEGLIGIBLE * total:
        term *= (peaks - k) * (ions - k) / ((k + 1) * (cells - peaks - ions + k + 1))
        total, k = total + term, k + 1
    first = log_choose(peaks, matched) + log_choose(cells - peaks, ions - matched) - log_choose(cells, ions)
    return max(-(first + math.log(total)) / _LN_10, 0.0)


@kernel_part
def poisson_score(matched: float, mean: float) -> float:
    term = total = 1.0
    k = matched
    while term > _NEGLIGIBLE * total:
        term *= mean / (k + 1)
        total, k = total + term, k + 1
    return max(-(matched * math.log(mean) - mean - math.lgamma(matched + 1) + math.log(total)) / _LN_10, 0.0)


@common_kernel
def _score(
    block: Block,
    cells: Array[np.float64],
    peaks_at: Array[np.float64],
    matches_at: Array[np.float64],
    scores: Array2D[np.float64],
) -> None:
    """`peaks_at` and `matches_at` count by depth; their last entry takes all that lie too deep."""
    _, scans, peaks, ions, matches = block
    deepest = len(peaks_at) - 2
    for hit in range(len(scans)):
        scan = scans[hit]
        is_new = hit == 0 or scan != scans[hit - 1]
        for depth in range(len(peaks_at)):
            peaks_at[depth], matches_at[depth] = 0.0 if is_new else peaks_at[depth], 0.0
        if is_new:
            for peak in range(peaks.offsets[scan], peaks.offsets[scan + 1]):
                peaks_at[min(peaks.depth[peak], deepest + 1)] += 1
        trials = forms = 0.0
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            if ions.counted[ion]:
                trials += 1
                forms += 1 + (ions.one_loss[ion] > 0) + (ions.all_losses[ion] > ions.one_loss[ion])
                if matches.peak[ion] >= 0:
                    matches_at[min(peaks.depth[matches.peak[ion]], deepest + 1)] += 1
        kept = matched = chance = 0.0
        for depth in range(1, deepest + 1):
            kept, matched = kept + peaks_at[depth], matched + matches_at[depth]
            chance = min(kept / cells[scan] * forms / max(trials, 1.0), _HIGHEST_CHANCE)
            if matches_at[depth] > 0:
                scores[_BINOMIAL, hit] = max(scores[_BINOMIAL, hit], binomial_score(trials, matched, chance))
        if matched > 0:
            filled = max(np.rint(chance * cells[scan]), matched)
            all_cells = max(cells[scan], filled + trials - matched)
            scores[_HYPERGEOMETRIC, hit] = hypergeometric_score(trials, matched, filled, all_cells)
            scores[_POISSON, hit] = poisson_score(matched, trials * chance)
