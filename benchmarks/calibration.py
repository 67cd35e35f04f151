"""Does the stated FDR hold? Simulated runs of known truth, through linking, evidence and the default rescoring.

python -m benchmarks.calibration [--simulations 100] [--largest 10000] [--random 100]

Exits with status 1 if a mean false share lies above its level by more than sampling error.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.confidence.validate import Validation, validate
from postsearch.core.settings import Settings
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.pipeline.per_run import apply_methods
from postsearch.simulate import Design, Simulation, simulate

LEVELS = (0.01, 0.05)
DESIGNS = (
    Design(),
    Design(high_resolution=False, phospho_share=0.25),
    Design(fragmentation="CAD+ECD", ms3_share=0.3, phospho_share=0.25),
    Design(fragmentation="ETD", high_resolution=False),
    Design(phospho_share=0.25, signal=2.5),
)
# Some thirty means are tested at once, so two standard errors would often be passed by chance.
ALLOWED_ERRORS = 3
_LISTS = ("PSMs", "peptides", "proteins")


class Observation(NamedTuple):
    level: float
    of: str
    accepted: int
    false: int


def sized(design: Design, precursors: int) -> Design:
    """A larger run comes from a larger proteome, so that its protein list can reach 1%."""
    return replace(design, precursors=precursors, proteins=max(300, precursors // 4))


def with_evidence(run: LinkedRun) -> LinkedRun:
    apply_methods(run, Settings())
    return run


def without_decoys(run: LinkedRun) -> LinkedRun:
    return replace(run, hits=run.hits[~run.hits["is_decoy"]].reset_index(drop=True), warnings=[])


def evaluate(simulation: Simulation) -> LinkedRun:
    return with_evidence(link_run([simulation.search], simulation.spectrum_files, Settings()))


def judge(run: LinkedRun, level: float, **options: Any) -> Validation:
    candidates = run.hits.assign(second_pass_significant=False)
    return validate(candidates, run.precursors, run.searches, Settings(fdr=level, **options))


def observe(design: Design, seed: int, levels: tuple[float, ...] = LEVELS) -> Iterator[Observation]:
    """A peptide is false if its best PSM is; a protein group, if the sample held no peptide of any member."""
    simulation = simulate(design, seed)
    run = evaluate(simulation)
    is_wrong = ~simulation.is_correct(run.hits["scan"], run.hits["sequence"])
    seen = set(simulation.proteins["accession"][simulation.proteins["precursors"] > 0])
    for level in levels:
        result = judge(run, level)
        accepted = result.hits["accepted"].to_numpy()
        wrong = {
            "PSMs": is_wrong[accepted],
            "peptides": is_wrong[result.winner[result.peptides["precursor"].to_numpy()]],
            "proteins": np.array([seen.isdisjoint(group.split(";")) for group in result.proteins["proteins"]], bool),
        }
        alone = result.thresholds["stratum"][result.thresholds["own_threshold"]]
        for stratum in alone if len(result.thresholds) > 1 else ():
            wrong[f"stratum {stratum}"] = is_wrong[accepted & (result.hits["stratum"] == stratum).to_numpy()]
        for name, flags in wrong.items():
            yield Observation(level, name, len(flags), int(flags.sum()))


def summarise(observations: list[Observation]) -> pd.DataFrame:
    """The mean false share, an empty list counting as 0, and the standard error that it has if the level is met."""
    table = pd.DataFrame(observations)
    sizes = table["accepted"].where(table["accepted"] > 0)
    # Both the false targets and the decoys that set the threshold vary as Poisson counts.
    table = table.assign(share=(table["false"] / sizes).fillna(0), variance=(2 * table["level"] / sizes).fillna(0))
    summary = table.groupby(["level", "of"]).agg(
        lists=("share", "size"),
        empty=("accepted", lambda counts: int((counts == 0).sum())),
        accepted=("accepted", "sum"),
        false=("false", "sum"),
        mean_share=("share", "mean"),
        error=("variance", lambda variances: np.sqrt(variances.sum()) / len(variances)),
    )
    summary = summary.reset_index()
    return summary.assign(holds=summary["mean_share"] <= summary["level"] + ALLOWED_ERRORS * summary["error"])


def calibrate(sizes: list[int], levels: tuple[float, ...] = LEVELS) -> pd.DataFrame:
    observations: list[Observation] = []
    for number, size in enumerate(sizes):
        seen = list(observe(sized(DESIGNS[number % len(DESIGNS)], size), number + 1, levels))
        outcomes = "; ".join(f"{one.of} {one.false}/{one.accepted}" for one in seen if one.of in _LISTS)
        print(f"Run {number + 1} of {len(sizes)}, {size:,} precursors, false/accepted: {outcomes}", file=sys.stderr)
        observations += seen
    return summarise(observations)


def lists_among_random(sizes: list[int]) -> pd.DataFrame:
    """How often each list is not empty in runs where no peptide is in the database. The level allows its own share."""
    designs = [sized(replace(DESIGNS[n % len(DESIGNS)], missing_share=1), size) for n, size in enumerate(sizes)]
    return summarise([seen for seed, design in enumerate(designs, 1001) for seen in observe(design, seed)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=100)
    parser.add_argument("--largest", type=int, default=10_000, help="precursors; the smallest run has 30")
    parser.add_argument("--random", type=int, default=100, help="further runs in which every hit is random")
    arguments = parser.parse_args()

    def sizes(count: int, largest: int) -> list[int]:
        return [round(size) for size in np.geomspace(30, largest, count)]

    summary = calibrate(sizes(arguments.simulations, arguments.largest))
    percent = dict.fromkeys(("level", "mean_share", "error"), "{:.2%}".format)
    print(summary.to_string(index=False, formatters=percent), flush=True)
    random = lists_among_random(sizes(arguments.random, arguments.largest // 10)).query("of in @_LISTS")
    random["listed"] = 1 - random["empty"] / random["lists"]
    print("\nRuns of random hits", random[["level", "of", "lists", "listed"]].to_string(index=False), sep="\n")
    allowed = random["level"] + ALLOWED_ERRORS * np.sqrt(random["level"] / random["lists"])
    sys.exit(0 if summary["holds"].all() and (random["listed"] <= allowed).all() else 1)


if __name__ == "__main__":
    main()
