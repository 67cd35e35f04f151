"""Learned rescoring: a prior that ships with the package, moved toward the experiment as far as its size allows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from postsearch.confidence.rescoring import leaks
from postsearch.confidence.rescoring.features import FEATURES, RENAMED, Features, current_name, wanted_columns
from postsearch.confidence.rescoring.learning import Examples, choose_examples, learn
from postsearch.confidence.rescoring.model import Model, apply_model, built_in_prior, linear_model, load_model
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.settings.rescoring import RescoringSettings

__all__ = ["Rescored", "prior_log_odds", "rescore", "wanted_columns"]

# A peptide that two engines name has no rival in the other's best hit, so these show agreement too.
_GAPS = ("engine_gap", "likelihood_gap", "delta_cn")


@dataclass
class Rescored:
    score: np.ndarray  # float64 for every candidate: about the log-odds that a target with its evidence is right
    model: dict[str, Any]  # what `settings.rescoring.model` loads
    summary: dict[str, Any]  # `model`, `reason`, `weights`, `withheld`
    warnings: list[str]


def rescore(candidates: pd.DataFrame, searches: list[SearchInfo], settings: Settings) -> Rescored:
    """`candidates` is sorted by `precursor`, and has `eligible` and the `wanted_columns`."""
    options = settings.rescoring
    saved = options.model or options.prior
    given = load_model(saved) if saved else built_in_prior()
    features = Features(candidates, searches)
    start, examples, warnings = _fair_start(given, features, options)
    matrix = features.matrix(start.features, start.scalings, examples.rows)
    if options.model:
        model, name, reason = given, "saved", f"{options.model.name} was applied as it is."
    else:
        model, name, reason = _adapt(start, examples, matrix, settings)
    score = apply_model(model, features)
    in_use = {start.features[column] for column in np.flatnonzero(matrix.any(axis=0))}
    weights = {
        feature: round(weight, 4) for feature, weight in model.mean_weights().items() if weight and feature in in_use
    }
    weights |= {old: weights[new] for old, new in RENAMED.items() if new in weights}  # released keys stay
    summary = {"model": name, "reason": reason, "weights": weights, "withheld": sorted(features.withheld)}
    return Rescored(score, model.model_dump(mode="json"), summary, warnings)


def prior_log_odds(candidates: pd.DataFrame, searches: list[SearchInfo]) -> np.ndarray:
    """The built-in prior's score, for PEPs where another score orders the list."""
    return apply_model(built_in_prior(), Features(candidates, searches))


def _adapt(start: Model, examples: Examples, matrix: np.ndarray, settings: Settings) -> tuple[Model, str, str]:
    """The model, its name and the reason for it. Counts alone decide, never the length of a list."""
    (confident, decoys), needed = examples.confident_and_decoys, settings.rescoring.fewest_to_learn
    counts = f"{confident:,} confident peptides and {decoys:,} decoy peptides"
    if not decoys:
        return start, "prior", "No decoy leads a precursor, so there is nothing to learn from."
    if min(confident, decoys) < needed:
        return start, "prior", f"There are {counts}, and learning needs {needed:,} of each."
    model = learn(start, examples, matrix, settings.rescoring, settings.seed)
    reason = f"The prior was adapted to {counts}, in {len(model.folds)} folds."
    if any(fold.network for fold in model.folds):
        return model, "network", f"{reason} That is enough for a small neural network to refine it."
    return model, "linear", reason


def _fair_start(given: Model, features: Features, options: RescoringSettings) -> tuple[Model, Examples, list[str]]:
    """The given weights, with 0 for this experiment's other features; and withholding those that reveal the label."""
    weights, warnings = dict.fromkeys(FEATURES, 0.0) | given.mean_weights(), []
    intercept = float(np.mean([fold.intercept for fold in given.folds]))
    features.withheld.update(map(current_name, options.ignored_features))
    if unchecked := features.unchecked_agreement():
        features.withheld.update(unchecked, _GAPS if "engine_agreement" in unchecked else ())
    if unchecked and features.has_rival_searches:
        warnings.append(
            "The searches agree on targets but not on decoys, so their agreement is not used as evidence. "
            "To use it, run every search on one FASTA file that holds both targets and decoys."
        )
    examples = choose_examples(features, linear_model(weights, intercept, given.scalings), options.training_precursors)
    found = features.extra_scalings(examples.rows)
    scalings = found | given.scalings
    start = linear_model(weights | {name: weights.get(name, 0.0) for name in scalings}, intercept, scalings)
    if lacking := sorted(given.scalings.keys() - found.keys()):
        warnings.append(f"The saved model uses what this experiment lacks, and may fit it badly: {', '.join(lacking)}.")
    if unknown := [name for name in options.ignored_features if current_name(name) not in start.features]:
        warnings.append(f"rescoring.ignored_features names what is no feature here: {', '.join(unknown)}.")
    examples, revealing = _withhold_leaks(start, features, examples, options.training_precursors)
    if revealing:
        warnings.append(
            f"Decoys differ from wrong target hits in {', '.join(revealing)}, so rescoring left that out. "
            "Check that the decoys were made and searched as the targets were."
        )
    return start, examples, warnings


def _withhold_leaks(start: Model, features: Features, examples: Examples, most: int) -> tuple[Examples, list[str]]:
    """The examples once no feature reveals the label, and the features that did.

    Gross leaks are sought under the engine's score alone. A score that holds one puts all decoys below the wrong
    targets, which hides that leak and makes fair features look unfair.
    """
    by_engine = choose_examples(features, linear_model({"engine_score_scaled": 1.0}, 0.0, {}), most)
    if gross := _revealing(start, features, by_engine, leaks.GROSS_EXCESS):
        features.withheld.update(gross)
        examples = choose_examples(features, start, most)
    if slight := _revealing(start, features, examples, leaks.SLIGHT_EXCESS):
        features.withheld.update(slight)
        examples = choose_examples(features, start, most)
    return examples, gross + slight


def _revealing(start: Model, features: Features, examples: Examples, excess: float) -> list[str]:
    """The engine's score stays whatever it shows: the FDR of its own list rests on it too."""
    best = examples.distinct
    matrix, is_decoy = features.matrix(start.features, start.scalings, examples.rows[best]), examples.is_decoy[best]
    flags = leaks.revealing_features(matrix, is_decoy, examples.score[best], excess)
    flags |= leaks.spoiled_cleavages(start.features, matrix, is_decoy)
    names = (name for name, flag in zip(start.features, flags, strict=True) if flag)
    return [name for name in names if not name.startswith("engine_score")]
