"""Does the stated FDR hold on real data? Half of the decoys are hidden among the targets, where they are known false.

python -m benchmarks.hidden_decoys [--data DIR] [--work DIR] [--coins 20] [--only whole|bands]

Each decoy and entrapment peptide gets a coin, and the run is then calibrated, rescored and cut as usual, with a prior
that was fitted without it. A gel band keeps the spectra of a few right peptides among some hundreds of wrong ones.
Exits with status 1 if a mean known-false share lies above its level by more than sampling error.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration import ALLOWED_ERRORS, LEVELS, judge, with_evidence
from benchmarks.real_runs import DEFAULT_DATA, DEFAULT_WORK, ENTRAPMENT_TAG, RUNS, link_files
from benchmarks.rescoring_prior import write_priors
from postsearch.confidence.validate import Validation
from postsearch.core.hashing import hash_text
from postsearch.core.qvalues import best_rows, mix
from postsearch.linking.linked import LinkedRun

BAND_SIZES = (0, 5, 20, 60, 150)
WRONG_SPECTRA = 300
SMALL_CLASSES = ("fdr/hek_hcd.pep.xml.gz", "bench/hek_hcd/hek_hcd.mgf.gz")
PEP_BINS = (0, 0.003, 0.01, 0.02, 0.06, 0.15, 0.4)
_DECOY, _FALSE = "DECOY_", "FALSE_"


def is_known_false(run: LinkedRun) -> np.ndarray:
    entrapped = run.hits["proteins"].map(lambda names: all(ENTRAPMENT_TAG in name for name in names.split(";")))
    return (run.hits["is_decoy"] | entrapped).to_numpy(bool)


def hide_decoys(run: LinkedRun, coin: int) -> LinkedRun:
    """Heads a known-false peptide is a decoy, tails a target. Its proteins are renamed to say which."""
    hits, false = run.hits, is_known_false(run)
    heads = mix(hash_text(hits["sequence"], merge_leucines=True), coin) % np.uint64(2) == 0
    was = np.where(hits["is_decoy"], "d_", "e_")
    mark = np.char.add(np.where(heads, _DECOY + _FALSE, _FALSE), was)
    names = hits["proteins"].str.replace(run.searches[0].decoy_tag or _DECOY, "")
    renamed = [prefix + name.replace(";", ";" + prefix) for prefix, name in zip(mark, names, strict=True)]
    proteins = hits["proteins"].mask(false, pd.Series(renamed, dtype="str"))
    searches = [info.model_copy(update={"decoy_tag": _DECOY}) for info in run.searches]
    return replace(run, hits=hits.assign(is_decoy=false & heads, proteins=proteins), searches=searches, warnings=[])


def keep_precursors(run: LinkedRun, kept: np.ndarray) -> LinkedRun:
    kept = np.unique(kept)
    hits = run.hits[run.hits["precursor"].isin(kept)].reset_index(drop=True)
    hits["precursor"] = np.searchsorted(kept, hits["precursor"])
    return replace(run, hits=hits, precursors=run.precursors.iloc[kept].reset_index(drop=True), warnings=[])


class BandCutter:
    """Right peptides are those that the whole run accepts at 1%; wrong spectra, those led by a known-false hit."""

    def __init__(self, run: LinkedRun, **options: Any) -> None:
        self.run, false = run, is_known_false(run)
        judged = judge(with_evidence(replace(run, warnings=[])), 0.01, **options).hits
        self.right = run.hits[judged["accepted"].to_numpy() & ~false]
        first = best_rows(run.hits["precursor"].to_numpy(), run.hits["engine_order"].to_numpy())
        self.wrong = np.setdiff1d(run.hits["precursor"].to_numpy()[first[false[first]]], self.right["precursor"])

    def cut(self, peptides: int, seed: int) -> tuple[LinkedRun, set[str]] | None:
        """The band, and its planted sequences that have a significant hit. None if the run has too few peptides."""
        rng, sequences = np.random.default_rng(seed), self.right["sequence"].unique().tolist()
        if len(sequences) < peptides:
            return None
        planted = self.right[self.right["sequence"].isin(rng.permutation(sequences)[:peptides])]
        wrong = rng.permutation(self.wrong)[:WRONG_SPECTRA]
        significant = set(planted["sequence"][planted["engine_significant"].fillna(False).to_numpy(bool)])
        return keep_precursors(self.run, np.append(planted["precursor"], wrong)), significant


def observe(run: LinkedRun, result: Validation) -> dict[str, np.ndarray]:
    """For each list, which of its entries are known to be false."""
    accepted = result.hits["accepted"].to_numpy()
    names = {
        "PSMs": run.hits["proteins"][accepted],
        "peptides": result.peptides["proteins"],
        "proteins": result.proteins["proteins"],
        "reranked PSMs": run.hits["proteins"][accepted & result.hits["reranked"].to_numpy()],
    }
    return {of: proteins.str.startswith(_FALSE).to_numpy(bool) for of, proteins in names.items()}


def trials(
    name: str, run: LinkedRun, significant: set[str], peps: list[pd.DataFrame] | None, **options: Any
) -> Iterator[dict[str, Any]]:
    run = with_evidence(run)
    for level in LEVELS:
        result = judge(run, level, **options)
        found = {"planted": len(significant), "found": len(significant & set(result.peptides["sequence"]))}
        for of, false in observe(run, result).items():
            yield {"set": name, "level": level, "of": of, "accepted": len(false), "false": false.sum(), **found}
    if peps is not None:
        targets = (result.hits["is_winner"] & ~run.hits["is_decoy"]).to_numpy()
        false = run.hits["proteins"].str.startswith(_FALSE)
        peps.append(pd.DataFrame({"pep": result.hits["pep"], "false": false})[targets])


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean known-false share, an empty list counting as 0, with its standard error over the coins."""
    rows = rows.assign(share=rows["false"] / rows["accepted"].clip(lower=1), listed=rows["accepted"] > 0)
    groups = rows.groupby(["set", "level", "of"], sort=False)
    table = groups.agg(
        lists=("share", "size"),
        accepted=("accepted", "mean"),
        listed=("listed", "mean"),
        share=("share", "mean"),
        error=("share", "sem"),
    )
    table["found"] = groups["found"].sum() / groups["planted"].sum()
    table = table.reset_index()
    table["found"] = table["found"].where(table["of"] == "peptides")
    holds = table["share"] <= table["level"] + ALLOWED_ERRORS * table["error"]
    return table.assign(holds=holds | (table["of"] == "reranked PSMs"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--work", type=Path, default=DEFAULT_WORK)
    parser.add_argument("--coins", type=int, default=20, help="for each run, and for each size of band cut from it")
    parser.add_argument("--only", choices=("whole", "bands"))
    arguments = parser.parse_args()
    data, coins = arguments.data, range(arguments.coins)
    priors = {name: {"rescoring": {"prior": path}} for name, path in write_priors(data, arguments.work).items()}
    rows: list[dict[str, Any]] = []
    peps: list[pd.DataFrame] = []
    for name, path in RUNS.items():
        print(name, file=sys.stderr)
        run = link_files(data / path)
        for coin in coins if arguments.only != "bands" else ():
            rows += trials("whole runs", hide_decoys(run, coin), set(), peps, **priors[name])
        cutter = BandCutter(run, **priors[name])
        for size in BAND_SIZES if arguments.only != "whole" else ():
            for coin in coins:
                if band := cutter.cut(size, seed := 1000 * size + coin):
                    rows += trials(f"band of {size}", hide_decoys(band[0], seed), band[1], None, **priors[name])
    run = link_files(*(data / path for path in SMALL_CLASSES))
    for coin in coins if arguments.only != "bands" else ():
        rows += trials("small classes", hide_decoys(run, coin), set(), None, **priors["hek_hcd"])
        rows += trials("small classes, engine", hide_decoys(run, coin), set(), None, score="engine")

    table = summarise(pd.DataFrame(rows))
    percent = dict.fromkeys(("level", "listed", "share", "error", "found"), "{:.2%}".format)
    print(table.to_string(index=False, formatters=percent, float_format="{:.1f}".format, na_rep=""))
    if peps:
        hits = pd.concat(peps)
        binned = hits.groupby(pd.cut(hits["pep"], PEP_BINS), observed=True)
        print(binned.agg(hits=("pep", "size"), stated=("pep", "mean"), known_false=("false", "mean")).to_string())
    sys.exit(0 if table["holds"].all() else 1)


if __name__ == "__main__":
    main()
