"""How many more simulated ETD spectra fitted weights identify than flat ones, at 1% FDR by the ExD score alone.

python -m benchmarks.exd_weights [--precursors N] [--seeds N]
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows, q_values
from postsearch.core.settings import Settings
from postsearch.core.settings.fragmentation import ExdSettings
from postsearch.evidence import exd
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.simulate import Design, simulate

FDR = 0.01
WEIGHTINGS = ("flat", "prior", "fitted")


def accepted_hits(run: LinkedRun, weighting: Any) -> pd.DataFrame:
    """The target winners within the FDR. A decoy wins a tie."""
    score = np.asarray(exd.compute(run, Settings(exd=ExdSettings(weighting=weighting))).hits["exd_score"])
    is_decoy = run.hits["is_decoy"].to_numpy()
    winners = best_rows(run.hits["precursor"].to_numpy(), score, is_decoy)
    within = q_values(score[winners], is_decoy[winners]) <= FDR
    return run.hits.iloc[winners[within & ~is_decoy[winners]]]


def compare_weightings(enzyme: Any, precursors: int, seed: int) -> dict[str, int]:
    """PSMs by weighting on one ion-trap ETD run, and how many of the fitted weights' PSMs are wrong."""
    design = Design(precursors=precursors, enzyme=enzyme, fragmentation="ETD", high_resolution=False)
    simulation = simulate(design, seed)
    run = link_run([simulation.search], simulation.spectrum_files, Settings())
    accepted = {weighting: accepted_hits(run, weighting) for weighting in WEIGHTINGS}
    wrong = ~simulation.is_correct(accepted["fitted"]["scan"], accepted["fitted"]["sequence"])
    return {weighting: len(hits) for weighting, hits in accepted.items()} | {"wrong": int(wrong.sum())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--precursors", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print("enzyme", *WEIGHTINGS, "gain over flat", "range of seeds", "false share", sep="\t")
    for enzyme in ("Lys-N", "Trypsin"):
        runs = pd.DataFrame(compare_weightings(enzyme, options.precursors, seed + 1) for seed in range(options.seeds))
        total, gains = runs.sum(), runs["fitted"] / runs["flat"] - 1
        shares = (
            f"{total['fitted'] / total['flat'] - 1:+.1%}",
            f"{gains.min():+.1%} to {gains.max():+.1%}",
            f"{total['wrong'] / total['fitted']:.2%}",
        )
        print(enzyme, *total[list(WEIGHTINGS)], *shares, sep="\t")


if __name__ == "__main__":
    main()
