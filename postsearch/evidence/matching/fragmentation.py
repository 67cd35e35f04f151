"""A model of which ions a peptide gives and how tall, fitted to the run, and the likelihood ratio under it."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.ions import N_TERMINAL
from postsearch.core.array_types import Array, Array2D, Array3D
from postsearch.core.compiled import common_kernel
from postsearch.evidence.matching.ions import TERM_SHAPES, TERM_STARTS, ion_types
from postsearch.evidence.matching.matches import Block
from postsearch.evidence.matching.peaks import LEVELS, slot

COLUMNS = ("likelihood_ratio", "intensity_correlation")
_RATIO, _CORRELATION = range(len(COLUMNS))

# Ions fall into grades by their predicted log-odds, two grades to the unit.
_GRADES = 18
_LOWEST_LOG_ODDS = -6.0
_GRADE_LOG_ODDS = _LOWEST_LOG_ODDS + (np.arange(_GRADES) + 0.5) / 2
_LEVEL_CUTS = np.linspace(-1.2, 3.2, LEVELS - 1)
_SWEEPS = 6
# How strongly each fitted part is held to its start, in ions or their equivalent.
_WEIGHT_PENALTY = 5.0
_LEVEL_PRIOR_IONS = 40.0
# The chance that a wrong peptide has the very same ion, by its residues: half of tryptic peptides share y1.
_SHARED = np.array([0.0, 0.3, 0.03, 0.005, 0.001])
_CAD_RESIDUES = {
    "before": {"P": -1.4, "G": -0.8, "S": -0.3, "N": -0.2, "V": 0.4, "I": 0.4, "L": 0.3, "D": 0.2},
    "after": {"P": 1.1, "G": 0.3, "S": 0.2},
}


class Fragmentation(NamedTuple):
    """The first axis of each array is the fold."""

    weights: Array2D[np.float64]  # log-odds by term
    levels: Array3D[np.float64]  # by grade: the chance of each peak level, with 0 for no peak


def fit_fragmentation(confident: Block, fold: np.ndarray, folds: int, is_exd: bool) -> Fragmentation:
    """For each fold, a model fitted to the confident hits of the other folds, and held to general rules of thumb."""
    _, _, peaks, ions, matches = confident
    start = _starting_weights(is_exd)
    level = np.append(peaks.level, 0)[matches.peak]  # so that peak -1 has level 0
    chances = _starting_levels()[grade_of(start[ions.terms].sum(axis=1))]
    odds = chances[np.arange(len(level)), level] * matches.surprise / chances[:, 0]
    is_real = odds / (1 + odds)
    ion_fold = np.repeat(fold, np.diff(ions.offsets))
    models = []
    for used in (ion_fold != number for number in range(folds)):
        weights, log_odds = _fit_weights(start, ions.terms[used], (is_real * level)[used] / (LEVELS - 1))
        models.append((weights, _fit_levels(grade_of(log_odds), level[used], is_real[used])))
    return Fragmentation(*(np.array(part) for part in zip(*models, strict=True)))


def score_fragmentation(block: Block, fold: np.ndarray, model: Fragmentation) -> dict[str, np.ndarray]:
    scores = np.zeros((len(COLUMNS), len(fold)))
    heights = np.ascontiguousarray(model.levels @ np.arange(LEVELS) ** 2.0)
    _score(block, fold, model, heights, scores)
    return dict(zip(COLUMNS, scores, strict=True))


def _starting_weights(is_exd: bool) -> np.ndarray:
    terms = {name: np.zeros(shape) for name, shape in TERM_SHAPES.items()}
    for series, (ion, log_odds) in enumerate(ion_types(is_exd).items()):
        charge, c_terminal = ion.charge, not N_TERMINAL[ion.series]
        terms["series"][series] = log_odds + (np.array([-1.0, 0.3, 0.6]) if charge > 1 else np.array([0.2, -0.3, -0.7]))
        if charge > 1:
            terms["position"][series] = [-2.0, -1.5, -0.6, 0.2, 0.7, 0.6]
        else:
            terms["position"][series, 0] = [0.0, 0.1, 0.2, 0.2, 0.0, -0.6]
            terms["position"][series, 1:] = [0.3, 0.5, 0.3, -0.3, -1.2, -2.0]
        terms["basic"][series] = np.array([-0.5, 0.0, 0.1] if charge == 1 else [-0.8, 0.0, 0.5])[:, None]
        terms["rest"][series, 0] = -1.0 if not is_exd else 0.0
        terms["size"][series, 0] = -0.3 if c_terminal else -2.5
    terms["length"][:] = np.linspace(0.4, -0.8, len(terms["length"]))
    for name, effects in ({} if is_exd else _CAD_RESIDUES).items():
        for letter, effect in effects.items():
            terms[name][:, ord(letter) - ord("A")] = effect
    return np.concatenate([values.ravel() for values in terms.values()])


def _starting_levels() -> np.ndarray:
    at_least = 1 / (1 + np.exp(_LEVEL_CUTS - _GRADE_LOG_ODDS[:, None]))
    return -np.diff(at_least, prepend=1, append=0, axis=1)


def grade_of(log_odds: np.ndarray) -> np.ndarray:
    return np.clip(2 * (log_odds - _LOWEST_LOG_ODDS), 0, _GRADES - 1).astype(np.int64)


def _fit_weights(start: np.ndarray, terms: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ridge logistic regression by backfitting: an ion has one value of each term, so each step is diagonal."""
    weights, columns = start.copy(), np.ascontiguousarray(terms.T, np.int64)
    log_odds = start[columns].sum(axis=0)
    for _ in range(_SWEEPS):
        for values, first, stop in zip(columns, TERM_STARTS, TERM_STARTS[1:], strict=False):
            expected = 1 / (1 + np.exp(-log_odds))
            slope = np.bincount(values, height - expected, len(start)) - _WEIGHT_PENALTY * (weights - start)
            curvature = np.bincount(values, expected * (1 - expected), len(start)) + _WEIGHT_PENALTY
            step = np.clip(slope / curvature, -1, 1)
            weights[first:stop] += step[first:stop]
            log_odds += step[values]
    return weights, log_odds


