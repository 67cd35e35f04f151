"""Learning from targets and decoys: each fold's model is fitted to the other folds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from postsearch.confidence.rescoring.features import Features, is_trait
from postsearch.confidence.rescoring.logistic import Labelled, Prior, fit_log_odds
from postsearch.confidence.rescoring.model import Fold, Model, leaders
from postsearch.confidence.rescoring.network import fit_network
from postsearch.core.hashing import folds_of
from postsearch.core.qvalues import mix, q_values
from postsearch.core.settings.rescoring import RescoringSettings
from postsearch.execution.aside import call_aside

_CONFIDENT_FDR = 0.05
_INTERCEPT_PENALTY = 0.05
# Few examples get many folds: then the folds' models hardly differ, and the seed hardly matters.
_EXAMPLES_TIMES_FOLDS = 150_000
_FEWEST_FOLDS, _MOST_FOLDS = 4, 64


@dataclass
class Examples:
    """The leading candidate of each precursor that is learned from."""

    rows: np.ndarray  # into the candidates
    peptide: np.ndarray
    is_decoy: np.ndarray
    score: np.ndarray  # under the starting weights
    weight: np.ndarray  # less for a peptide's repeats, which are not independent

    @cached_property
    def distinct(self) -> np.ndarray:
        """Where each peptide's best example is."""
        order = np.argsort(-self.score, kind="stable")
        return np.sort(order[np.unique(self.peptide[order], return_index=True)[1]])

    @cached_property
    def confident_and_decoys(self) -> tuple[int, int]:
        """Counts of peptides, which say how much there is to learn from."""
        best = self.distinct
        is_decoy = self.is_decoy[best]
        confident = q_values(self.score[best], is_decoy, "D/T") <= _CONFIDENT_FDR
        return int((confident & ~is_decoy).sum()), int(is_decoy.sum())


def choose_examples(features: Features, start: Model, most: int) -> Examples:
    precursors = int(features.precursor[-1]) + 1 if len(features.precursor) else 0
    sampled = np.zeros(precursors, bool)
    sampled[np.argsort(mix(np.arange(precursors), 0))[:most]] = True
    rows = np.flatnonzero(sampled[features.precursor] & features.eligible)
    score = np.zeros(len(rows))
    for name, weight in zip(start.features, start.start, strict=True):
        if weight:
            score += weight * features.matrix([name], start.scalings, rows)[:, 0].astype(np.float64)
    first = leaders(features, rows, score)
    rows = rows[first]
    _, group, repeats = np.unique(features.peptide[rows], return_inverse=True, return_counts=True)
    return Examples(rows, features.peptide[rows], features.is_decoy[rows], score[first], repeats[group] ** -0.5)


def learn(start: Model, examples: Examples, matrix: np.ndarray, settings: RescoringSettings, seed: int) -> Model:
    with_network = min(examples.confident_and_decoys) >= settings.fewest_for_network
    affordable = 0 if with_network else _EXAMPLES_TIMES_FOLDS // len(matrix)
    count = settings.folds or min(max(affordable, _FEWEST_FOLDS), _MOST_FOLDS)
    fold = folds_of(examples.peptide, count, seed)
    present = np.flatnonzero(matrix.any(axis=0))
    design = np.ascontiguousarray(np.column_stack([matrix[:, present], np.ones(len(matrix))]))
    traits = np.flatnonzero([*(is_trait(start.features[feature]) for feature in present), True])
    prior = Prior(
        centre=np.append(np.array(start.start)[present], start.folds[0].intercept),
        penalty=np.append(np.full(len(present), settings.prior_strength), _INTERCEPT_PENALTY),
    )
    folds = []
    for used in (fold != number for number in range(count)):
        training = Labelled(design, examples.is_decoy, examples.weight).take(used)
        fitted = fit_log_odds(training, _with_own_traits(prior, traits, training, examples.score[used]))
        weights = np.array(start.start)
        weights[present] = fitted[:-1]
        network = None
        if with_network:
            linear = training.design @ fitted
            network = call_aside(fit_network, matrix[used], linear, training.is_decoy, training.weight, seed)
        folds.append(Fold(weights=weights.tolist(), intercept=fitted[-1], network=network))
    return start.model_copy(update={"folds": folds, "seed": seed})


def _with_own_traits(prior: Prior, traits: np.ndarray, training: Labelled, score: np.ndarray) -> Prior:
    """Move the prior to what the sample's confident peptides are like: phosphorylated, say, or fully cleaved.

    The main fit learns only from the few hits near the threshold, as strong hits are right whatever their traits.
    """
    clear = training.is_decoy | (q_values(score, training.is_decoy, "D/T") <= _CONFIDENT_FDR)
    seen = training._replace(design=training.design[:, traits]).take(clear)
    centre = prior.centre.copy()
    centre[traits[:-1]] = fit_log_odds(seen, Prior(centre[traits], prior.penalty[traits]), wrong_per_decoy=0)[:-1]
    return Prior(centre, prior.penalty)
