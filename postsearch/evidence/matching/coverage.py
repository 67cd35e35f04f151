"""How much of the peptide its scan shows, and how much of the scan the peptide explains."""

import numpy as np

from postsearch.chemistry.ions import N_TERMINAL
from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel
from postsearch.evidence.matching.ions import ion_types
from postsearch.evidence.matching.matches import Block

COLUMNS = (
    "matched_ions",
    "explained_intensity",
    "n_terminal_coverage",
    "c_terminal_coverage",
    "longest_run",
    "complementary_ions",
    "fragment_error",
    "fragment_deviation",
)
_MATCHED, _EXPLAINED, _N_COVERAGE, _C_COVERAGE, _RUN, _PAIRS, _ERROR, _DEVIATION = range(len(COLUMNS))


def score_coverage(block: Block, length: np.ndarray, is_exd: bool) -> dict[str, np.ndarray]:
    scores = np.zeros((len(COLUMNS), len(length)))
    c_terminal = np.array([not N_TERMINAL[ion.series] for ion in ion_types(is_exd)], np.int64)
    _score(block, length, c_terminal, np.full(2 * length.max(initial=1), -1), scores)
    return dict(zip(COLUMNS, scores, strict=True))


@common_kernel
def _score(
    block: Block,
    lengths: Array[np.int64],
    c_terminal: Array[np.int64],
    shown_by: Array[np.int64],
    scores: Array2D[np.float64],
) -> None:
    """`last_user` is the last hit to take each peak, and `shown_by` the last to show each bond from either side."""
    _, scans, peaks, ions, matches = block
    total, last_user = 0.0, np.full(len(peaks.mz), -1, np.int64)
    for hit in range(len(scans)):
        if hit == 0 or scans[hit] != scans[hit - 1]:
            total = 0.0
            for peak in range(peaks.offsets[scans[hit]], peaks.offsets[scans[hit] + 1]):
                total += peaks.intensity[peak] * (peaks.level[peak] > 0)
        matched = explained = ppm = deviation = 0.0
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            peak = matches.peak[ion]
            if peak >= 0 and last_user[peak] != hit:
                last_user[peak] = hit
                explained += peaks.intensity[peak]
            if peak >= 0 and ions.counted[ion]:
                side = c_terminal[ions.series[ion]]
                shown_by[2 * (lengths[hit] - ions.size[ion] if side else ions.size[ion]) + side] = hit
                matched += 1
                ppm += 1e6 * abs(peaks.mz[peak] / matches.mz[ion] - 1)
                deviation += abs(matches.deviation[ion])
        n_bonds = c_bonds = both = n_run = c_run = longest = 0
        for bond in range(1, lengths[hit]):
            n_shown, c_shown = shown_by[2 * bond] == hit, shown_by[2 * bond + 1] == hit
            n_bonds, c_bonds, both = n_bonds + n_shown, c_bonds + c_shown, both + (n_shown & c_shown)
            n_run, c_run = (n_run + 1) * n_shown, (c_run + 1) * c_shown
            longest = max(longest, n_run, c_run)
        bonds = max(lengths[hit] - 1, 1)
        scores[_MATCHED, hit], scores[_EXPLAINED, hit] = matched, explained / total if total > 0 else 0.0
        scores[_N_COVERAGE, hit], scores[_C_COVERAGE, hit] = n_bonds / bonds, c_bonds / bonds
        scores[_RUN, hit], scores[_PAIRS, hit] = longest, both
        scores[_ERROR, hit], scores[_DEVIATION, hit] = ppm / matched, deviation / matched