def _fit_levels(grade: np.ndarray, level: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    counts = _LEVEL_PRIOR_IONS * _starting_levels()
    counts += np.bincount(grade * LEVELS + level, is_real, counts.size).reshape(counts.shape)
    counts[:, 0] += np.bincount(grade, 1 - is_real, _GRADES)
    return counts / counts.sum(axis=1, keepdims=True)


@common_kernel
def _score(
    block: Block,
    folds: Array[np.int64],
    model: Fragmentation,
    heights: Array2D[np.float64],
    scores: Array2D[np.float64],
) -> None:
    """A peak speaks for one ion of a hit only: `last_user` is the hit that last took each."""
    _, _, peaks, ions, matches = block
    last_user = np.full(len(peaks.mz), -1, np.int64)
    for hit in range(len(folds)):
        fold, log_ratio, product = folds[hit], 0.0, 1.0
        sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
        for ion in range(ions.offsets[hit], ions.offsets[hit + 1]):
            log_odds = 0.0
            for term in range(ions.terms.shape[1]):
                log_odds += model.weights[fold, ions.terms[ion, term]]
            grade = slot(2 * (log_odds - _LOWEST_LOG_ODDS), _GRADES)
            ratio, peak, seen = model.levels[fold, grade, 0], matches.peak[ion], 0.0
            if peak >= 0:
                level = peaks.level[peak]
                found = model.levels[fold, grade, level] * matches.surprise[ion]
                ratio = 1.0 if last_user[peak] == hit else ratio + found
                last_user[peak], seen = hit, float(level) * level
            shared = _SHARED[min(ions.size[ion], len(_SHARED) - 1)]
            product *= ratio / (1 - shared + shared * ratio)
            if not 1e-100 < product < 1e100:
                log_ratio, product = log_ratio + np.log10(product), 1.0
            expected = heights[fold, grade]
            sum_x, sum_y, sum_xy = sum_x + expected, sum_y + seen, sum_xy + expected * seen
            sum_xx, sum_yy = sum_xx + expected * expected, sum_yy + seen * seen
        count = ions.offsets[hit + 1] - ions.offsets[hit]
        spread = (count * sum_xx - sum_x * sum_x) * (count * sum_yy - sum_y * sum_y)
        scores[_RATIO, hit] = log_ratio + np.log10(product)
        scores[_CORRELATION, hit] = (count * sum_xy - sum_x * sum_y) / np.sqrt(spread) if spread > 1e-6 else 0.0
