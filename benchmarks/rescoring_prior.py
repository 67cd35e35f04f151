"""Fit the rescoring prior that ships with postsearch to seven real runs.

python -m benchmarks.rescoring_prior [--data DIR] [--write]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import postsearch
from benchmarks.real_runs import DEFAULT_DATA, RUNS
from postsearch.confidence import rescoring
from postsearch.confidence.rescoring.features import Features
from postsearch.confidence.rescoring.learning import choose_examples
from postsearch.confidence.rescoring.logistic import Labelled, Prior, fit_log_odds
from postsearch.confidence.rescoring.model import Model, linear_model
from postsearch.evidence.matching import SCAN_COLUMNS
from postsearch.results.folder import OutputFolder

# The weights that the fit is drawn toward, set by judgement. Other features start at 0 and are left to each run.
CENTRE = {
    "engine_score_scaled": 0.6,
    "engine_gap": 0.3,
    "engine_score_without_spectrum": 1.0,
    "without_spectrum": 0.0,
    "reranked": -1.0,
    "likelihood_ratio": 1.0,
    "likelihood_gap": 0.5,
    "delta_cn": 0.0,
    "intensity_correlation": 0.0,
    "longest_run": 0.0,
    "precursor_deviation": -1.5,
    "retention_error": -1.2,
    "isotope_error": -1.0,
    "cleavage_sites": -0.7,
    "variable_modifications": -0.3,
    "charge_3": 0.0,
    "length": 0.0,
}
# These runs hold no such evidence, so its weights are judgement alone.
UNSEEN = {
    "unspecific_ends": -1.5,
    "engine_agreement": 0.5,
    "scan_agreement": 0.5,
    "rst_confirmed": 1.0,
    "rst_conflict": -1.0,
    "exd_score": 0.5,
    "ms3_score": 1.2,
}
PENALTY, FREE = 10.0, 0.05
USUAL_INTERCEPT = -3.0
WEIGHT_WITHOUT_SPECTRA = 0.3
ROUNDS = 2

TrainingRun = tuple[Features, Features]  # with its spectra, and as if it had none


def load_run(path: Path) -> TrainingRun:
    with tempfile.TemporaryDirectory() as temporary:
        postsearch.run(path, out=Path(temporary, "out"), score="engine", fdr=0.5, quiet=True)
        folder = OutputFolder(Path(temporary, "out"))
        hits = folder.hits([*rescoring.wanted_columns(folder.hit_columns), "left_out"])
    searches = folder.summary.searches
    hits["eligible"] = hits["left_out"] == ""
    return Features(hits, searches), Features(hits.drop(columns=[*SCAN_COLUMNS, "delta_cn"], errors="ignore"), searches)


def fit_prior(runs: list[TrainingRun]) -> Model:
    """One set of weights for all the runs, with an intercept for each. Leaders are picked anew in each round."""
    names, weights = list(CENTRE), np.array(list(CENTRE.values()))
    penalties = [FREE if name == "without_spectrum" else PENALTY for name in names]
    prior = Prior(np.append(weights, [USUAL_INTERCEPT] * len(runs)), np.append(penalties, [FREE] * len(runs)))
    for _ in range(ROUNDS):
        model = linear_model(dict(zip(names, weights, strict=True)), 0, {})
        parts = [
            _labelled(features, model, indicator, share)
            for run, indicator in zip(runs, np.eye(len(runs)), strict=True)
            for features, share in zip(run, (1, WEIGHT_WITHOUT_SPECTRA), strict=True)
        ]
        fitted = fit_log_odds(Labelled(*map(np.concatenate, zip(*parts, strict=True))), prior)
        weights, intercepts = np.split(fitted, [len(names)])
    return linear_model(dict(zip(names, weights.round(3), strict=True)) | UNSEEN, np.median(intercepts).round(3), {})


def write_priors(data: Path, work: Path) -> dict[str, Path]:
    """For each run, a prior that was fitted without it."""
    work.mkdir(parents=True, exist_ok=True)
    runs = {name: load_run(data / path) for name, path in RUNS.items()}
    paths = {name: work / f"prior-without-{name}.json" for name in runs}
    for left_out, path in paths.items():
        prior = fit_prior([run for name, run in runs.items() if name != left_out])
        path.write_text(prior.model_dump_json(), encoding="utf-8")
    return paths


def _labelled(features: Features, model: Model, indicator: np.ndarray, share: float) -> Labelled:
    examples = choose_examples(features, model, most=len(features.precursor))
    matrix = features.matrix(model.features, {}, examples.rows)
    return Labelled(
        np.hstack([matrix, np.tile(indicator, (len(matrix), 1))]), examples.is_decoy, share * examples.weight
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--write", action="store_true", help="replace the package's prior.json")
    arguments = parser.parse_args()
    model = fit_prior([load_run(arguments.data / path) for path in RUNS.values()])
    for name, weight in model.mean_weights().items():
        print(f"{name:32}{weight:7.2f}")
    if arguments.write:
        target = Path(rescoring.__file__).with_name("prior.json")
        target.write_text(model.model_dump_json(indent=1) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
