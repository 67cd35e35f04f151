"""Fit and test the model behind `identifiable`.

python -m benchmarks.identifiable            each run scored by a model fitted to the other three
python -m benchmarks.identifiable --write    also fit to all four, and replace the shipped model
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.real_runs import COMET_RUNS, DEFAULT_DATA
from postsearch.core.qvalues import best_rows, q_values
from postsearch.core.settings import Settings
from postsearch.evidence import tags
from postsearch.evidence.quality.features import describe_scans
from postsearch.evidence.quality.model import MODEL_FILE, Model, Term
from postsearch.linking.link import link_run
from postsearch.readers.formats import read_searches, read_spectra

_ETD = "etd/D100930_yeast_SCX10S_rak_ft8E_pc_01-etdfilter"
OTHER_RUNS = {
    "peptizer_F015264": ["mascot/peptizer_F015264.dat"],
    "mdf_F016528": ["mascot/mdf_F016528.dat"],
    "pwiz_F003081": ["mascot/pwiz_F003081.dat"],
    "demo.ms2": ["peaklists/demo.pep.xml", "peaklists/demo.ms2"],
    "yeast ETD": [f"{_ETD}.pep.xml", f"{_ETD}.mzML"],
}
FDR, LOSS = 0.05, 0.10
RIDGE = 0.1  # on standardised weights, against a mean loss; strong, as four runs are few


class Run(NamedTuple):
    name: str
    features: pd.DataFrame
    identified: np.ndarray


def load_run(name: str, results: Path, *spectra: Path) -> Run:
    """Identified means accepted at 5% FDR in the engine's own order, which owes nothing to our evidence."""
    settings = Settings()
    run = link_run(read_searches(results, settings), {p.name: read_spectra(p, settings) for p in spectra}, settings)
    run.precursors = run.precursors.assign(**tags.compute(run, settings).precursors)
    hits = run.hits
    best = hits.iloc[best_rows(*(hits[column].to_numpy() for column in ("precursor", "engine_order", "is_decoy")))]
    accepted = (q_values(best["engine_order"].to_numpy(), best["is_decoy"].to_numpy()) <= FDR) & ~best["is_decoy"]
    scans = describe_scans(run, (run.precursors["cad_row"] < 0).all(), settings.quality)
    features = pd.DataFrame(scans.features, index=scans.precursors)
    return Run(name, features, features.index.isin(best["precursor"][accepted]))


def load_fitted_runs(data: Path) -> list[Run]:
    stems = {name: data / "bench" / name / name for name in COMET_RUNS}
    return [load_run(name, Path(f"{stem}.pep.xml.gz"), Path(f"{stem}.mgf.gz")) for name, stem in stems.items()]


def _logistic(x: np.ndarray, y: np.ndarray, weight: np.ndarray, features: int, ridge: float) -> np.ndarray:
    """The first `features` coefficients are penalised and may not be negative; the others are intercepts."""
    penalty = ridge * (np.arange(x.shape[1]) < features)
    weight = weight / weight.sum()

    def loss(beta: np.ndarray) -> tuple[float, np.ndarray]:
        odds = x @ beta
        value = weight @ (np.logaddexp(0, odds) - y * odds) + penalty @ beta**2 / 2
        return value, x.T @ (weight * (expit(odds) - y)) + penalty * beta

    bounds = [(0 if column < features else None, None) for column in range(x.shape[1])]
    return minimize(loss, np.zeros(x.shape[1]), jac=True, bounds=bounds, method="L-BFGS-B").x


def fit(runs: list[Run]) -> Model:
    """Learn the weights within runs, so that no feature stands in for a run's hit rate; then calibrate across them."""
    features = pd.concat([run.features for run in runs], ignore_index=True)
    sharpness = features.pop("sharpness").to_numpy(float)
    identified = np.concatenate([run.identified for run in runs])
    member = np.repeat(np.arange(len(runs)), [len(run.identified) for run in runs])
    low, high = features.quantile(0.001), features.quantile(0.999)
    features = features.clip(low, high, axis=1)
    run_means = features.groupby(member).mean()
    centre = run_means.mean()
    spread = np.sqrt(features.groupby(member).var().mean()).where(lambda values: values > 0)
    standard = ((features - centre) / spread).fillna(0).to_numpy()

    balanced = 1 / np.bincount(2 * member + identified)[2 * member + identified]
    within = _logistic(np.c_[standard, np.eye(len(runs))[member]], identified, balanced, len(centre), RIDGE)
    weights = within[: len(centre)]
    score = np.c_[standard @ weights, np.ones(len(member)), sharpness]
    slope, intercept, sharp = _logistic(score, identified, 1 / np.bincount(member)[member], 1, 0).round(5)
    terms = pd.DataFrame({"centre": centre, "low": low, "high": high, "weight": slope * weights / spread}).round(5)
    kept = {name: Term(**term) for name, term in terms[terms["weight"] > 0].iterrows()}
    return Model(fitted_on=[run.name for run in runs], intercept=intercept, sharpness=sharp, terms=kept)


def assess(model: Model, run: Run) -> dict[str, object]:
    probability, identified = model.probability(run.features), run.identified
    # The highest cut that loses at most LOSS of the identified spectra
    cut = np.sort(probability[identified])[int(LOSS * identified.sum())]
    ranks = pd.Series(probability).rank()
    return {
        "run": run.name,
        "spectra": len(identified),
        "identified": identified.mean(),
        "predicted": probability.mean(),
        "removed": (probability[~identified] < cut).mean(),
        "cut": cut,
        "auc": (ranks[identified].mean() - (identified.sum() + 1) / 2) / (~identified).sum(),
    }


def held_out_models(runs: list[Run]) -> list[Model]:
    return [fit([other for other in runs if other is not run]) for run in runs]


def calibration(models: list[Model], runs: list[Run]) -> pd.DataFrame:
    """Predicted against observed share, with each run weighing the same."""
    parts = [
        pd.DataFrame({"predicted": model.probability(run.features), "identified": run.identified, "spectra": 1})
        for model, run in zip(models, runs, strict=True)
    ]
    weighted = pd.concat([part / len(part) for part in parts], ignore_index=True)
    bands = pd.cut(pd.concat(parts, ignore_index=True)["predicted"], [0, 0.05, 0.2, 0.4, 0.6, 0.8, 1])
    sums = weighted.groupby(bands).sum()
    return sums[["predicted", "identified"]].div(sums["spectra"], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    runs = load_fitted_runs(options.data)
    models = held_out_models(runs)
    held_out = pd.DataFrame(map(assess, models, runs))
    print(held_out.round(3).to_string(index=False), f"\nmean share removed: {held_out['removed'].mean():.3f}\n")
    print(calibration(models, runs).round(3).to_string(), "\n")

    model = fit(runs)
    others = [load_run(name, *(options.data / file for file in files)) for name, files in OTHER_RUNS.items()]
    print(pd.DataFrame(assess(model, run) for run in others).round(3).to_string(index=False), "\n")
    print(calibration([model] * len(others), others).round(3).to_string())
    if options.write:
        MODEL_FILE.write_text(model.model_dump_json(indent=1) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
